"""What is settled at once, a day or a month of one district, and when its report is due."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

from edi_gateway.basics.clock import from_maine
from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import InputError
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.home.work import Work
from edi_gateway.market.usage.hours import DAY

DAILY, MONTHLY = "daily", "monthly"


def district_named(text: str) -> str:
    if (district := text.strip().upper()) not in OPERATORS:
        raise InputError(f"district is {text!r}; use {' or '.join(OPERATORS)}", field="district")
    return district


@dataclass(frozen=True)
class Period:
    district: str
    kind: str
    start: date
    end: date  # not included

    @classmethod
    def day(cls, district: str, day: date) -> Self:
        if not 1970 < day.year < 2200:
            raise InputError(f"{day} is not a day from 1971 to 2199", field="day")
        return cls(district_named(district), DAILY, day, day + DAY)

    @classmethod
    def month(cls, district: str, day: date) -> Self:
        first = cls.day(district, day).start.replace(day=1)
        return cls(district_named(district), MONTHLY, first, add_months(first, 1))

    @property
    def name(self) -> str:
        return f"{self.start:%Y-%m}" if self.kind == MONTHLY else str(self.start)

    def __str__(self) -> str:
        return f"{self.district} {self.name}"


def due_at(work: Work, period: Period) -> datetime:
    """Exhibit A: 1 p.m. of the second business day after the trading day. A month's date is a setting."""
    settings, last = work.settings.settlement, period.end - DAY
    day = work.calendar.after(last, 2) if period.kind == DAILY else last + DAY * settings.monthly_due_days
    return from_maine(datetime.combine(day, settings.district(period.district).due_time))
