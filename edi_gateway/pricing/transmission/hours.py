"""Clock hours, and the days, weeks and months they make up in Maine."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import TypeVar

from edi_gateway.basics.clock import MAINE
from edi_gateway.pricing.errors import PricingError

HOUR, DAY, WEEK = timedelta(hours=1), timedelta(days=1), timedelta(weeks=1)

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)


def on_the_hour(instant: datetime) -> datetime:
    """In UTC, where the hour that Maine's clocks repeat is two different hours."""
    if instant.utcoffset() is None:
        raise PricingError(f"{instant.isoformat()} has no UTC offset", field="start")
    utc = instant.astimezone(UTC)
    if utc.minute or utc.second or utc.microsecond:
        raise PricingError(f"{in_maine(instant)} is not on the hour", field="start")
    return utc


def each_once(hours: Iterable[tuple[datetime, T]]) -> dict[datetime, T]:
    """Values by hour, in order. A repeated row counts once; two that disagree are refused."""
    found: dict[datetime, T] = {}
    for instant, value in hours:
        if found.setdefault(on_the_hour(instant), value) != value:
            raise PricingError(
                f"the hour from {in_maine(instant)} is given twice, differently", field="start"
            )
    return {hour: found[hour] for hour in sorted(found)}


def in_maine(instant: datetime) -> str:
    return instant.astimezone(MAINE).isoformat(timespec="minutes")


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), MAINE).astimezone(UTC)


def hours_between(start: date, end: date) -> list[datetime]:
    first = midnight(start)
    return [first + n * HOUR for n in range((midnight(end) - first) // HOUR)]


def monday_of(day: date) -> date:
    """Schedule 21-VP does not say when its week starts; we take Monday."""
    return day - day.weekday() * DAY


def first_of_month(day: date, months_later: int = 0) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)
