"""The services that draw load in a period: who supplies each and when, its class, and its reads."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple, cast

from sqlalchemy import bindparam, select
from sqlmodel import col

from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import service_terms, timeline_of
from edi_gateway.market.accounts.tables import Account, Service, SupplyEvent
from edi_gateway.market.accounts.timeline import OUT_OF_SERVICE, Timeline
from edi_gateway.market.settlement.classes import (
    SMALL_UP_TO_KW,
    classed_by_reads,
    demand_of,
    load_class,
    must_be_telemetered,
)
from edi_gateway.market.settlement.periods import DAILY, Period
from edi_gateway.market.settlement.tables import Telemetering
from edi_gateway.market.usage.hours import DAY
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import RateInfo
from edi_gateway.store.transaction import Condition
from partners.profile import STANDARD_OFFER

STANDING = col(Read.status).in_(("waiting", "held", "billed", "history"))

_BATCH = 5000
_RECENT = 40 * DAY  # a service read every month has a read that ended this recently
_READ_COLUMNS = (
    Read.account,
    Read.meter,
    Read.start,
    Read.end,
    Read.kwh,
    Read.max_kw,
    Read.generated_kwh,
    Read.net_kwh,
)


class Stretch(NamedTuple):
    start: date
    end: date
    partner: str
    telemetered: bool = False


@dataclass(slots=True)
class SettledService:
    """A service line, with every meter that has stood on it. Its terms are those of the latest."""

    meters: list[Service]
    rate: RateInfo | None
    timeline: Timeline
    stretches: list[Stretch]
    reads: list[Read] = field(default_factory=list)  # enough to settle the period; not always all
    load_class: str = ""
    voltage: str = ""

    @property
    def current(self) -> Service:
        return self.meters[-1]


def services_of(
    work: Work, period: Period, only: Collection[str] | None = None
) -> Iterator[list[SettledService]]:
    """A batch at a time, so that memory does not grow with the district. `only` names accounts."""
    number = col(Account.number)
    query = select(number).where(col(Account.district) == period.district)
    voluntary: defaultdict[tuple[str, int], list[Telemetering]] = defaultdict(list)
    for row in work.all(Telemetering, Telemetering.start < period.end):
        voluntary[row.account, row.line].append(row)
    after = ""
    while page := work.rows(query.where(number > after).order_by(number).limit(_BATCH)):
        after = page[-1].number
        services = _in_service(work, period, [n for (n,) in page if only is None or n in only])
        _add_reads(work, period, services)
        for service in services:
            _classify(
                service, period.district, voluntary.get((service.current.account, service.current.line), [])
            )
        yield services


def supplied_days(timeline: Timeline, start: date, end: date) -> list[Stretch]:
    """Who supplies an account from `start` up to `end`, on the days when it is in service."""
    cuts = sorted({start, end, *(event.start for event in timeline.events if start < event.start < end)})
    return [
        Stretch(first, until, event.supplier if event else STANDARD_OFFER)
        for first, until in pairwise(cuts)
        if (event := timeline.event_on(first)) is None or event.cause not in OUT_OF_SERVICE
    ]


def tenure_end(timeline: Timeline, partner: str, start: date) -> date:
    """The first day from `start` on which `partner` does not supply the account, or `date.max`."""
    for stretch in supplied_days(timeline, start, date.max):
        if stretch.start != start or stretch.partner != partner:
            break
        start = stretch.end
    return start


def _in_service(work: Work, period: Period, accounts: list[str]) -> list[SettledService]:
    events = work.grouped(SupplyEvent, col(SupplyEvent.account), accounts)
    lines: defaultdict[tuple[str, int], list[Service]] = defaultdict(list)
    for meter in work.among(Service, col(Service.account), accounts):
        lines[meter.account, meter.line].append(meter)
    describe = cache(partial(work.installation.tariffs.describe, period.district))
    services = []
    for (account, _), meters in lines.items():
        meters.sort(key=lambda meter: meter.removed or date.max)
        end = min(period.end, meters[-1].removed or date.max)
        if end > period.start:
            timeline = timeline_of(events.get(account, ()))
            if stretches := supplied_days(timeline, period.start, end):
                rate = describe(meters[-1].rate)
                services.append(SettledService(meters, rate, timeline, stretches))
    return services


def _add_reads(work: Work, period: Period, services: list[SettledService]) -> None:
    """Recent reads for all; older ones only where they can decide a usage factor or a class."""
    known = Read.end <= period.start if period.kind == DAILY else Read.start < period.end
    since = period.start - _RECENT
    _attach(work, services, known, Read.end > since)
    unclassed = {s.current.account for s in services if s.rate and classed_by_reads(s.current, s.rate)}
    demanding = select(col(Read.account)).where(
        col(Read.account).in_(unclassed), col(Read.max_kw) > Decimal(SMALL_UP_TO_KW[period.district])
    )
    larger = {row.account for row in work.rows(demanding.distinct())}
    wanting = [
        service
        for service in services
        if service.current.account in larger or not any(read.end <= period.start for read in service.reads)
    ]
    _attach(work, wanting, known, Read.end <= since)


def _attach(work: Work, services: Collection[SettledService], *where: Condition) -> None:
    by_meter = {
        (meter.account, meter.meter): service.reads for service in services for meter in service.meters
    }
    wanted = col(Read.account).in_(bindparam("accounts", expanding=True))
    query = select(*map(col, _READ_COLUMNS)).where(wanted, STANDING, *cast(Any, where))
    accounts = sorted({account for account, _ in by_meter})
    for read in cast(list[Read], work.connection.execute(query, {"accounts": accounts}).all()):
        if (reads := by_meter.get((read.account, read.meter))) is not None:
            reads.append(read)


def _classify(service: SettledService, district: str, voluntary: list[Telemetering]) -> None:
    if service.rate is None:
        return
    meter = service.current
    demand = demand_of(meter, service.rate, service.reads)
    service.load_class = load_class(district, service.rate, demand)
    service.voltage = service_terms(meter.terms).voltage
    if meter.telemetered or must_be_telemetered(service.rate, demand):
        service.stretches = [stretch._replace(telemetered=True) for stretch in service.stretches]
        return
    for asked in voluntary:
        end = min(asked.end or date.max, tenure_end(service.timeline, asked.partner, asked.start))
        service.stretches = [
            part for stretch in service.stretches for part in _telemetered(stretch, asked.start, end)
        ]


def _telemetered(stretch: Stretch, start: date, end: date) -> Iterator[Stretch]:
    """The stretch, cut so that its days from `start` up to `end` are telemetered."""
    cuts = {stretch.start, stretch.end, *(day for day in (start, end) if stretch.start < day < stretch.end)}
    for first, until in pairwise(sorted(cuts)):
        yield Stretch(first, until, stretch.partner, stretch.telemetered or start <= first < end)
