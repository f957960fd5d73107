"""Exhibit A: which profile a service follows, and who must be telemetered."""

from collections.abc import Iterable
from decimal import Decimal

from edi_gateway.market.accounts.tables import Service
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import RateInfo

CLASSES = ("residential", "small", "large", "unmetered")
SMALL_UP_TO_KW = {"BHD": 25, "MPD": 50}
TELEMETERED_FROM_KW = 500

_READS_FOR_DEMAND = 12


def load_class(district: str, rate: RateInfo, demand: Decimal | None) -> str:
    """A telemetered service has a class too: it follows that profile while its meter sends nothing."""
    if rate.unmetered:
        return "unmetered"
    if rate.residential:
        return "residential"
    return "large" if demand is not None and demand > SMALL_UP_TO_KW[district] else "small"


def must_be_telemetered(rate: RateInfo, demand: Decimal | None) -> bool:
    return not rate.unmetered and demand is not None and demand >= TELEMETERED_FROM_KW


def classed_by_reads(service: Service, rate: RateInfo) -> bool:
    return service.max_kw is None and not rate.residential


def demand_of(service: Service, rate: RateInfo, reads: Iterable[Read]) -> Decimal | None:
    """The service's `max_kw` or, for a business without one, the highest of its last twelve reads."""
    if not classed_by_reads(service, rate):
        return service.max_kw
    latest = sorted(reads, key=lambda read: read.end)[-_READS_FOR_DEMAND:]
    return max((read.max_kw for read in latest if read.max_kw is not None), default=None)
