"""A tariff's own calendar: which time-of-use period each hour of each day falls in."""

from calendar import FRIDAY, MONDAY, SATURDAY, SUNDAY, THURSDAY
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from edi_gateway.pricing.toml_table import Table


def _first(weekday: int, year: int, month: int, day: int) -> date:
    """The first such weekday on or after a date."""
    earliest = date(year, month, day)
    return earliest + timedelta((weekday - earliest.weekday()) % 7)


def _observed(year: int, month: int, day: int) -> date:
    """A Saturday's holiday is kept on the Friday, and a Sunday's on the Monday."""
    holiday = date(year, month, day)
    return holiday + timedelta({SATURDAY: -1, SUNDAY: 1}.get(holiday.weekday(), 0))


HOLIDAYS: dict[str, Callable[[int], date]] = {
    "new-year": lambda year: _observed(year, 1, 1),
    "martin-luther-king": lambda year: _first(MONDAY, year, 1, 15),
    "washington": lambda year: _first(MONDAY, year, 2, 15),
    "patriots": lambda year: _first(MONDAY, year, 4, 15),
    "memorial": lambda year: _first(MONDAY, year, 5, 25),
    "juneteenth": lambda year: _observed(year, 6, 19),
    "independence": lambda year: _observed(year, 7, 4),
    "labor": lambda year: _first(MONDAY, year, 9, 1),
    "columbus": lambda year: _first(MONDAY, year, 10, 8),
    "veterans": lambda year: _observed(year, 11, 11),
    "thanksgiving": lambda year: _first(THURSDAY, year, 11, 22),
    "day-after-thanksgiving": lambda year: _first(FRIDAY, year, 11, 23),
    "christmas": lambda year: _observed(year, 12, 25),
}


@lru_cache(maxsize=64)
def _holidays_in(names: tuple[str, ...], year: int) -> frozenset[date]:
    """Next year's are included, because New Year's Day may be kept on December 31."""
    return frozenset(HOLIDAYS[name](each) for name in names for each in (year, year + 1))


def _in_shifted_weeks(day: date) -> bool:
    """Rate A-4: March's second Sunday through April's first; October's last through November's first."""
    year = day.year
    spring = _first(SUNDAY, year, 3, 8) <= day <= _first(SUNDAY, year, 4, 1)
    return spring or _first(SUNDAY, year, 10, 25) <= day <= _first(SUNDAY, year, 11, 1)


@dataclass(frozen=True, slots=True)
class TimeOfUse:
    weekday: tuple[str, ...]
    weekend: tuple[str, ...]
    holidays: tuple[str, ...]
    shifted_weeks: bool

    def hours(self, day: date) -> tuple[str, ...]:
        """The period of each hour on the wall clock, from midnight."""
        off = day.weekday() >= SATURDAY or day in _holidays_in(self.holidays, day.year)
        hours = self.weekend if off else self.weekday
        return hours[-1:] + hours[:-1] if self.shifted_weeks and _in_shifted_weeks(day) else hours


def read_time_of_use(table: Table) -> TimeOfUse:
    table.allow("weekday", "weekend", "holidays", "shifted_weeks")
    holidays = table.list_of("holidays", str, "a list of names")
    for name in holidays:
        if name not in HOLIDAYS:
            raise table.fault(f"{name!r} is not one of the holidays {', '.join(HOLIDAYS)}")
    weekday, weekend = _read_day(table.table("weekday")), _read_day(table.table("weekend"))
    return TimeOfUse(weekday, weekend, tuple(holidays), table.flag("shifted_weeks"))


def _read_day(table: Table) -> tuple[str, ...]:
    hours = ["offpeak"] * 24
    for period in table.allow("peak", "shoulder"):
        for span in table.list_of(period, list, "a list of hours like [[7, 12], [16, 20]]"):
            if [type(hour) for hour in span] != [int, int] or not 0 <= span[0] < span[1] <= 24:
                raise table.fault(f"{period} has {span}; give whole hours from 0 to 24, as [7, 12]")
            for hour in range(*span):
                if hours[hour] != "offpeak":
                    raise table.fault(f"the hour from {hour}:00 is given twice")
                hours[hour] = period
    return tuple(hours)
