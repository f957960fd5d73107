"""Who supplied which days of a period, on which terms and prices."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise
from operator import attrgetter

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.quick import Quick
from edi_gateway.market.accounts.cycles import READ_WINDOW
from edi_gateway.market.accounts.timeline import CHANGED, Event, Terms, Timeline
from edi_gateway.market.suppliers.prices import PriceBook, Prices
from edi_gateway.market.usage.segments import Segment, joined
from edi_gateway.pricing import Line, Part, price_part, split
from edi_gateway.pricing.usage import ENERGY

Known = Mapping[date, Mapping[str, Decimal]]  # the usage from a part's start up to each read within it

_TWO_WINDOWS = 2 * READ_WINDOW
_START = attrgetter("start")


class Stretch(Quick):
    """Days with one supplier, billing option and bill code."""

    start: date
    end: date
    terms: Terms


def read_dates(start: date, end: date, scheduled: Sequence[date]) -> list[date]:
    """A period's ends, and between them each scheduled read that was missed."""
    if end - start <= _TWO_WINDOWS:
        return [start, end]
    first, last = bisect_right(scheduled, start + READ_WINDOW), bisect_left(scheduled, end - READ_WINDOW)
    return [start, *scheduled[first:last], end]


def stretches(timeline: Timeline, line: int, start: date, end: date, reads: Sequence[date]) -> list[Stretch]:
    """A billing option holds from its date. A bill code is not prorated: each scheduled period has one."""
    if len(reads) == 2 and max(map(_START, timeline.events), default=start) <= start:
        return [Stretch(start, end, timeline.on(start))]
    options = [e.start for e in timeline.events if e.cause == CHANGED and e.billing_option]
    found = []
    for span in timeline.spans(start, end):
        cuts = sorted(
            {span.start, span.end, *(day for day in (*options, *reads) if span.start < day < span.end)}
        )
        pieces = [
            Stretch(first, until, timeline.on(first + (until - first) // 2))
            for first, until in pairwise(cuts)
        ]
        for _, group in groupby(
            pieces, key=lambda each: (each.terms.billing_option, each.terms.bill_code(line))
        ):
            same = list(group)
            found.append(Stretch(same[0].start, same[-1].end, same[-1].terms))
    return found


def later_codes(timeline: Timeline, stretch: Stretch, line: int) -> Iterator[str]:
    """The codes that the supplier went on to give the service, which price days that the code of the time cannot."""
    for change in sorted(timeline.code_changes(stretch.terms.supplier), key=lambda event: event.start):
        terms = timeline.on(change.start)
        if (
            change.start > stretch.start
            and terms.since == stretch.terms.since
            and (code := terms.bill_code(line))
        ):
            yield code


def prices_over(
    book: PriceBook, timeline: Timeline, stretch: Stretch, code: str, reads: Sequence[date]
) -> list[Prices]:
    """One change of price is allowed in each scheduled period that a read covers."""
    schedule: list[Prices] = []
    for opened, read in pairwise(reads):
        start, end = max(opened, stretch.start), min(read, stretch.end)
        if start < end:
            first, *changes = supply_schedule(
                book, timeline, Stretch(start, end, stretch.terms), code, opened, read
            )
            if not schedule:
                schedule.append(first)
            elif first.charges != schedule[-1].charges:
                schedule.append(replace(first, effective=start))
            schedule += changes
    return schedule


def supply_schedule(
    book: PriceBook, timeline: Timeline, span: Stretch, code: str, opened: date, read: date
) -> list[Prices]:
    """The prices for a supplier's span of the period from `opened` to `read`."""
    terms, recoded = span.terms, False
    for change in timeline.code_changes(terms.supplier):
        recoded = recoded or _is_this_periods(change, span, opened, read)
    return book.schedule(
        terms.supplier,
        code,
        span.start,
        span.end,
        read,
        new_code=recoded,
        continuing=terms.since < span.start,
    )


def _is_this_periods(change: Event, span: Stretch, opened: date, read: date) -> bool:
    """With no billed read, a change goes back to the start of supply, and counts where it was asked for."""
    if change.billing_option:  # the code that comes with consolidated billing replaces no other
        return False
    asked = maine_date(change.recorded_at) if change.recorded_at else change.start
    backdated = change.start == span.terms.since and opened <= asked < read
    middle = span.start + (span.end - span.start) // 2
    return span.terms.since <= change.start <= middle and (opened - READ_WINDOW < change.start or backdated)


def price_supply(schedule: list[Prices], part: Part, known: Known) -> list[Line]:
    """Exhibit A: a change of price is prorated, between the reads on either side of it."""
    if len(schedule) == 1:
        return price_part(schedule[0].charges, part)
    parts = divided(part, [part.start, *(prices.effective for prices in schedule[1:])], known)
    return [
        line
        for prices, each in zip(schedule, parts, strict=True)
        for line in price_part(prices.charges, each)
    ]


def known_at_reads(segments: Sequence[Segment]) -> Known:
    return {segments[at].start: joined(segments[:at]) for at in range(1, len(segments))}


def known_within(part: Part, earlier: Sequence[Part], known: Known) -> Known:
    """The same, counted from the start of a later part."""
    return {
        day: {n: used - sum(each.quantities[n] for each in earlier) for n, used in own.items() if n in ENERGY}
        for day, own in known.items()
        if part.start < day < part.end
    }


def divided(whole: Part, cuts: list[date], known: Known) -> list[Part]:
    """Cut at `cuts`. Each of `known` fixes the energy up to its day, whether or not a cut falls there."""
    parts: list[Part] = []
    for piece in split(whole, [*cuts, *known], known):
        if piece.start in cuts:
            parts.append(piece)
        else:
            sums = {n: v + piece.quantities[n] if n in ENERGY else v for n, v in parts[-1].quantities.items()}
            parts[-1] = parts[-1]._replace(end=piece.end, quantities=sums)
    return parts
