"""A load's rejected rows are an exception until they are loaded, or a person dismisses them.

A later row is taken for a rejected one if it agrees with it in the required columns, other than those at fault.
"""

import json
from collections import defaultdict, deque
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from edi_gateway.feeds.feed import Undoing
from edi_gateway.feeds.kept import Part, keep, kept
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.feeds.tables import Load
from edi_gateway.home.exceptions import Trouble, open_subjects
from edi_gateway.home.work import Work
from stored import col

REJECTED = "feed-refused"
_FIX = (
    "Get the rows with `load show {0} --rejected FILE` or from the load's page, fix them and load them. "
    "If they are not wanted, close this."
)
_Marks = dict[str, str]  # some of a row's values, by column


def subject_of(load: int) -> str:
    return f"load {load}"


class RejectedRows:
    """Watches a table for the rows that earlier loads of its kind rejected."""

    def __init__(self, work: Work, kind: str, table: Table, columns: Sequence[Column]) -> None:
        self._work, self._table = work, table
        self._required = {column.name for column in columns if column.required}
        subjects = open_subjects(work, REJECTED)
        numbers = [int(each[5:]) for each in subjects if each.startswith("load ") and each[5:].isdecimal()]
        self._earlier: list[tuple[Load, list[_Marks]]] = [
            (load, _kept(work, load.id, "awaited"))
            for load in work.among(Load, col(Load.id), numbers, Load.kind == kind)
            if work.load is None or load.id < work.load
        ]
        self._awaited: defaultdict[tuple[str, ...], set[tuple[str, ...]]] = defaultdict(set)
        for marks in (marks for _, own in self._earlier for marks in own if marks):
            self._awaited[tuple(marks)].add(tuple(marks.values()))
        if self._awaited:
            table.keep_only(self._see)

    def _see(self, row: Row) -> bool:
        for names, values in self._awaited.items():
            values.discard(tuple(_text(row.values.get(name)) for name in names))
        return True

    def strike_off(self, load: int) -> None:
        """Take the rows that came in this load off the earlier loads' exceptions."""
        for row in self._table.rejected:
            self._see(row)
        brought = []
        for earlier, own in self._earlier:
            left = [marks for marks in own if self._is_awaited(marks)]
            if not left:
                self._work.clear(REJECTED, [subject_of(earlier.id)], f"they came again in load {load}")
            elif len(left) < len(own):
                _flag(self._work, earlier, left)
            if came := [marks for marks in own if not self._is_awaited(marks)]:
                brought.append([earlier.id, came])
        if brought:
            keep(
                self._work, load, "brought", json.dumps(_kept(self._work, load, "brought") + brought).encode()
            )

    def _is_awaited(self, marks: _Marks) -> bool:
        return not marks or tuple(marks.values()) in self._awaited[tuple(marks)]

    def finish(self, load: Load) -> None:
        """One that is rejected again passes to this load's exception."""
        self.strike_off(load.id)
        errors = [problem for problem in self._table.problems if problem.severity == "error"]
        at_fault = {(problem.row, problem.column) for problem in errors}
        if own := [self._marks(row, at_fault) for row in self._table.rejected]:
            _flag(self._work, load, own, f"the first: {errors[0].message}")

    def _marks(self, row: Row, at_fault: set[tuple[int | None, str | None]]) -> _Marks:
        sound = [name for name in row.values if (row.number, name) not in at_fault]
        telling = [name for name in sound if name in self._required]
        return {name: _text(row.values[name]) for name in (telling if len(telling) > 1 else sound)}


def await_again(undoing: Undoing, kind: str) -> None:
    """Earlier loads' rejected rows that came in the undone load are wanted again, unless a later one has them."""
    work = undoing.work
    if not (brought := _kept(work, undoing.load, "brought")):
        return
    for number, came in brought:
        for earlier in work.all(Load, Load.id == number, col(Load.undone_at).is_(None)):
            is_open = subject_of(number) in open_subjects(work, REJECTED)
            _flag(work, earlier, came + (_kept(work, number, "awaited") if is_open else []))
            work.flush()
    for table in undoing.later(lambda values: True):
        assert work.load is not None
        watcher = RejectedRows(work, kind, table, undoing.feed.columns)
        deque(table, maxlen=0)
        watcher.strike_off(work.load)


def _flag(work: Work, load: Load, awaited: list[_Marks], more: str | None = None) -> None:
    keep(work, load.id, "awaited", json.dumps(awaited).encode())
    rows = "1 row was" if load.refused == 1 else f"{load.refused:,} rows were"
    more = more or f"{len(awaited):,} of them {'has' if len(awaited) == 1 else 'have'} not come again"
    cause = (
        f"{rows} rejected from {load.name}, load {load.id} of {load.kind}, and {load.loaded:,} loaded; {more}"
    )
    work.flag(Trouble(REJECTED, subject_of(load.id), cause, _FIX.format(load.id)))


def _kept(work: Work, load: int, part: Part) -> list[Any]:
    return list(json.loads(kept(work, load, part) or b"[]"))


def _text(value: object) -> str:
    return str(value.normalize() if isinstance(value, Decimal) else value).upper().lstrip("0")
