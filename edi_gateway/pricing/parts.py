"""Dividing a billing period by days."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import ZERO
from edi_gateway.pricing.usage import (
    ENERGY,
    PERIOD_KWH,
    Usage,
    has_all,
    make_periods_add_up,
    share,
    with_totals,
)


class Part(NamedTuple):
    """A stretch of a billing period. `quantities` holds its share of energy, and demand undivided.

    The whole period's length is kept as whole numbers, so that no share is ever rounded twice.
    """

    start: date
    end: date
    quantities: Mapping[str, Decimal]
    period_days: int
    period_months: int

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def months(self) -> Decimal:
        """This part's share of the months that the period counts as."""
        return Decimal(self.period_months * self.days) / self.period_days

    def measured(self, name: str) -> Decimal | None:
        """The part's share of energy, or the meter's undivided demand; None if it was not read."""
        return self.quantities.get(name)


def months_in(days: int) -> int:
    """Terms and Conditions 12-E: read to read is a month, and a bi-monthly bill is two.

    Two months begin at 52 days, twice the shortest regular month of 34-A. Each 30 days more is another.
    """
    return max(1, (days + 8) // 30)


def whole(usage: Usage) -> Part:
    days = (usage.end - usage.start).days
    if days <= 0:
        raise PricingError(f"end {usage.end} is not after start {usage.start}", field="end")
    return Part(usage.start, usage.end, with_totals(usage.quantities), days, months_in(days))


def split(
    part: Part, at: Iterable[date], known: Mapping[date, Mapping[str, Decimal]] = MappingProxyType({})
) -> list[Part]:
    """Cut a part at those of the dates that fall inside it.

    Energy goes by days, to 0.001, and the last part takes the remainder. `known[d]` is energy metered
    from `part.start` to the cut at `d`: it replaces proration there, and other energy follows it pro rata.
    """
    cuts = sorted({day for day in at if part.start < day < part.end})
    if not cuts:
        return [part]
    parts: list[Part] = []
    rest = part
    for day in cuts:
        if known.get(day):
            head = _metered(part, rest, day, known[day])
            parts += _by_days(rest._replace(end=day, quantities=head), cuts)
            rest = rest._replace(start=day, quantities=_less(rest.quantities, head))
    return parts + _by_days(rest, cuts)


def month_starts(start: date, end: date) -> list[date]:
    """The firsts of months after `start` and before `end`."""
    last = end.year * 12 + end.month - (end.day == 1)
    return [date(index // 12, index % 12 + 1, 1) for index in range(start.year * 12 + start.month, last)]


def years_between(start: date, day: date) -> int:
    """How many anniversaries of `start` have come by `day`."""
    return day.year - start.year - ((day.month, day.day) < (start.month, start.day))


def _by_days(part: Part, cuts: list[date]) -> list[Part]:
    bounds = [part.start, *(day for day in cuts if part.start < day < part.end)]
    days, left, parts = part.days, part.quantities, []
    for start, end in pairwise(bounds):
        head = {
            name: min(share(value, (end - start).days, days), left[name]) if name in ENERGY else value
            for name, value in part.quantities.items()
        }
        if has_all(head, PERIOD_KWH):
            make_periods_add_up(head, left, PERIOD_KWH)
        parts.append(Part(start, end, head, part.period_days, part.period_months))
        left = _less(left, head)
    return [*parts, Part(bounds[-1], part.end, left, part.period_days, part.period_months)]


def _less(quantities: Mapping[str, Decimal], taken: Mapping[str, Decimal]) -> dict[str, Decimal]:
    return {name: value - taken[name] if name in ENERGY else value for name, value in quantities.items()}


def _metered(part: Part, rest: Part, day: date, reading: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """The quantities from `rest.start` to an actual read, which counts from `part.start`."""
    left, named = rest.quantities, {}
    for name, value in with_totals(reading).items():
        if name in ENERGY and name in left:
            earlier = part.quantities[name] - left[name]
            if not earlier <= value <= part.quantities[name]:
                raise PricingError(
                    f"the read of {day} has {name} {value:f}, which is outside the {earlier:f} used before "
                    f"it and the {part.quantities[name]:f} used from {part.start} to {part.end}",
                    field=name,
                )
            named[name] = value - earlier
    guides = ["kwh"] if "kwh" in named else [name for name in named if name in PERIOD_KWH]
    used, available = sum((named[name] for name in guides), ZERO), sum((left[name] for name in guides), ZERO)
    if not available:
        used, available = Decimal((day - rest.start).days), Decimal(rest.days)
    head = {
        name: min(share(value, used, available), value) if name in ENERGY else value
        for name, value in left.items()
    } | named
    if has_all(head, PERIOD_KWH):
        if "kwh" in named:
            make_periods_add_up(head, left, [name for name in PERIOD_KWH if name not in named])
        total = sum((head[name] for name in PERIOD_KWH), ZERO)
        if named.get("kwh", total) != total:
            raise PricingError(
                f"the time-of-use kWh of the read of {day} do not add up to its kwh", field="kwh"
            )
        head["kwh"] = total
    return head
