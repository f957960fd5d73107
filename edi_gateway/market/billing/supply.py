"""Pricing one supplier's part of a period."""

from datetime import date

from edi_gateway.basics.clock import maine_date
from edi_gateway.market.accounts.cycles import READ_WINDOW
from edi_gateway.market.accounts.timeline import Event, Span, Terms, Timeline
from edi_gateway.market.suppliers.prices import PriceBook, Prices
from edi_gateway.pricing import Line, Part, price_part, split


def terms_for(timeline: Timeline, span: Span) -> Terms:
    """A change of bill code or billing option is not prorated: a part takes what holds for most of it."""
    return timeline.on(span.start + (span.end - span.start) // 2)


def supply_schedule(
    book: PriceBook, timeline: Timeline, terms: Terms, code: str, span: Span, opened: date, read: date
) -> list[Prices]:
    """The prices for a supplier's span of the period from `opened` to `read`."""
    middle = span.start + (span.end - span.start) // 2

    def is_this_periods(change: Event) -> bool:
        """With no billed read, a change goes back to the start of supply, and counts where it was asked for."""
        asked = maine_date(change.recorded_at) if change.recorded_at else change.start
        backdated = change.start == terms.since and opened <= asked < read
        return terms.since <= change.start <= middle and (opened - READ_WINDOW < change.start or backdated)

    recoded = any(map(is_this_periods, timeline.code_changes(span.supplier)))
    return book.schedule(
        span.supplier, code, span.start, span.end, read, new_code=recoded, continuing=terms.since < span.start
    )


def price_supply(schedule: list[Prices], part: Part) -> list[Line]:
    """Exhibit A: a change of price is prorated."""
    if len(schedule) == 1:
        return price_part(schedule[0].charges, part)
    parts = split(part, [prices.effective for prices in schedule[1:]])
    return [
        line
        for prices, each in zip(schedule, parts, strict=True)
        for line in price_part(prices.charges, each)
    ]
