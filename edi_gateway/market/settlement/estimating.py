"""A telemetered service's hours, with the gaps in its intervals filled from like days."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from edi_gateway.market.usage.hours import DAY, hours_of
from edi_gateway.market.usage.intervals import DayOfIntervals

LIKE_DAYS_WITHIN = 35 * DAY

_NEIGHBOUR = "the nearest interval"


class MeteredDay(NamedTuple):
    micro_kwh: list[int]
    estimated: dict[int, str]  # by hour: what its gap was filled from


def metered_day(
    day: date, meters: Sequence[Mapping[date, DayOfIntervals]], day_type: Callable[[date], str]
) -> MeteredDay | None:
    """`meters` are those that have stood on the service, oldest first. None if there is nothing to go by.

    An hour in which a net-billing customer sends out more than it takes counts as zero.
    """
    own = [meter[day] for meter in reversed(meters) if day in meter]
    if own and None not in own[0].values:
        return MeteredDay([max(hour or 0, 0) for hour in own[0].hourly()], {})
    like = _like_days(day, meters, day_type)
    if not own and not like:
        return None
    minutes = (own or like)[0].minutes
    values = list(own[0].values) if own else DayOfIntervals.empty(day, minutes).values
    estimated: dict[int, str] = {}
    for source in (*own[1:], *like):
        if None not in values:
            break
        for slot in _fill(day, minutes, values, source):
            if source.day != day:  # the meter that was taken out that day is no estimate
                estimated.setdefault(slot * minutes // 60, str(source.day))
    known = {slot: value for slot, value in enumerate(values) if value is not None}
    if not known:
        return None
    filled = []
    for slot in range(len(values)):
        if slot not in known:
            estimated.setdefault(slot * minutes // 60, _NEIGHBOUR)
        filled.append(known[slot] if slot in known else known[min(known, key=lambda at: abs(at - slot))])
    each = 60 // minutes
    return MeteredDay([max(sum(filled[at : at + each]), 0) for at in range(0, len(filled), each)], estimated)


def _like_days(
    day: date, meters: Sequence[Mapping[date, DayOfIntervals]], day_type: Callable[[date], str]
) -> list[DayOfIntervals]:
    """Best first: the same type of day, then the same day of the week, then the nearest, then the earlier."""

    def unlikeness(other: DayOfIntervals) -> tuple[object, ...]:
        same_type, same_weekday = day_type(other.day) == day_type(day), other.day.weekday() == day.weekday()
        return not same_type, not same_weekday, abs(other.day - day), other.day

    near = [
        other
        for meter in reversed(meters)
        for other in meter.values()
        if other.day != day and abs(other.day - day) <= LIKE_DAYS_WITHIN
    ]
    return sorted(near, key=unlikeness)


def _fill(day: date, minutes: int, values: list[int | None], source: DayOfIntervals) -> list[int]:
    """Fill what gaps `source` can, by the time on the clock, and say which."""
    hours, theirs = hours_of(day), hours_of(source.day)
    places = {hour.label: at for at, hour in enumerate(theirs)}
    filled = []
    for slot in [slot for slot, value in enumerate(values) if value is None]:
        index, minute = divmod(slot * minutes, 60)
        hour = hours[index]
        place = places.get(hour.label, places.get(f"{hour.ending:02d}"))
        if place is not None and (energy := _energy(source, place * 60 + minute, minutes)) is not None:
            values[slot] = energy
            filled.append(slot)
    return filled


def _energy(source: DayOfIntervals, start: int, minutes: int) -> int | None:
    """What `source` recorded over some minutes of its day, whatever the length of its own intervals."""
    length, total = source.minutes, 0
    for slot in range(start // length, (start + minutes - 1) // length + 1):
        if (value := source.values[slot]) is None:
            return None
        total += value * (min(start + minutes, (slot + 1) * length) - max(start, slot * length))
    return total // length
