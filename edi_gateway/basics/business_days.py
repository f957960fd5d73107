"""The business calendar: Company Holidays, the daily cut-off, and notice."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import cache

from edi_gateway.basics.clock import MAINE

DAY = timedelta(days=1)
_MONDAY, _THURSDAY, _SATURDAY, _SUNDAY = 0, 3, 5, 6


def on_or_after(start: date, weekday: int) -> date:
    return start + DAY * ((weekday - start.weekday()) % 7)


@cache
def company_holidays(year: int) -> frozenset[date]:
    """Terms and Conditions 43: the eleven days, as observed. New Year's Day can fall in the year before."""

    def observed(day: date) -> date:
        return day + DAY * {_SATURDAY: -1, _SUNDAY: 1}.get(day.weekday(), 0)

    thanksgiving = on_or_after(date(year, 11, 22), _THURSDAY)
    days = [
        observed(date(year, 1, 1)),
        on_or_after(date(year, 2, 15), _MONDAY),  # Presidents Day
        on_or_after(date(year, 4, 15), _MONDAY),  # Patriots' Day
        on_or_after(date(year, 5, 25), _MONDAY),  # Memorial Day
        observed(date(year, 7, 4)),
        on_or_after(date(year, 9, 1), _MONDAY),  # Labor Day
        on_or_after(date(year, 10, 8), _MONDAY),  # Indigenous Peoples' Day
        observed(date(year, 11, 11)),
        thanksgiving,
        thanksgiving + DAY,
        observed(date(year, 12, 25)),
        observed(date(year + 1, 1, 1)),
    ]
    return frozenset(day for day in days if day.year == year)


class BusinessCalendar:
    def __init__(
        self, cut_off: time = time(17), closed: Iterable[date] = (), working: Iterable[date] = ()
    ) -> None:
        self._cut_off = cut_off
        self._closed = frozenset(closed)
        self._working = frozenset(working)

    def is_holiday(self, day: date) -> bool:
        return day in self._closed or (day in company_holidays(day.year) and day not in self._working)

    def is_business_day(self, day: date) -> bool:
        return day.weekday() < _SATURDAY and not self.is_holiday(day)

    def after(self, day: date, business_days: int) -> date:
        while business_days:
            day += DAY
            business_days -= self.is_business_day(day)
        return day

    def receipt_day(self, instant: datetime) -> date:
        """What arrives after the cut-off, or on another day, counts from the next business day."""
        local = instant.astimezone(MAINE)
        if self.is_business_day(local.date()) and local.time() <= self._cut_off:
            return local.date()
        return self.after(local.date(), 1)

    def notice_day(self, received: datetime) -> date:
        """Exhibit A: the earliest date for which something received then is two business days' notice."""
        return self.after(self.receipt_day(received), 2)
