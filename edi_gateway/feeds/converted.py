"""A file of another form, as rows in its feed's own columns. Each row keeps its number in the person's file.

A load keeps these rows, so that it reads the same again whatever becomes of its mapping.
"""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.feeds.columns import Column, Headings
from edi_gateway.feeds.layout import Layout
from edi_gateway.feeds.parser import Cell, Faulty, as_typed
from edi_gateway.feeds.table import Problem, Row, Table

Faults = list[tuple[str | None, str]]  # each with its column


class Record(NamedTuple):
    number: int
    cells: Sequence[object]
    faults: Faults | None = None


@dataclass
class Converted:
    headings: Sequence[str]
    records: list[Record] = field(default_factory=list)
    delimiter: str = ","  # the file's own, which bears on what 1,234 means
    warnings: list[Problem] = field(default_factory=list)
    count: int | None = None  # control totals that the file itself gives
    total: Decimal | None = None

    def warn(self, message: str) -> None:
        self.warnings.append(Problem(None, None, "warning", message))

    def add(self, row: Row, cells: list[object], faults: Faults) -> None:
        """A row whose cells did not line up carries them all along, so that it cannot load until it is fixed."""
        if any(column is None for column, _ in faults):
            whole = (
                row.cells.line if isinstance(row.cells, Misaligned) else ",".join(map(as_typed, row.cells))
            )
            cells = [*cells, f"check this row against the original, then delete this cell: {whole}"]
        self.records.append(Record(row.number, cells, faults))

    def csv(self) -> bytes:
        rows = (
            (number, json.dumps(faults) if faults else "", *cells) for number, cells, faults in self.records
        )
        return to_csv(("row", "faults", *self.headings), rows, delimiter=self.delimiter).encode()


class Misaligned(Faulty):
    """A record whose fields are not where the mapping says, as when it ends too soon."""

    def __init__(self, cells: Sequence[Cell], line: str, cause: str) -> None:
        super().__init__(cells, [(None, cause)])
        self.line = line


def every_row(table: Table) -> list[tuple[Row, Faults]]:
    """The good rows and the rejected ones, in the file's order."""
    rows = [*table]
    faults: defaultdict[int | None, Faults] = defaultdict(list)
    for problem in table.problems:
        if problem.severity == "error":
            cause = problem.message.removeprefix(table.name).partition(": ")[2]
            faults[problem.row].append((problem.column, cause))
    rows = sorted(rows + table.rejected, key=lambda row: row.number)
    return [(row, faults.get(row.number, [])) for row in rows]


def read_converted(content: bytes, name: str, columns: Sequence[Column]) -> Table:
    """Opens what `Converted.csv` wrote."""
    text = content.decode()
    delimiter = text[len("row")]

    def rows() -> Iterator[tuple[int, Sequence[Cell]]]:
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        yield 0, next(lines)[2:]
        for number, faults, *cells in lines:
            yield int(number), Faulty(cells, json.loads(faults)) if faults else cells

    headings, (_, header) = Headings(columns), next(rows())
    return Table(name, headings, Layout(rows, delimiter, None, 0, header, headings.match(header)))
