"""Months."""

import calendar
import re
from datetime import date

from edi_gateway.basics.errors import InputError


def add_months(day: date, months: int) -> date:
    """The same day of a later or earlier month, or that month's last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def months_between(start: date, end: date) -> list[date]:
    """The first day of each month from `start`'s up to, but not including, `end`'s."""
    count = (end.year - start.year) * 12 + end.month - start.month
    return [add_months(start.replace(day=1), n) for n in range(count)]


def month_span(text: str) -> tuple[date, date]:
    """The first day of a month written as 2022-04, and the first day of the next."""
    match = re.fullmatch(r"((?:19|20|21)[0-9]{2})-(0?[1-9]|1[0-2])", text.strip())
    if match is None:
        raise InputError(f"{text!r} is not a month like 2022-04", field="month")
    first = date(int(match[1]), int(match[2]), 1)
    return first, add_months(first, 1)
