"""A read's usage, on the days when there was service. Days out of service take none."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import accumulate, pairwise

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.quick import Quick
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.facts import Facts, first_day
from edi_gateway.market.usage.quantities import metered, usage_of
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import Part, PricingError, split, whole
from edi_gateway.pricing.usage import ENERGY, with_totals

_NONE = Decimal(0)


class Segment(Quick):
    """Unbroken days of service to one customer, between two readings of one meter."""

    read: Read
    start: date
    end: date
    quantities: Mapping[str, Decimal]
    generated_kwh: Decimal

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def last_day(self) -> date:
        return self.end - DAY


def days_served(customer: Customer, start: date, end: date) -> list[tuple[date, date]]:
    """Each unbroken run of days in service, cut where a new customer begins."""
    facts = customer.facts
    if facts.statements:
        began, is_dated = first_day(customer.account, facts, customer.timeline)
        start = max(start, began) if is_dated else start
    runs = customer.timeline.days_in_service(start, end) if start < end else []
    if not facts.newcomers:
        return runs
    return [
        run
        for first, until in runs
        for run in pairwise([first, *(d for d in facts.newcomers if first < d < until), until])
    ]


def segments_of(customer: Customer, read: Read, dividers: Sequence[Read] = ()) -> list[Segment]:
    """None if it has no day in service. `dividers` are off-cycle reads that count from its start.

    Raises `PricingError` if they contradict it.
    """
    start, end = _days_lit(customer.facts, read) if read.deemed else (read.start, read.end)
    served = days_served(customer, start, end)
    if not dividers and len(served) < 2:
        return [Segment(read, *served[0], metered(read), read.generated_kwh or _NONE)] if served else []
    cuts, usage = [each.end for each in dividers], usage_of(read)
    used = split(whole(usage), cuts, {each.end: metered(each) for each in dividers})
    sent = split(
        whole(usage)._replace(quantities={"kwh": read.generated_kwh or _NONE}),
        cuts,
        {each.end: {"kwh": each.generated_kwh} for each in dividers if each.generated_kwh is not None},
    )
    segments = []
    for part, generated in zip(used, sent, strict=True):
        runs = [(max(a, part.start), min(b, part.end)) for a, b in served if a < part.end and part.start < b]
        if served and not runs and any(value for name, value in part.quantities.items() if name in ENERGY):
            raise PricingError(
                f"its reads put usage between {part.start} and {part.end}, when it was out of service"
            )
        for run, share, surplus in zip(runs, by_days(part, runs), by_days(generated, runs), strict=True):
            segments.append(Segment(read, *run, share, surplus["kwh"]))
    return segments


def _days_lit(facts: Facts, read: Read) -> tuple[date, date]:
    """Lights have no meter to say otherwise, so the feed's dates for putting them up and taking them down hold."""
    line = facts.stint(read.meter, read.start).service.line
    stints = [each for each in facts.stints if each.service.line == line]
    first, removed = stints[0], stints[-1].end
    is_dated = any(each.dated and each.effective == removed for each in facts.statements)
    start = max(read.start, first.start) if first.dated else read.start
    return start, min(read.end, removed) if is_dated else read.end


def by_days(part: Part, runs: list[tuple[date, date]]) -> list[Mapping[str, Decimal]]:
    """Its quantities for each run, as if the runs stood end to end."""
    ends = [
        part.start + total
        for total in accumulate((until - first for first, until in runs), timedelta.__add__)
    ]
    return [each.quantities for each in split(part._replace(end=ends[-1]), ends)] if runs else []


def joined(segments: Sequence[Segment]) -> Mapping[str, Decimal]:
    """Energy adds up, where every part has it; demand is the highest."""
    if len(segments) == 1:
        return with_totals(segments[0].quantities)
    parts = [with_totals(segment.quantities) for segment in segments]
    quantities = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        values = [part[name] for part in parts if name in part]
        if name not in ENERGY:
            quantities[name] = max(values)
        elif len(values) == len(parts):
            quantities[name] = sum(values, Decimal(0))
    return quantities
