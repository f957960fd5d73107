"""A mapping says how another system's export becomes a feed. Each is a TOML file in the home's `mappings` folder."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.textfile import read_toml
from edi_gateway.feeds.columns import Column
from edi_gateway.feeds.parser import Cell, CellError, as_typed, shown
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.toml_table import Table

FOLDER = "mappings"
DATE_FORMATS = {
    "MMDDYY": "%m%d%y",
    "MMDDYYYY": "%m%d%Y",
    "YYMMDD": "%y%m%d",
    "YYYYMMDD": "%Y%m%d",
    "DD/MM/YYYY": "%d/%m/%Y",
}
_DELIMITERS = {",": ",", ";": ";", "|": "|", "tab": "\t"}
_NAME = re.compile(r"[a-z0-9][a-z0-9-]{0,39}")
_POSITIONS = re.compile(r"(?:(.+):)? *([0-9]{1,5})(?: *- *([0-9]{1,5}))?")


class Span(NamedTuple):
    """Positions in a record, counted from 1 and including the last: its characters, or its cells."""

    first: int
    last: int
    record: str | None = None  # the type of an earlier record that holds it, such as a header

    def of(self, record: str | Sequence[Cell]) -> str:
        part = record[self.first - 1 : self.last]
        return (part if isinstance(part, str) else " ".join(map(as_typed, part))).strip()


@dataclass(frozen=True)
class Records:
    """The kinds of record in a file. With no `detail`, any that is not of another kind is a detail record."""

    type: Span | None = None
    detail: Sequence[str] = ()
    passed_over: Sequence[str] = ()
    trailer: str | None = None
    count: Span | None = None
    total: Span | None = None
    delimiter: str | None = None  # with neither this nor headings, the records are fixed-width
    headings: bool = False  # the columns are found by their headings, as in any other table


@dataclass(frozen=True)
class Mapping:
    kind: str
    name: str = ""
    description: str = ""
    files: str | None = None
    cents: bool | None = None  # None: not said, so a zero-filled amount is still ambiguous
    dates: str | None = None
    columns: dict[str, list[str]] = field(default_factory=dict)  # each one's headings, or positions
    constants: dict[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    records: Records | None = None
    overpunched: bool = False

    @property
    def by_position(self) -> bool:
        return self.records is not None and not self.records.headings

    def takes(self, file_name: str) -> bool:
        """Whether a file in the feeds folder is one of this mapping's."""
        plain = re.sub(r"[_ .]", "-", file_name.lower())
        return f"{plain}-".startswith(f"{self.kind}-{self.name}-") or (
            self.files is not None and fnmatchcase(file_name.lower(), self.files.lower())
        )

    def check(self, columns: Sequence[Column]) -> None:
        """Against its feed's columns."""
        known, given = {column.name: column for column in columns}, [*self.columns, *self.constants]
        causes = [
            f"{self.kind} has no column {shown(name)}; it has {', '.join(known)}"
            for name in given
            if name not in known
        ]
        causes += [
            f"{name} is in both columns and constants" for name in self.columns if name in self.constants
        ]
        for name in self.constants.keys() & known.keys():
            try:
                known[name].parse(self.constants[name])
            except CellError as error:
                causes.append(f"the constant {name}: {error}")
        if self.by_position and (missing := [c.name for c in columns if c.required and c.name not in given]):
            causes.append(f"give {', '.join(missing)} under columns or constants")
        if self.cents and not any(column.holds == "dollars" for column in columns):
            causes.append(f"{self.kind} has no amount of money to read as cents")
        if causes:
            raise InputError(f"mapping {self.name}: {causes[0]}")


def span(text: str) -> Span | None:
    """From `8-17`, or from `H:2-9` for positions in the last record of type H."""
    if not (match := _POSITIONS.fullmatch(text)):
        return None
    found = Span(int(match[2]), int(match[3] or match[2]), match[1])
    return found if 0 < found.first <= found.last else None


def path_of(home: Path, name: str) -> Path:
    """Of a mapping that is there."""
    if not (_NAME.fullmatch(name) and (path := home / FOLDER / f"{name}.toml").is_file()):
        there = ", ".join(names_in(home)) or "none"
        raise NotFoundError(f"there is no mapping {shown(name)}; the mappings are: {there}", field="mapping")
    return path


def names_in(home: Path) -> list[str]:
    return sorted(path.stem for path in (home / FOLDER).glob("*.toml") if _NAME.fullmatch(path.stem))


def stored_mapping(home: Path, name: str) -> Mapping:
    mapping = read_mapping(path_of(home, name).read_bytes(), f"{FOLDER}/{name}.toml")
    if mapping.name != name:
        raise InputError(f"{FOLDER}/{name}.toml has the name {mapping.name}; rename one to match the other")
    return mapping


def read_mapping(content: bytes, file_name: str) -> Mapping:
    try:
        return _mapping(Table(read_toml(content, file_name), file_name))
    except PricingError as error:
        raise InputError(str(error)) from None


def _mapping(table: Table) -> Mapping:
    table.allow(
        "name",
        "kind",
        "description",
        "files",
        "cents",
        "overpunched",
        "dates",
        "ignore",
        "columns",
        "constants",
        "records",
    )
    if not _NAME.fullmatch(name := table.text("name")):
        raise table.fault(f"name is {name!r}; use up to 40 lowercase letters, digits and hyphens")
    columns, constants = (
        table.table(key) if key in table else Table({}, table.place) for key in ("columns", "constants")
    )
    sources = {key: _texts(columns, key) for key in columns}
    records = _records(table.table("records")) if "records" in table else None
    by_position = records is not None and not records.headings
    for key, parts in sources.items():
        if not parts:
            raise columns.fault(f"{key} is an empty list")
        for part in parts if by_position else ():
            if (found := span(part)) is None:
                raise columns.fault(
                    f'{key} is {part!r}; give its first and last positions, as "8-17", or its cell, as "3"'
                )
            if records and found.record and found.record not in records.passed_over:
                raise columns.fault(f"{key} is in record {found.record}, which passed_over does not list")
    if by_position and not sources:
        raise table.fault("a file with no headings needs positions under [columns]")
    cents = table.flag("cents") if "cents" in table else None
    if (overpunched := "overpunched" in table and table.flag("overpunched")) and not cents:
        raise table.fault("overpunched is given, so cents = true is needed too")
    return Mapping(
        kind=table.text("kind"),
        name=name,
        description=table.text("description") if "description" in table else "",
        files=table.text("files") if "files" in table else None,
        cents=cents,
        overpunched=overpunched,
        dates=table.text("dates", DATE_FORMATS) if "dates" in table else None,
        columns=sources,
        constants={key: constants.text(key) for key in constants},
        ignore=_texts(table, "ignore"),
        records=records,
    )


def _records(table: Table) -> Records:
    table.allow("delimiter", "headings", "type", "detail", "passed_over", "trailer", "count", "total")
    spans = {key: span(table.text(key)) for key in ("type", "count", "total") if key in table}
    for key, found in spans.items():
        if found is None or found.record:
            raise table.fault(f'{key} must be a first and a last position, as "8-17"')
    needs = {"detail": "type", "passed_over": "type", "trailer": "type"}
    for key, other in (needs | {"count": "trailer", "total": "trailer"}).items():
        if key in table and other not in table:
            raise table.fault(f"{key} is given, so {other} is needed too")
    detail, passed_over = _texts(table, "detail"), _texts(table, "passed_over")
    trailer = table.text("trailer") if "trailer" in table else None
    if len(types := [*detail, *passed_over, trailer]) > len(set(types)):
        raise table.fault("a record type can be in only one of detail, passed_over and trailer")
    delimiter = table.text("delimiter", _DELIMITERS) if "delimiter" in table else None
    headings = "headings" in table and table.flag("headings")
    if delimiter and headings:
        raise table.fault("the delimiter of a file with headings is found without help; leave it out")
    return Records(
        spans.get("type"),
        detail,
        passed_over,
        trailer,
        spans.get("count"),
        spans.get("total"),
        _DELIMITERS.get(delimiter or ""),
        headings,
    )


def _texts(table: Table, key: str) -> list[str]:
    """One text, or a list of them."""
    if table.is_list(key):
        return table.list_of(key, str, "text in quotes, or a list of such texts")
    return [table.text(key)] if key in table else []
