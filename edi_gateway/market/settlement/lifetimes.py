"""The days on which a service exists: from its beginning, until it is removed or has its final read."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.facts import FEED_LAG, Facts, Stint, first_day
from edi_gateway.market.accounts.timeline import BEGINNING, OUT_OF_SERVICE
from edi_gateway.market.usage.tables import Read

Days = tuple[date, date]  # from the first up to the second

ALWAYS: Sequence[Days] = ((BEGINNING, date.max),)

_REOPENED = ("reconnected", "moved-in", "pending-order")


def is_final(read: Read) -> bool:
    return (read.corrects or read.reason) == "final"


def lifetime(
    customer: Customer, line: int, reads: Sequence[Read], first_used: Mapping[str, date]
) -> list[Days]:
    """`reads` are the line's, and `first_used` gives the first day with a read or an interval of each meter."""
    begins, dated = first_day(customer.account, customer.facts, customer.timeline)
    if not dated:
        begins = min([begins, *first_used.values()])
    stints = [stint for stint in customer.facts.stints if stint.service.line == line]
    life: list[Days] = []
    for stint in stints:
        start = max(begins, _start(stint, stints, reads, first_used))
        if life and start <= life[-1][1]:
            start = min(start, life.pop()[0])
        life.append((start, _end(customer.facts, stint, reads)))
    for final in filter(is_final, reads):
        resumed = min(_resumptions(customer, final, reads), default=date.max)
        if resumed > final.end:
            life = [*within(life, BEGINNING, final.end), *within(life, resumed, date.max)]
    return within(life, BEGINNING, date.max)


def within(life: Sequence[Days], start: date, end: date) -> list[Days]:
    common = ((max(first, start), min(until, end)) for first, until in life)
    return [(first, until) for first, until in common if first < until]


def _start(stint: Stint, stints: list[Stint], reads: Sequence[Read], first_used: Mapping[str, date]) -> date:
    """A meter that was added with no date was there as soon as it recorded anything."""
    if stint.dated:
        return stint.start
    meter = stint.service.meter
    away = max((s.end for s in stints[: stints.index(stint)] if s.service.meter == meter), default=BEGINNING)
    used = (first_used.get(meter, stint.start), *(read.start for read in reads if read.meter == meter))
    return min([stint.start, *(day for day in used if day >= away)])


def _end(facts: Facts, stint: Stint, reads: Sequence[Read]) -> date:
    """A service that was removed with no date, soon after its last read, was removed at that read."""
    if stint.end == date.max or facts.successor(stint):
        return stint.end
    last = max((read.end for read in reads), default=BEGINNING)
    undated = facts.undated_after(last, last + FEED_LAG)
    return last if any(each.effective == stint.end for each in undated) else stint.end


def _resumptions(customer: Customer, final: Read, reads: Sequence[Read]) -> Iterator[date]:
    """Each sign that a service went on after a final read: a read, a new meter, a new customer or a reopening."""
    facts, events, day = customer.facts, customer.timeline.events, final.end
    yield from (read.start for read in reads if read.end > day)
    stint = facts.stint(final.meter, final.start)
    if successor := facts.successor(stint):
        yield day if successor.start == stint.end and not successor.dated else successor.start
    yield from (first for first in facts.newcomers if first >= day - FEED_LAG)
    if any(event.cause in OUT_OF_SERVICE and abs(event.start - day) <= FEED_LAG for event in events):
        yield from (e.start for e in events if e.cause in _REOPENED and e.start >= day - FEED_LAG)
