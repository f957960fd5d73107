"""A table that a page shows, and that downloads as CSV."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.desk.links import Link
from edi_gateway.desk.standing import Standing

PAGE_ROWS, MOST_CSV_ROWS = 50, 50_000

_STYLES = {"$": "money", "#": "number", "=": "code", ">": "shortcut"}


@dataclass(frozen=True)
class Column:
    heading: str
    style: str


@dataclass(frozen=True)
class Shortcut:
    """A cell that leads to a form or an explanation. A CSV leaves its column out."""

    label: str
    href: str


class Table:
    """A heading that starts with `$` is of money, with `#` of numbers, with `=` of ids, and with `>` of shortcuts.

    A cell is text, a number, a date, an instant, a `Link`, a `Shortcut`, a `Standing` or None.
    """

    def __init__(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.columns = [Column(h.lstrip("$#=>"), _STYLES.get(h[:1], "text")) for h in headings]
        self.rows = list(rows)

    def without(self, heading: str) -> Self:
        at = [column.heading for column in self.columns].index(heading)
        del self.columns[at]
        self.rows = [[*row[:at], *row[at + 1 :]] for row in self.rows]
        return self

    def csv(self) -> str:
        if len(self.rows) > MOST_CSV_ROWS:
            raise InputError(f"that is more than {MOST_CSV_ROWS:,} rows; narrow it with the filters")
        kept = [at for at, column in enumerate(self.columns) if column.style != "shortcut"]
        headings = [self.columns[at].heading for at in kept]
        return to_csv(headings, ([_plain(row[at]) for at in kept] for row in self.rows))


def _plain(cell: object) -> object:
    if isinstance(cell, Link):
        return cell.label
    if isinstance(cell, Standing):
        return cell.words
    if isinstance(cell, datetime):
        return f"{cell.astimezone(MAINE):%Y-%m-%d %H:%M:%S}"
    return cell
