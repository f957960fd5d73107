"""A feed's columns, and how the headings that people type are matched to them."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.feeds.parser import Cell, Holds, Kind, Parser, as_typed

MAX_COLUMNS = 500
PROBLEM_COLUMN = "problem"

# A note in brackets is passed over unless it could change the meaning, as "(cents)" or "(dd/mm/yyyy)" would.
_NOTE = re.compile(
    r"[(\[] *(\$|usd|dollars|kwh?|\$ ?/ ?kwh|y(?:es)? ?/ ?no?|required|optional|m+/d+/y+|y+-m+-d+) *[)\]]"
)
_ENERGY_UNITS = {"kw", "kwh", "mwh", "kvar", "kvarh"}
# Words that people add to a column's name: "Account Number", "Start Date".
_SUFFIXES: dict[Kind, tuple[str, ...]] = {
    "text": ("number", "num", "nbr", "no", "id", "code"),
    "number": ("usd",),
    "day": ("date",),
    "instant": ("time", "datetime"),
}


@dataclass(frozen=True)
class Column:
    """One column of a feed. A required one must be in the header, and filled in on every row."""

    name: str
    parse: Callable[[Any], Any]
    required: bool = False
    help: str = ""
    example: str = ""
    aliases: tuple[str, ...] = ()

    @property
    def kind(self) -> Kind:
        return self.parse.kind if isinstance(self.parse, Parser) else "text"

    @property
    def holds(self) -> Holds | None:
        return self.parse.holds if isinstance(self.parse, Parser) else None


def template(columns: Sequence[Column]) -> str:
    """CSV to start a feed from: the header and one example row."""
    return to_csv([column.name for column in columns], [[column.example for column in columns]])


def heading_key(heading: Cell) -> str:
    """A heading without its case, spacing and punctuation."""
    text = unicodedata.normalize("NFKC", as_typed(heading)[:200]).casefold()
    return "".join(filter(str.isalnum, text.replace("%", "percent").replace("\xa2", "cents")))


class Headings:
    """Tells which of a feed's columns a row's cells name."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self._names = {heading_key(column.name): column for column in columns}
        aliases = {heading_key(alias): column for column in columns for alias in column.aliases}
        self._other_names = {
            key + suffix: column
            for key, column in (aliases | self._names).items()
            for suffix in ("", *_SUFFIXES[column.kind])
        } | aliases

    def match(self, cells: Sequence[Cell]) -> dict[str, list[int]]:
        """The places that name each column. A column's own name wins over an alias."""
        named: dict[str, list[int]] = {}
        aliased: dict[str, list[int]] = {}
        for place, cell in enumerate(cells[:MAX_COLUMNS]):
            if not isinstance(cell, str) or not cell:
                continue
            key = heading_key(cell)
            if column := self._names.get(key):
                named.setdefault(column.name, []).append(place)
            elif column := self._other_names.get(key) or self._without_note(cell):
                aliased.setdefault(column.name, []).append(place)
        return aliased | named

    def _without_note(self, heading: str) -> Column | None:
        if not (note := _NOTE.search(heading.lower())):
            return None
        column = self._other_names.get(heading_key(heading.lower().replace(note[0], "")))
        if column and note[1] in _ENERGY_UNITS and _ENERGY_UNITS & set(column.name.split("_")) - {note[1]}:
            return None  # "kWh (kW)" contradicts itself
        return column

    def ignores(self, heading: Cell) -> bool:
        """Whether a column is passed over without a warning."""
        return heading_key(heading) == PROBLEM_COLUMN

    def missing(self, places: dict[str, list[int]]) -> list[str]:
        return [column.name for column in self.columns if column.required and column.name not in places]

    def nearest(self, heading: Cell, places: dict[str, list[int]]) -> str | None:
        """The absent column that an unknown heading may have been meant for."""
        absent = {
            key: column.name
            for key, column in (self._other_names | self._names).items()
            if column.name not in places
        }
        key = heading_key(heading)
        near = difflib.get_close_matches(key, absent, n=1, cutoff=0.75)
        near = near or sorted((name for name in absent if len(name) > 2 and name in key), key=len)
        return absent[near[-1]] if near else None
