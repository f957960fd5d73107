"""A meter's day of intervals, and its stored form: usually two bytes an interval.

Energy is held in whole millionths of a kWh, which is exact and far cheaper in bulk than `Decimal`.
"""

import math
import struct
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple, Self

from edi_gateway.market.usage.hours import hours_of, midnight
from edi_gateway.market.usage.tables import IntervalDay
from edi_gateway.store.transaction import Transaction
from stored import col

PLACES = 6
LENGTHS = (5, 10, 15, 20, 30, 60)

# The header is the `struct` code of the values, their count, and the step that they are multiples of. A
# code's lowest number stands for a missing interval. If any is estimated, a bit for each follows the values.
_HEADER = struct.Struct("<cHq")
_MISSING = {"b": -(2**7), "h": -(2**15), "i": -(2**31), "q": -(2**63)}


class Interval(NamedTuple):
    start: datetime
    minutes: int
    kwh: Decimal
    estimated: bool


def to_kwh(micro_kwh: int) -> Decimal:
    """To three decimal places, or more where it has them."""
    if micro_kwh % 1000:
        return Decimal(micro_kwh).scaleb(-PLACES).normalize()
    return Decimal(micro_kwh // 1000).scaleb(-3)


@dataclass(slots=True)
class DayOfIntervals:
    day: date
    minutes: int
    values: list[int | None]
    estimated: int = 0  # a bit for each of `values`

    @classmethod
    def empty(cls, day: date, minutes: int) -> Self:
        return cls(day, minutes, [None] * (len(hours_of(day)) * 60 // minutes))

    @classmethod
    def unpack(cls, day: date, minutes: int, packed: bytes) -> Self:
        letter, count, step = _HEADER.unpack_from(packed)
        layout, missing = f"<{count}{letter.decode()}", _MISSING[letter.decode()]
        values = [
            None if n == missing else n * step for n in struct.unpack_from(layout, packed, _HEADER.size)
        ]
        flags = packed[_HEADER.size + struct.calcsize(layout) :]
        return cls(day, minutes, values, int.from_bytes(flags, "little"))

    def packed(self) -> bytes:
        present = [value for value in self.values if value is not None]
        step = math.gcd(*present) or 1
        largest = max(map(abs, present), default=0) // step
        letter, missing = next(item for item in _MISSING.items() if largest < -item[1])
        steps = [missing if value is None else value // step for value in self.values]
        return (
            _HEADER.pack(letter.encode(), len(steps), step)
            + struct.pack(f"<{len(steps)}{letter}", *steps)
            + self.estimated.to_bytes((self.estimated.bit_length() + 7) // 8, "little")
        )

    def hourly(self) -> list[int | None]:
        """Each hour's energy, or None where any of its intervals is missing."""
        each = 60 // self.minutes
        hours = (self.values[at : at + each] for at in range(0, len(self.values), each))
        return [None if None in hour else sum(filter(None, hour)) for hour in hours]

    def __iter__(self) -> Iterator[Interval]:
        first, length = midnight(self.day), timedelta(minutes=self.minutes)
        for slot, value in enumerate(self.values):
            if value is not None:
                yield Interval(
                    first + length * slot, self.minutes, to_kwh(value), bool(self.estimated >> slot & 1)
                )


def load_intervals(
    tx: Transaction, accounts: Collection[str], start: date, end: date
) -> defaultdict[tuple[str, str], dict[date, DayOfIntervals]]:
    """By account and meter, the days from `start` up to `end` that have any intervals."""
    found: defaultdict[tuple[str, str], dict[date, DayOfIntervals]] = defaultdict(dict)
    within = (IntervalDay.day >= start, IntervalDay.day < end)
    for row in tx.among(IntervalDay, col(IntervalDay.account), accounts, *within):
        found[row.account, row.meter][row.day] = DayOfIntervals.unpack(row.day, row.minutes, row.packed)
    return found
