"""Series of numbers that are never given out twice."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from sqlalchemy import Connection, bindparam, func, select, update

from edi_gateway.store.tables import Counter
from edi_gateway.store.transaction import Transaction, table_of

_BLOCK = 5000
_FLOOR = ""  # the counter that says where a new series starts

# What one step of a restore's jump passes over. The small series count files and loads, and must stay short.
SMALL_JUMP, _JUMP = 10_000, 1_000_000
_SMALL_SERIES = ("ach-file", "ach-trace", "load", "sandbox")

_COUNTER = table_of(Counter)
_GIVE_BACK = (
    update(_COUNTER)
    .where(_COUNTER.c.name == bindparam("series"), _COUNTER.c.last == bindparam("end"))
    .values(last=bindparam("used"))
)


def skip_numbers(connection: Connection, steps: int) -> None:
    """In every series, also those that have not begun."""
    counters = Transaction(connection)
    begun = {counter.name: counter.last for counter in counters.all(Counter)}
    missing = [name for name in (_FLOOR, *_SMALL_SERIES) if name not in begun]
    counters.add_all(Counter, [{"name": name, "last": begun.get(_FLOOR, 0)} for name in missing])
    small = _COUNTER.c.name.in_(_SMALL_SERIES)
    counters.update(Counter, small, last=Counter.last + steps * SMALL_JUMP)
    counters.update(Counter, ~small, last=Counter.last + steps * _JUMP)


class Numbers:
    """Takes numbers a block at a time, and gives back those it did not use.

    Writers that run side by side take theirs `apart`, in a transaction of their own, so that none holds a
    counter while it works. Only then can a series have a gap.
    """

    def __init__(self, connection: Connection, *, apart: bool) -> None:
        self._connection = connection
        self._apart = apart
        self._blocks: dict[str, tuple[int, int]] = {}

    def next(self, series: str) -> int:
        used, end = self._blocks.get(series, (0, 0))
        if used == end:
            end = self._take_block(series)
            used = end - _BLOCK
        self._blocks[series] = (used + 1, end)
        return used + 1

    def give_back(self) -> None:
        for series, (used, end) in self._blocks.items():
            with self._counters() as connection:
                connection.execute(_GIVE_BACK, {"series": series, "end": end, "used": used})
        self._blocks.clear()

    def forget(self) -> None:
        """The taking of its blocks has been rolled back."""
        self._blocks.clear()

    def _take_block(self, series: str) -> int:
        with self._counters() as connection:
            return int(connection.execute(_taking(connection.dialect.name), {"series": series}).scalar_one())

    @contextmanager
    def _counters(self) -> Iterator[Connection]:
        if self._apart:
            with self._connection.engine.begin() as connection:
                yield connection
        else:
            yield self._connection


@cache
def _taking(dialect: str) -> Any:
    """The statement that takes a block, and gives its last number."""
    insert, last = import_module(f"sqlalchemy.dialects.{dialect}").insert, _COUNTER.c.last
    floor = select(last).where(_COUNTER.c.name == _FLOOR).scalar_subquery()
    first = insert(_COUNTER).values(name=bindparam("series"), last=func.coalesce(floor, 0) + _BLOCK)
    return first.on_conflict_do_update(index_elements=["name"], set_={"last": last + _BLOCK}).returning(last)
