"""A load's rejected rows are an exception until they are loaded, or a person dismisses them.

A later row is taken for a rejected one if it agrees with it in the required columns, other than those at fault.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from sqlmodel import col

from edi_gateway.feeds.kept import keep, kept
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.feeds.tables import Load
from edi_gateway.home.exceptions import Trouble, open_subjects
from edi_gateway.home.work import Work

REJECTED = "feed-refused"
_FIX = (
    "Get them with `load show {0} --rejected FILE` or from the load's page, fix them and load them. "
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
            (load, json.loads(kept(work, load.id, "awaited") or b"[]"))
            for load in work.among(Load, col(Load.id), numbers, Load.kind == kind)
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

    def finish(self, load: Load) -> None:
        """One that is rejected again passes to this load's exception."""
        for row in self._table.rejected:
            self._see(row)
        for earlier, own in self._earlier:
            left = [m for m in own if not m or tuple(m.values()) in self._awaited[tuple(m)]]
            if not left:
                self._work.clear(REJECTED, [subject_of(earlier.id)], f"they came again in load {load.id}")
            elif len(left) < len(own):
                self._flag(
                    earlier,
                    left,
                    f"; {len(left):,} of them {'has' if len(left) == 1 else 'have'} not come again",
                )
        errors = [problem for problem in self._table.problems if problem.severity == "error"]
        at_fault = {(problem.row, problem.column) for problem in errors}
        if own := [self._marks(row, at_fault) for row in self._table.rejected]:
            self._flag(load, own, f"; the first: {errors[0].message}")

    def _marks(self, row: Row, at_fault: set[tuple[int | None, str | None]]) -> _Marks:
        sound = [name for name in row.values if (row.number, name) not in at_fault]
        telling = [name for name in sound if name in self._required]
        return {name: _text(row.values[name]) for name in (telling if len(telling) > 1 else sound)}

    def _flag(self, load: Load, awaited: list[_Marks], more: str) -> None:
        keep(self._work, load.id, "awaited", json.dumps(awaited).encode())
        rows = "1 row was" if load.refused == 1 else f"{load.refused:,} rows were"
        cause = f"{rows} rejected from {load.name}, load {load.id} of {load.kind}, and {load.loaded:,} loaded{more}"
        self._work.flag(Trouble(REJECTED, subject_of(load.id), cause, _FIX.format(load.id)))


def _text(value: object) -> str:
    return str(value.normalize() if isinstance(value, Decimal) else value).upper().lstrip("0")
