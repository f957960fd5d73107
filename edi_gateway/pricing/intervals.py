"""A read's quantities, worked out from interval data."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import groupby

from edi_gateway.basics.clock import MAINE
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import ZERO
from edi_gateway.pricing.tariff import Tariff
from edi_gateway.pricing.usage import PERIODS, check_quantity

Interval = tuple[datetime, int, Decimal]
"""An aware start, a length in minutes, and kWh."""

_Span = tuple[int, int, Decimal]
"""The same, in minutes since the period began: from, to, kWh."""

_MINUTE = timedelta(minutes=1)


def measure(
    versions: list[Tariff],
    start: date,
    end: date,
    intervals: Iterable[Interval],
    system_peak: datetime | None,
) -> dict[str, Decimal]:
    """See `quantities_from_intervals`. `versions` are the tariffs in force, oldest first."""
    origin, finish = (datetime.combine(day, time(), MAINE).astimezone(UTC) for day in (start, end))
    length = (finish - origin) // _MINUTE
    spans = _covering(intervals, origin, length)
    periods = [_period_of(versions, origin + timedelta(hours=hour)) for hour in range(length // 60)]
    timed = None not in periods

    found = {"kwh": sum((kwh for _, _, kwh in spans), ZERO)}
    if timed and all(len(set(periods[a // 60 : (b - 1) // 60 + 1])) == 1 for a, b, _ in spans):
        found |= {f"{period}_kwh": ZERO for period in PERIODS}
        for begins, _, kwh in spans:
            found[f"{periods[begins // 60]}_kwh"] += kwh
    if all(a // 15 == (b - 1) // 15 for a, b, _ in spans):
        found |= {"kw": ZERO} | {f"{period}_kw": ZERO for period in PERIODS if timed}
        for quarter, within in groupby(spans, lambda span: span[0] // 15):
            kw = 4 * sum((kwh for _, _, kwh in within), ZERO)
            for name in ("kw", f"{periods[quarter // 4]}_kw") if timed else ("kw",):
                found[name] = max(found[name], kw)
    if system_peak is not None:
        found["coincident_kw"] = _hour_from(spans, origin, system_peak)
    return found


def _covering(intervals: Iterable[Interval], origin: datetime, length: int) -> list[_Span]:
    """The intervals within the period, in order. They must cover it exactly; a repeated row counts once."""
    spans = set()
    for begins, minutes, kwh in intervals:
        offset = _minutes_from(origin, begins)
        if minutes <= 0:
            raise PricingError(
                f"the interval at {begins.isoformat()} is {minutes} minutes long", field="minutes"
            )
        if offset < length and offset + minutes > 0:
            check_quantity(f"kwh at {begins.isoformat()}", kwh)
            spans.add((offset, offset + minutes, kwh))
    ordered, reached = sorted(spans), 0
    for first, last, _ in ordered:
        if first < 0 or last > length:
            raise PricingError(f"the interval at {_clock(origin, first)} lies across an end of the period")
        if first < reached:
            raise PricingError(f"intervals overlap at {_clock(origin, first)}")
        if first > reached:
            raise PricingError(
                f"intervals are missing from {_clock(origin, reached)} to {_clock(origin, first)}"
            )
        reached = last
    if reached < length:
        raise PricingError(
            f"intervals are missing from {_clock(origin, reached)} to {_clock(origin, length)}"
        )
    return ordered


def _period_of(versions: list[Tariff], instant: datetime) -> str | None:
    local = instant.astimezone(MAINE)
    day = local.date()
    calendar = next(tariff for tariff in reversed(versions) if tariff.effective <= day).time_of_use
    return calendar.hours(day)[local.hour] if calendar else None


def _hour_from(spans: list[_Span], origin: datetime, peak: datetime) -> Decimal:
    """Rate T-1: the average load over the sixty minutes of the system's peak."""
    first = _minutes_from(origin, peak)
    within = [span for span in spans if first <= span[0] and span[1] <= first + 60]
    if sum(b - a for a, b, _ in within) != 60:
        raise PricingError(
            f"the period's intervals do not make up the system's peak hour from {peak.isoformat()}",
            field="coincident_kw",
        )
    return sum((kwh for _, _, kwh in within), ZERO)


def _minutes_from(origin: datetime, instant: datetime) -> int:
    if instant.utcoffset() is None:
        raise PricingError(
            f"{instant.isoformat()} has no UTC offset, as in 2022-03-15T00:00-04:00", field="start"
        )
    minutes, rest = divmod(instant - origin, _MINUTE)
    if rest:
        raise PricingError(f"{instant.isoformat()} is not on a whole minute", field="start")
    return minutes


def _clock(origin: datetime, minutes: int) -> str:
    return (origin + minutes * _MINUTE).astimezone(MAINE).isoformat(timespec="minutes")
