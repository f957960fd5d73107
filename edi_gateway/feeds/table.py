"""The one reader of feeds: typed rows from a file, and an account of every row that was refused."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import islice, takewhile
from typing import Any, Literal, cast

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.quick import Quick
from edi_gateway.basics.spreadsheet import to_csv, unguard
from edi_gateway.feeds.columns import MAX_COLUMNS, PROBLEM_COLUMN, Column, Headings, heading_key, template
from edi_gateway.feeds.dates import RepeatedTime, day_first_example
from edi_gateway.feeds.delimited import UnclosedQuote
from edi_gateway.feeds.layout import Layout, find_layout, is_blank
from edi_gateway.feeds.numbers import uses_decimal_comma
from edi_gateway.feeds.parser import (
    Cell,
    CellError,
    Faulty,
    Habits,
    Kind,
    Parser,
    as_typed,
    is_null,
    refuse_spreadsheet_error,
    shown,
    trimmed,
)
from edi_gateway.feeds.repeated_hour import times_in_order

__all__ = ["Column", "Problem", "Row", "Table", "read_table", "template"]

MAX_REFUSED = 250_000
SUMMED = ("amount", "kwh", "mwh")  # the columns that have a control total
_REMEMBERED_CELLS = 40_000  # a year of 15-minute intervals has 35,040 start times
_TOTALS_LABEL = re.compile(r"(grand|sub|report|batch)?(totals?|sum)")
_SPLIT_NUMBER = re.compile(r"[-($ ]*\d{1,3},\d{3}(\.\d+)?\)?")


class Row(Quick):
    """`number` is the one a person sees in the file; `values` holds the cells that are not blank."""

    number: int
    values: dict[str, Any]
    cells: Sequence[Cell] = ()


@dataclass(frozen=True, slots=True)
class Problem:
    row: int | None
    column: str | None
    severity: Literal["error", "warning"]
    message: str


def read_table(content: bytes, name: str, columns: Sequence[Column]) -> "Table":
    """Opens CSV or xlsx, told apart by its bytes. Raises InputError if the file as a whole is of no use."""
    headings = Headings(columns)
    return Table(name, headings, find_layout(content, name, headings))


class _Values(dict[Cell, Any]):
    """One column's values by cell, None for a blank. Most cells repeat, and are parsed only once."""

    def __init__(self, column: Column, habits: Habits) -> None:
        parse = column.parse
        self._read = parse.read if isinstance(parse, Parser) else lambda cell, _: parse(cell)
        self._required, self._holds = column.required, column.holds
        self._habits = habits

    def __missing__(self, cell: Cell) -> Any:
        if not isinstance(cell, str):
            value = self._read(cell, self._habits)
        elif (text := cell if cell.isalnum() else trimmed(unguard(cell))) and not (
            len(text) <= 6 and is_null(text, self._holds, required=self._required)
        ):
            if text[0] == "#":
                refuse_spreadsheet_error(text)
            value = self._read(text, self._habits)
        elif self._required:
            raise CellError(f"{f'{shown(text)} means' if text else 'it is'} blank, but every row needs it")
        else:
            value = None
        if len(self) >= _REMEMBERED_CELLS:
            self.clear()
        self[cell] = value
        return value


class Table:
    """A feed's good rows, read as they are asked for, once.

    Iterating raises InputError if the file proves to be of no use partway: load it in one transaction.
    """

    def __init__(self, name: str, headings: Headings, layout: Layout) -> None:
        self.name = name
        self.present = frozenset(layout.places)
        self.on_refused: Callable[[dict[str, Any]], None] | None = None
        self._headings = headings
        self._layout = layout
        self._columns = {layout.places[c.name][0]: c for c in headings.columns if c.name in self.present}
        self._width = max(place for place, cell in enumerate(layout.header) if trimmed(cell)) + 1
        self._habits = Habits(layout.delimiter, self._cells_of)
        self._plan = [(c.name, place, _Values(c, self._habits)) for place, c in self._columns.items()]
        self._problems: list[Problem] = []
        self._refused: dict[int, Row] = {}
        self._totals: list[Row] = []
        self._warn_of_unknown_columns()
        self._rows = self._read()

    def __iter__(self) -> Iterator[Row]:
        return self._rows

    def keep_only(self, wanted: Callable[[Row], bool]) -> None:
        """Show each good row to `wanted` as it is read, and pass over those that it does not want."""
        self._rows = filter(wanted, self._rows)

    @property
    def rejected(self) -> list[Row]:
        """Each with the values that could be read."""
        return list(self._refused.values())

    @property
    def problems(self) -> list[Problem]:
        """Those of the whole file, then those of each row in order."""
        self._problems.sort(key=lambda problem: problem.row or 0)
        return self._problems

    @property
    def refused(self) -> int:
        return len(self._refused)

    def refuse(self, row: Row, column: str | None, cause: str) -> None:
        self._note(row, column, "error", cause)
        self._refused[row.number] = row
        if len(self._refused) > MAX_REFUSED:
            first = next(problem for problem in self.problems if problem.severity == "error")
            raise InputError(
                f"{self.name} has more than {MAX_REFUSED:,} bad rows, so it is rejected whole. "
                f"The first: {first.message}"
            )

    def warn(self, row: Row | None, column: str | None, cause: str) -> None:
        self._note(row, column, "warning", cause)

    def refused_csv(self) -> str:
        """The refused rows as they were typed, with a `problem` column, ready to fix and load again."""
        causes: dict[int | None, list[str]] = {}
        for problem in self.problems:
            if problem.severity == "error":
                causes.setdefault(problem.row, []).append(problem.message.removeprefix(f"{self.name} "))
        header = self._layout.header[: self._width]
        kept = [place for place, cell in enumerate(header) if heading_key(cell) != PROBLEM_COLUMN]
        rows = []
        for number, cells in sorted((row.number, row.cells) for row in self._refused.values()):
            typed = [self._as_typed(place, cell) for place, cell in enumerate(cells)]
            typed += [""] * (self._width - len(typed))
            beyond = typed[self._width :] if self._overflow(cells) else []
            if beyond and len(kept) < self._width:  # refused before: its old problem has slid along
                typed = [cell for cell in typed if not re.match(r"row \d+[:,] ", cell)]
            else:
                typed = [typed[place] for place in kept] + beyond
            rows.append([*typed, " | ".join(causes[number])])
        # Between semicolons, 1,234 is not taken for a thousand when it is loaded again.
        delimiter = ";" if self._layout.delimiter == ";" or uses_decimal_comma(self._habits) else ","
        headings = [unguard(as_typed(header[place])) for place in kept]
        return to_csv([*headings, PROBLEM_COLUMN], rows, delimiter=delimiter)

    def typed(self, row: Row, column: str) -> str:
        """A cell as text that reads the same. It is blank if the file or the row lacks it."""
        place = self._layout.places[column][0] if column in self.present else len(row.cells)
        return self._as_typed(place, row.cells[place]) if place < len(row.cells) else ""

    def _as_typed(self, place: int, cell: Cell) -> str:
        if isinstance(cell, date) and place in self._columns:
            timed = isinstance(cell, datetime) or self._columns[place].kind == "instant"
            # In a day-first file, undo the spreadsheet's reading rather than make it look certain.
            pattern = "%m/%d/%Y" if day_first_example(self._habits) else "%Y-%m-%d"
            return cell.strftime(f"{pattern} %H:%M:%S" if timed else pattern)
        return unguard(as_typed(cell))

    def _note(
        self, row: Row | None, column: str | None, severity: Literal["error", "warning"], cause: str
    ) -> None:
        parts = ([f"row {row.number}"] if row else []) + ([f"column {column}"] if column else [])
        message = f"{self.name} {', '.join(parts)}".rstrip() + f": {cause}"
        self._problems.append(Problem(row.number if row else None, column, severity, message))

    def _warn_of_unknown_columns(self) -> None:
        for place, cell in enumerate(self._layout.header):
            if not trimmed(cell):
                if place < MAX_COLUMNS and any(
                    not is_blank(cells[place : place + 1]) for cells in self._sample
                ):
                    self.warn(None, None, f"column number {place + 1} has no heading and was ignored")
            elif place not in self._columns and not self._headings.ignores(cell):
                near = self._headings.nearest(cell, self._layout.places)
                hint = f"; if it is {near}, rename it and load the file again" if near else ""
                self.warn(None, None, f"column {shown(cell)} is not one of this feed's and was ignored{hint}")

    def _read(self) -> Iterator[Row]:
        self._refuse_rows_above_header()
        plan, width, header = self._plan, self._width, self._layout.header
        first = plan[0][1]
        for number, cells in self._layout.body():
            if len(cells) == width and type(cells) is list and cells[first] != header[first]:
                try:
                    values = {
                        name: value
                        for name, place, known in plan
                        if (value := known[cells[place]]) is not None
                    }
                except CellError:
                    values = {}
                if values:
                    yield Row(number, values, cells)
                    continue
            if row := self._read_with_care(number, cells):
                yield row
        for name, place, known in plan if self._totals else ():
            if name in SUMMED:
                self._check_totals(name, place, known)

    def _check_totals(self, name: str, place: int, known: _Values) -> None:
        """A total is that of the rows since some earlier total, or since the top, or of the whole file."""
        totals, so_far, starts = {row.number: row for row in self._totals}, 0, {0}
        doubtful = []
        for number, cells in self._layout.body():
            if row := totals.get(number):
                if name in row.values and so_far - row.values[name] not in starts:
                    doubtful.append((row, so_far))
                starts.add(so_far)
            else:
                with suppress(CellError, IndexError):
                    so_far += known[cells[place]] or 0
        for row, above in doubtful:
            if row.values[name] != so_far:
                cause = f"its total is {row.values[name]:,f}, but the rows above it add up to {above:,}"
                self.warn(row, name, f"{cause}; check that no row is missing")

    def _read_with_care(self, number: int, cells: Sequence[Cell]) -> Row | None:
        """A row that is not plainly good: it may be padded, short, bad, or no data at all."""
        if is_blank(cells):
            return None
        values, faults = self._parse(cells, number)
        row = Row(number, values, cells)
        if isinstance(cells, Faulty):
            faults = cells.faults
        elif isinstance(cells, UnclosedQuote):
            faults = [(None, 'a quote (") opens a cell and does not close it; close the quote or remove it')]
        elif self._is_header(row):
            return None
        elif faults and self._is_totals(row):
            self._totals.append(row)
            return None
        elif overflow := self._overflow(cells):
            faults = [(None, overflow)]
        if not faults:
            return row
        for column, cause in faults:
            self.refuse(row, column, cause)
        if self.on_refused:
            self.on_refused(values)
        return None

    def _parse(
        self, cells: Sequence[Cell], number: int
    ) -> tuple[dict[str, Any], list[tuple[str | None, str]]]:
        values: dict[str, Any] = {}
        faults: list[tuple[str | None, str]] = []
        for name, place, known in self._plan:
            try:
                if (value := known[cells[place] if place < len(cells) else ""]) is not None:
                    values[name] = value
            except CellError as error:
                if isinstance(error, RepeatedTime) and number in self._repeated_hour:
                    values[name] = known[self._repeated_hour[number]]
                    cast(list[Cell], cells)[place] = self._repeated_hour[number]  # in case it is rejected
                else:
                    faults.append((name, str(error)))
        return values, faults

    @cached_property
    def _repeated_hour(self) -> dict[int, str]:
        return times_in_order(self._layout, self._columns, self._habits)

    def _refuse_rows_above_header(self) -> None:
        """Title lines are passed over, but a sort can carry real rows above the header."""
        for number, cells in takewhile(lambda row: row[0] < self._layout.header_row, self._layout.rows()):
            values, faults = self._parse(cells, number)
            if len(values) > 1 and not faults:
                self.refuse(Row(number, values, cells), None, "it is above the header row; move it below")
                if self.on_refused:
                    self.on_refused(values)

    def _is_header(self, row: Row) -> bool:
        """Whether the header is repeated here, as it is on each page of a report."""
        if any(not isinstance(value, str) for value in row.values.values()):
            return False
        places = self._headings.match(row.cells)
        if places == self._layout.places:
            return True
        if len(places) > 1 and not self._headings.missing(places):
            raise InputError(
                f"{self.name} row {row.number} is a second header, with other columns than row "
                f"{self._layout.header_row}; save each table as its own file"
            )
        return False

    def _is_totals(self, row: Row) -> bool:
        """Plainly one: it says "Total" and, of our columns, fills only those that hold numbers."""
        labels = {
            place
            for place, cell in enumerate(row.cells)
            if isinstance(cell, str) and cell and _TOTALS_LABEL.fullmatch(heading_key(cell))
        }
        return bool(labels) and all(
            place in labels or column.kind == "number" or is_blank(row.cells[place : place + 1])
            for place, column in self._columns.items()
        )

    def _overflow(self, cells: Sequence[Cell]) -> str | None:
        """Why a row's cells do not line up with the header, if they do not."""
        if len(cells) <= self._width or self._layout.sheet is not None:
            return None
        padded = len(self._layout.header)
        if len(cells) <= padded and is_blank(cells[self._width :]):
            return None
        usual = len(cells) == self._usual_width and not self._has_split_number(cells)
        if usual and is_blank(cells[padded:]):
            return None
        mark = {",": "comma", ";": "semicolon", "\t": "tab"}.get(self._layout.delimiter, "delimiter")
        return (
            f"it has {len(cells)} cells but the header has {self._width}; "
            f"put quotes around a value that holds a {mark}, or remove the extra {mark}"
        )

    @cached_property
    def _sample(self) -> list[Sequence[Cell]]:
        return [cells for _, cells in islice(self._layout.body(), 1000) if not is_blank(cells)]

    @cached_property
    def _usual_width(self) -> int:
        """Some programs end every row, though not the header, with a delimiter."""
        widths = Counter(map(len, self._sample))
        return min(widths, key=lambda width: (-widths[width], width), default=0)

    def _has_split_number(self, cells: Sequence[Cell]) -> bool:
        """Whether an unquoted 1,234.50 seems to have spilled into a column that holds no numbers."""
        numeric = {place for place, column in self._columns.items() if column.kind == "number"}
        return self._layout.delimiter == "," and any(
            place + 1 not in numeric and _SPLIT_NUMBER.fullmatch(f"{cells[place]},{cells[place + 1]}")
            for place in numeric
        )

    def _cells_of(self, kinds: tuple[Kind, ...]) -> Iterator[Cell]:
        """The cells in the columns of these kinds, from the top, with most repeats left out."""
        places = [place for place, column in self._columns.items() if column.kind in kinds]
        seen: set[Cell] = set()
        for _, cells in self._layout.body():
            for place in places:
                if place < len(cells) and (cell := cells[place]) not in seen:
                    if len(seen) >= 5 * _REMEMBERED_CELLS:
                        seen.clear()
                    seen.add(cell)
                    yield cell
