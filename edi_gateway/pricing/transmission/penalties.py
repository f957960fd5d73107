"""Use beyond a reservation, failure to curtail, and losses."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from edi_gateway.basics.clock import maine_date
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import ZERO, Line, Quote, round_cents, trimmed
from edi_gateway.pricing.transmission.hours import (
    DAY,
    WEEK,
    each_once,
    first_of_month,
    grouped,
    hours_between,
    monday_of,
)
from edi_gateway.pricing.transmission.rates import SCHEDULING, TERMS, Customer, RateYear
from edi_gateway.pricing.transmission.reservations import UNITS, Reservation, Schedule, check_offered
from edi_gateway.pricing.usage import check_quantity

LOSS_FACTOR = Decimal("0.01764")  # Sections 11.2 and 15.1
MINUTES_TO_CURTAIL = {"reliability": 10, "economic": 20}  # Sections 9.2 and 10.3

_MOST_PERCENT = Decimal(200)
_POLICY = "Wheeling policy of May 11, 2021"
_WHEELING = Customer("wheeling")


def losses(mwh: Decimal) -> Decimal:
    """The energy that a customer must replace."""
    check_quantity("mwh", mwh)
    return trimmed(mwh * LOSS_FACTOR)


class Occurrence(NamedTuple):
    """An hour of unreserved use. `fee` is exact: the policy rounds only the total."""

    hour: datetime
    mw: Decimal
    price: Decimal
    fee: Decimal


@dataclass(frozen=True, slots=True)
class UnreservedUse:
    """`penalty` is the policy's fee, held to `ceiling`. `ceiling` and `scheduling` need a year's rates."""

    occurrences: tuple[Occurrence, ...]
    penalty: Quote
    ceiling: Quote | None
    scheduling: Quote | None
    losses_mwh: Decimal


def price_unreserved_use(
    hours: Iterable[tuple[datetime, Decimal]],
    *,
    price: Decimal | None = None,
    rates: RateYear | None = None,
    customer: Customer = _WHEELING,
    firm: bool = False,
    term: str | None = None,
) -> UnreservedUse:
    """The posted policy on (start, unreserved MW): 200% of the $/MWh that a reservation would have cost.

    That is `price` if given, or else the rate for `term` of the service, at its hourly equivalent.
    """
    term = term or ("daily" if firm else "hourly")
    check_offered(firm, term)
    excess = {}
    for hour, mw in each_once(hours).items():
        check_quantity("mw", mw)
        if mw:
            excess[hour] = mw
            if rates:
                rates.check_covers(maine_date(hour))

    def per_mwh(day: date) -> Decimal:
        if price is not None:
            check_quantity("price", price)
            return price
        if rates is None:
            raise PricingError("give the price a MWh, or the year's rates to take it from", field="price")
        rate = rates.price(customer.schedule(firm), customer, term, day) * TERMS[term] / TERMS["hourly"]
        return trimmed(rate.quantize(Decimal("0.0001"), ROUND_HALF_UP))

    occurrences = []
    for hour, mw in excess.items():
        each = per_mwh(maine_date(hour))
        occurrences.append(Occurrence(hour, mw, each, trimmed(mw * each * 2)))
    penalty = Quote(tuple(map(_policy_line, grouped(occurrences, lambda each: each.price).values())))
    lost = losses(sum(excess.values(), ZERO))
    if rates is None:
        return UnreservedUse(tuple(occurrences), penalty, None, None, lost)

    ceiling = Quote(tuple(_ceiling_line(each, rates, customer, firm) for each in _assessments(excess)))
    # Section 3: scheduling is paid for on what was used but not reserved.
    used = (Reservation(firm=False, term="hourly", start=hour, mw=mw) for hour, mw in excess.items())
    scheduling = Quote(tuple(Schedule(rates, customer, SCHEDULING).price(used)))
    due = ceiling if ceiling.total < penalty.total else penalty
    return UnreservedUse(tuple(occurrences), due, ceiling, scheduling, lost)


def _policy_line(alike: list[Occurrence]) -> Line:
    mwh, price = sum((each.mw for each in alike), ZERO), alike[0].price
    span = maine_date(alike[0].hour), maine_date(alike[-1].hour) + DAY
    words = f"Unreserved use at 200% of ${price:f} a MWh"
    return Line("penalty", words, mwh, "mwh", price * 2, round_cents(mwh * price * 2), *span, _POLICY)


class _Assessment(NamedTuple):
    first: date
    term: str
    start: date
    end: date
    mw: Decimal


def _year_of(day: date) -> tuple[date, date]:
    return date(day.year, 1, 1), date(day.year + 1, 1, 1)


_DURATIONS: Mapping[str, Callable[[date], tuple[date, date]]] = {
    "daily": lambda day: (day, day + DAY),
    "weekly": lambda day: (monday_of(day), monday_of(day) + WEEK),
    "monthly": lambda day: (first_of_month(day), first_of_month(day, 1)),
    "yearly": _year_of,
}


def _assessments(excess: Mapping[datetime, Decimal]) -> list[_Assessment]:
    """Sections 9.3 and 10.2. Any hours of a day are assessed as that day, at their highest MW.

    Two assessments of one duration, or one that is exceeded in every hour, become one of the next longer.
    A week across two months counts in the month of its first excess.
    """
    assessments = [
        _Assessment(day, "daily", day, day + DAY, max(excess[hour] for hour in hours))
        for day, hours in grouped(excess, maine_date).items()
    ]
    for shorter, longer in (("daily", "weekly"), ("weekly", "monthly"), ("monthly", "yearly")):
        escalated = []
        spans = {each: _DURATIONS[longer](each.first) for each in assessments}
        for span, within in grouped(assessments, spans.__getitem__).items():
            alike = [each for each in within if each.term == shorter]
            if len(alike) > 1 or (
                alike and all(h in excess for h in hours_between(alike[0].start, alike[0].end))
            ):
                escalated.append(_Assessment(within[0].first, longer, *span, max(each.mw for each in within)))
            else:
                escalated += within
        assessments = escalated
    return assessments


def _ceiling_line(assessment: _Assessment, rates: RateYear, customer: Customer, firm: bool) -> Line:
    """Non-firm excess, too, is measured against the firm rate."""
    _, term, start, end, mw = assessment
    rate = rates.ceiling(customer.schedule(firm=True), customer, term) * 2
    words, clause = f"200% of the {term} firm rate", f"Schedule 21-VP {'9.3' if firm else '10.2'}"
    return Line("penalty", words, mw, UNITS[term], rate, round_cents(mw * rate), start, end, clause)


def curtailment_penalty(
    rates: RateYear,
    customer: Customer,
    uncurtailed: Reservation,
    *,
    reason: str,
    minutes: Decimal | None = None,
    percent: Decimal = _MOST_PERCENT,
) -> Quote:
    """Sections 9.2 and 10.3: up to 200% of the charge for the reserved period, to at most a month.

    `uncurtailed` is the reservation with only the MW that was not curtailed in time, and `minutes` how long
    the customer took: None if it never did.
    """
    if reason not in MINUTES_TO_CURTAIL:
        raise PricingError(f"reason is {reason!r}; use {' or '.join(MINUTES_TO_CURTAIL)}", field="reason")
    if not 0 <= percent <= _MOST_PERCENT:
        raise PricingError(f"percent is {percent}; the tariff allows up to {_MOST_PERCENT}", field="percent")
    if minutes is not None:
        check_quantity("minutes", minutes)
        if minutes <= MINUTES_TO_CURTAIL[reason]:
            return Quote(())
    clause, times = f"Schedule 21-VP {'9.2' if uncurtailed.firm else '10.3'}", trimmed(percent / 100)
    charges = Schedule(rates, customer, customer.schedule(uncurtailed.firm)).price_first_month(uncurtailed)
    return Quote(tuple(_multiple_of(charge, times, clause) for charge in charges))


def _multiple_of(charge: Line, times: Decimal, clause: str) -> Line:
    words = f"Failure to curtail: {charge.description}, {charge.quantity:f} {charge.unit} at {charge.rate:f}"
    amount, source = round_cents(charge.amount * times), f"{clause}; {charge.source}"
    return Line("penalty", words, charge.amount, "dollar", times, amount, charge.start, charge.end, source)
