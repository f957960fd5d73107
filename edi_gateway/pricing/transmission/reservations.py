"""Point-to-point service: Schedules 1-VP and 7-VP to 10-VP, with their caps."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.clock import maine_date
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import ZERO, Line, Quote, fraction_at, trimmed
from edi_gateway.pricing.transmission.hours import (
    DAY,
    HOUR,
    WEEK,
    first_of_month,
    grouped,
    hours_between,
    midnight,
    monday_of,
    on_the_hour,
)
from edi_gateway.pricing.transmission.rates import SCHEDULING, TERMS, Customer, RateYear
from edi_gateway.pricing.usage import check_quantity

UNITS = {"yearly": "mw-year", "monthly": "mw-month", "weekly": "mw-week", "daily": "mw-day", "hourly": "mwh"}
_MOST_YEARS = {"yearly": 50, "monthly": 5, "weekly": 5, "daily": 2, "hourly": 2}


@dataclass(frozen=True, slots=True, kw_only=True)
class Reservation:
    """`count` terms on end. `start` is an aware time for hourly service, and a date for the rest.

    `price` is an agreed discount for the transmission, in dollars a MW for one term.
    """

    firm: bool
    term: str
    start: date | datetime
    mw: Decimal
    count: int = 1
    price: Decimal | None = None

    def __post_init__(self) -> None:
        check_offered(self.firm, self.term)
        check_quantity("mw", self.mw)
        if self.price is not None:
            check_quantity("price", self.price)
        most = TERMS[self.term] * _MOST_YEARS[self.term]
        if not 1 <= self.count <= most:
            raise PricingError(f"count is {self.count}; it must be from 1 to {most}", field="count")
        if isinstance(self.start, datetime):
            hour = on_the_hour(self.start)
            if self.term != "hourly" and hour != midnight(self.first_day):
                raise PricingError(
                    f"{self.term} service starts on a date, with no time of day", field="start"
                )
        if self.term in ("yearly", "monthly") and self.first_day.day != 1:
            raise PricingError(f"{self.term} service starts on the first of a month", field="start")

    @property
    def first_day(self) -> date:
        return maine_date(self.start) if isinstance(self.start, datetime) else self.start

    @property
    def first_hour(self) -> datetime:
        return on_the_hour(self.start) if isinstance(self.start, datetime) else midnight(self.start)


def check_offered(firm: bool, term: str) -> None:
    if term not in TERMS:
        raise PricingError(f"term is {term!r}; use {', '.join(TERMS)}", field="term")
    if term == ("hourly" if firm else "yearly"):
        raise PricingError(f"there is no {term} {'firm' if firm else 'non-firm'} service", field="term")


class _Unit(NamedTuple):
    """One term of a reservation, or one month of a yearly one. `hour` is set for hourly service."""

    start: date
    end: date
    hour: datetime | None
    mw: Decimal
    price: Decimal


def price_reservations(rates: RateYear, customer: Customer, reservations: Sequence[Reservation]) -> Quote:
    """One customer's reservations on one path, for the terms that begin in the rates' year."""
    lines = []
    for firm in (True, False):
        chosen = [reservation for reservation in reservations if reservation.firm == firm]
        lines += Schedule(rates, customer, customer.schedule(firm)).price(chosen)
    return Quote((*lines, *Schedule(rates, customer, SCHEDULING).price(reservations)))


@dataclass(frozen=True, slots=True)
class Schedule:
    """One of the schedules, as it applies to one customer."""

    rates: RateYear
    customer: Customer
    number: int

    def price(self, reservations: Iterable[Reservation]) -> list[Line]:
        return self._price((reservation.term, self._units(reservation)) for reservation in reservations)

    def price_first_month(self, reservation: Reservation) -> list[Line]:
        """As many of the reservation's terms as fit in a month, from its first in the rates' year."""
        units = self._units(reservation)
        days = monthrange(units[0].start.year, units[0].start.month)[1]
        most = {"hourly": days * 24, "daily": days, "weekly": days // 7}.get(reservation.term, 1)
        return self._price([(reservation.term, units[:most])])

    def _price(self, reserved: Iterable[tuple[str, list[_Unit]]]) -> list[Line]:
        lines: list[Line] = []
        short = []
        for term, units in reserved:
            if term in ("daily", "hourly"):
                short += units
            else:
                lines += self._lines(term, units)
        for monday, week in grouped(short, lambda unit: monday_of(unit.start)).items():
            lines += self._week(monday, week)
        return sorted(lines, key=lambda line: line.start)

    def _line(self, words: str, term: str, quantity: Decimal, rate: Decimal, span: tuple[date, date]) -> Line:
        """A yearly `quantity` is in MW-months."""
        quantity, amount = fraction_at(quantity, 12 if term == "yearly" else 1, rate)
        component = "scheduling" if self.number == SCHEDULING else "transmission"
        service = "Scheduling" if self.number == SCHEDULING else "Firm" if self.number % 2 else "Non-firm"
        clause = self.rates.clause(self.number, self.customer)
        return Line(
            component, f"{service}, {words}", trimmed(quantity), UNITS[term], rate, amount, *span, clause
        )

    def _units(self, reservation: Reservation) -> list[_Unit]:
        term, agreed = reservation.term, None if self.number == SCHEDULING else reservation.price
        ceiling = self.rates.ceiling(self.number, self.customer, term)
        if agreed is not None and agreed > ceiling:
            raise PricingError(
                f"the {term} price {agreed:f} from {reservation.first_day} is above the tariff's {ceiling:f}",
                field="price",
            )
        spans = [span for span in _spans(reservation) if span[0].year == self.rates.year]
        if not spans:
            self.rates.check_covers(reservation.first_day)
        prices = {
            day: self.rates.price(self.number, self.customer, term, day) if agreed is None else agreed
            for day in {span[0] for span in spans}
        }
        return [_Unit(*span, reservation.mw, prices[span[0]]) for span in spans]

    def _lines(self, term: str, units: Iterable[_Unit]) -> list[Line]:
        lines = []
        for price, alike in grouped(units, lambda unit: unit.price).items():
            discounted = price < self.rates.ceiling(self.number, self.customer, term)
            span = min(unit.start for unit in alike), max(unit.end for unit in alike)
            quantity = sum((unit.mw for unit in alike), ZERO)
            lines.append(
                self._line(f"{term}, discounted" if discounted else term, term, quantity, price, span)
            )
        return lines

    def _week(self, monday: date, units: list[_Unit]) -> list[Line]:
        """Hours in a day cost no more than the day; hours and days in a week, no more than the week.

        Schedule 1-VP caps only its daily service.
        """
        daily, hourly = [u for u in units if u.hour is None], [u for u in units if u.hour]
        lines, week = self._lines("daily", daily), (monday, monday + WEEK)
        if self.number == SCHEDULING:
            return self._capped(lines, daily, "weekly", week) + self._lines("hourly", hourly)
        for day, hours in grouped(hourly, lambda unit: unit.start).items():
            lines += self._capped(self._lines("hourly", hours), hours, "daily", (day, day + DAY))
        return self._capped(lines, units, "weekly", week)

    def _capped(
        self, lines: list[Line], units: list[_Unit], term: str, span: tuple[date, date]
    ) -> list[Line]:
        if not units:
            return lines
        reserved: dict[datetime, Decimal] = defaultdict(Decimal)
        for unit in units:
            for hour in [unit.hour] if unit.hour else hours_between(unit.start, unit.end):
                reserved[hour] += unit.mw
        first = min(unit.start for unit in units)
        rate = self.rates.price(self.number, self.customer, term, first, as_cap=True)
        uncapped = Quote(tuple(lines)).total
        cap = self._line(f"{term} cap in place of ${uncapped}", term, max(reserved.values()), rate, span)
        return [cap] if cap.amount < uncapped else lines


def _spans(reservation: Reservation) -> Iterator[tuple[date, date, datetime | None]]:
    first, term = reservation.first_day, reservation.term
    for n in range(reservation.count * (12 if term == "yearly" else 1)):
        if term == "hourly":
            day = maine_date(hour := reservation.first_hour + n * HOUR)
            yield day, day + DAY, hour
        elif step := {"daily": DAY, "weekly": WEEK}.get(term):
            yield first + n * step, first + (n + 1) * step, None
        else:
            yield first_of_month(first, n), first_of_month(first, n + 1), None
