"""The days on which the Federal Reserve settles ACH entries. They are not the utility's business days."""

from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY
from datetime import date
from functools import cache

from edi_gateway.basics.business_days import DAY, on_or_after

_FIRST_JUNETEENTH = 2021


def banking_day_after(day: date, banking_days: int = 1) -> date:
    while banking_days:
        day += DAY
        banking_days -= day.weekday() < SATURDAY and day not in _holidays(day.year)
    return day


@cache
def _holidays(year: int) -> frozenset[date]:
    """A holiday on a Sunday is kept on the Monday. For one on a Saturday, the Friday stays open."""
    days = [
        date(year, 1, 1),
        on_or_after(date(year, 1, 15), MONDAY),  # Martin Luther King Jr. Day
        on_or_after(date(year, 2, 15), MONDAY),  # Washington's Birthday
        on_or_after(date(year, 5, 25), MONDAY),  # Memorial Day
        *([date(year, 6, 19)] if year >= _FIRST_JUNETEENTH else []),
        date(year, 7, 4),
        on_or_after(date(year, 9, 1), MONDAY),  # Labor Day
        on_or_after(date(year, 10, 8), MONDAY),  # Columbus Day
        date(year, 11, 11),
        on_or_after(date(year, 11, 22), THURSDAY),  # Thanksgiving
        date(year, 12, 25),
    ]
    return frozenset(day + DAY if day.weekday() == SUNDAY else day for day in days)
