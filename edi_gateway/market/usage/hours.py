"""The hours of a day in Maine: 23, 24 or 25 of them."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from edi_gateway.basics.clock import MAINE, from_maine

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
REPEATED = "02X"


class Hour(NamedTuple):
    """`ending` is 1 to 24. The short day has no hour ending 2; the long day's second one is labelled 02X."""

    start: datetime
    ending: int
    label: str


def midnight(day: date) -> datetime:
    return from_maine(datetime.combine(day, time()))


@lru_cache(maxsize=4096)
def hours_of(day: date) -> tuple[Hour, ...]:
    hours = []
    start, end = midnight(day), midnight(day + DAY)
    while start < end:
        begins, ends = start.astimezone(MAINE), (start + HOUR).astimezone(MAINE)
        ending = max(begins.hour + 1, ends.hour)
        hours.append(Hour(start, ending, REPEATED if begins.fold else f"{ending:02d}"))
        start += HOUR
    return tuple(hours)


def hour_label(text: str) -> str | None:
    """The label that `7`, `7.0`, `HE07`, `7:00`, `2x` or `2*` means."""
    typed = text.strip().upper().removeprefix("HE").strip().removesuffix(":00").removesuffix(".0")
    if typed.lstrip("0") in ("2X", "2*"):
        return REPEATED
    return f"{int(typed):02d}" if typed.isascii() and typed.isdecimal() and len(typed) <= 2 else None


def days(start: date, end: date) -> Iterator[date]:
    """From `start` up to, but not including, `end`."""
    return (start + DAY * n for n in range((end - start).days))


def day_ranges(ordered: list[date]) -> str:
    """As `2022-04-01 to 2022-04-03, 2022-04-09`."""
    runs: list[list[date]] = []
    for day in ordered:
        if runs and runs[-1][-1] + DAY == day:
            runs[-1].append(day)
        else:
            runs.append([day])
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
