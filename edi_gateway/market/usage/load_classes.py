"""Exhibit A: which profile a service follows, and who must be telemetered."""

import json
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from edi_gateway.market.accounts.tables import Service
from edi_gateway.market.usage.read_periods import ReadPeriod
from edi_gateway.pricing import RateInfo

CLASSES = ("residential", "small", "large", "unmetered")
SMALL_UP_TO_KW = {"BHD": 25, "MPD": 50}
TELEMETERED_FROM_KW = 500

_PERIODS_FOR_DEMAND = 12
# A demand that stands for each class of rate, in either district.
_KW_OF_RATE_CLASS = {
    "small": Decimal(0),
    "medium": Decimal(TELEMETERED_FROM_KW - 1),
    "large": Decimal(TELEMETERED_FROM_KW),
}


class Classed(NamedTuple):
    load_class: (
        str  # a telemetered service has one too: it follows that profile while its meter sends nothing
    )
    voltage: str
    telemetered: bool


def classify(district: str, service: Service, rate: RateInfo, periods: Iterable[ReadPeriod]) -> Classed:
    demand = demand_of(service, rate, periods)
    if rate.unmetered:
        load_class = "unmetered"
    elif rate.residential:
        load_class = "residential"
    else:
        load_class = "large" if demand > SMALL_UP_TO_KW[district] else "small"
    voltage = _fed_voltage(service.terms) or rate.voltage
    return Classed(load_class, voltage, service.telemetered or must_be_telemetered(rate, demand))


def must_be_telemetered(rate: RateInfo, demand: Decimal) -> bool:
    return not rate.unmetered and demand >= TELEMETERED_FROM_KW


def classed_by_reads(service: Service, rate: RateInfo) -> bool:
    return service.max_kw is None and not rate.residential


def demand_of(service: Service, rate: RateInfo, periods: Iterable[ReadPeriod]) -> Decimal:
    """The service's `max_kw`; for a business without one, the highest of its last twelve reads; else its rate's."""
    if service.max_kw is not None:
        return service.max_kw
    if classed_by_reads(service, rate):
        latest = list(periods)[-_PERIODS_FOR_DEMAND:]
        if demands := [period.max_kw for period in latest if period.max_kw is not None]:
            return max(demands)
    return _KW_OF_RATE_CLASS[rate.customer_class]


@lru_cache(maxsize=4096)
def _fed_voltage(terms: str) -> str | None:
    voltage: str | None = json.loads(terms).get("voltage")
    return voltage and voltage.lower()
