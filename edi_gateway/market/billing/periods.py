"""From an account's unbilled reads to the periods that are priced, and the bills they go on."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.tables import Service
from edi_gateway.market.usage.quantities import usage_of
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import Usage
from edi_gateway.pricing.usage import ENERGY

_SHORTEST_MONTH, _LONGEST_JOINED = 26, 45


@dataclass(slots=True)
class Period:
    """One service from read to read: usually one read, but a meter exchange or an off-cycle read makes it two."""

    service: Service
    reads: list[Read]
    usage: Usage
    known: dict[date, dict[str, Decimal]] = field(
        default_factory=dict
    )  # energy from the start to an actual read
    dividers: list[Read] = field(default_factory=list)

    @property
    def rate(self) -> str:
        return self.reads[-1].rate or self.service.rate

    @property
    def generated_kwh(self) -> Decimal:
        return sum((read.generated_kwh for read in self.reads if read.generated_kwh), Decimal(0))


def bills_to_make(
    customer: Customer, reads: Sequence[Read], scheduled: Collection[date]
) -> list[list[Period]]:
    """Oldest first. Services that were read over much the same days share a bill."""
    if len(reads) == 1 and len(customer.meters) == 1 and not _is_off_cycle(reads[0]):
        return [[Period(customer.meters[reads[0].meter], [reads[0]], usage_of(reads[0]))]]
    by_line: defaultdict[int, list[Read]] = defaultdict(list)
    for read in sorted(reads, key=lambda read: (read.start, -read.end.toordinal())):
        by_line[customer.meters[read.meter].line].append(read)
    periods = [period for each in by_line.values() for period in _periods_of_line(customer, each, scheduled)]
    bills: list[list[Period]] = []
    for period in sorted(periods, key=lambda period: (period.usage.start, period.service.line)):
        last = bills[-1] if bills else []
        overlaps = last and period.usage.start < min(each.usage.end for each in last)
        if overlaps and all(each.service.line != period.service.line for each in last):
            last.append(period)
        else:
            bills.append([period])
    return bills


def _periods_of_line(customer: Customer, reads: list[Read], scheduled: Collection[date]) -> list[Period]:
    periods: list[Period] = []
    for read in reads:
        last, service = periods[-1] if periods else None, customer.meters[read.meter]
        if last and read.start == last.usage.start and _is_off_cycle(read):
            last.known[read.end] = dict(usage_of(read).quantities)
            last.dividers.append(read)
        elif last and read.start == last.usage.end and _continues(last, read):
            periods[-1] = _joined(last, service, read)
        else:
            periods.append(Period(service, [read], usage_of(read)))
    return [period for period in periods if not _awaits_more(customer, period, scheduled)]


def _is_off_cycle(read: Read) -> bool:
    return read.status in ("held", "divided") or read.reason == "off-cycle"


def _continues(period: Period, read: Read) -> bool:
    exchanged = read.meter != period.service.meter and (read.end - period.usage.start).days <= _LONGEST_JOINED
    return exchanged or _is_off_cycle(period.reads[-1])


def _awaits_more(customer: Customer, period: Period, scheduled: Collection[date]) -> bool:
    """Billed alone, the first part of a month would bear a whole month's fixed charges."""
    usage, service = period.usage, period.service
    if not customer.timeline.on(usage.end).in_service:
        return False
    exchanged = service.removed is not None and any(each.line == service.line for each in customer.services)
    short = (usage.end - usage.start).days < _SHORTEST_MONTH and usage.end not in scheduled
    return _is_off_cycle(period.reads[-1]) or (exchanged and short)


def _joined(period: Period, service: Service, read: Read) -> Period:
    """Energy adds up, where both reads have it; demand is the higher."""
    before, after = period.usage.quantities, usage_of(read).quantities
    quantities = {name: before[name] + after[name] for name in before if name in ENERGY and name in after}
    for name in (before.keys() | after.keys()) - ENERGY:
        quantities[name] = max(each[name] for each in (before, after) if name in each)
    known = period.known | {read.start: dict(before)}
    return Period(
        service,
        [*period.reads, read],
        Usage(period.usage.start, read.end, quantities),
        known,
        period.dividers,
    )
