"""Rows of a file of several kinds of record, or with no headings, such as a bank's lockbox file."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.textfile import decode
from edi_gateway.feeds import delimited, numbers
from edi_gateway.feeds.converted import Misaligned
from edi_gateway.feeds.layout import Layout, is_blank
from edi_gateway.feeds.mapping import Records, Span
from edi_gateway.feeds.parser import Cell, CellError, shown

_Record = str | Sequence[Cell]  # a fixed-width line, or cells


@dataclass
class Trailers:
    """A file of several batches has one for each."""

    name: str
    records: list[tuple[int, _Record]] = field(default_factory=list)

    def count(self, at: Span | None) -> int | None:
        count = self.added(at, numbers.number(0), "count")
        return None if count is None else int(count)

    def added(self, at: Span | None, read: Callable[[Cell], Decimal], what: str) -> Decimal | None:
        if at is None:
            return None
        total = Decimal(0)
        for number, record in self.records:
            try:
                total += read(at.of(record))
            except CellError as error:
                raise InputError(f"{self.name} row {number}, the trailer's {what}: {error}") from None
        return total


def read_by_position(
    content: bytes, name: str, records: Records, fields: Mapping[str, Span], figures: Collection[str]
) -> tuple[Layout, Trailers]:
    """`figures` are the fields that must be there whole: text may have lost the spaces at the end of its line."""
    if content.startswith(b"PK\x03\x04"):
        raise InputError(f"{name} is a workbook or a zip archive, but the mapping is for a text file")
    text = decode(content, name)
    delimited.check_size(text, name)
    lines = delimited.rows(text, records.delimiter) if records.delimiter else enumerate(text.split("\n"), 1)
    details, trailers = _sorted(lines, records, name)
    widths = Counter(len(record) for _, record, _ in details)
    usual = min(widths, key=lambda width: (-widths[width], width), default=0)
    rows: list[tuple[int, Sequence[Cell]]] = [(0, list(fields))]
    for number, record, latest in details:
        if absent := [at.record for at in fields.values() if at.record and at.record not in latest]:
            raise InputError(f"{name} row {number}: no record of type {absent[0]} comes before it")
        cells = {key: at.of(latest[at.record] if at.record else record) for key, at in fields.items()}
        if isinstance(record, str):
            rows.append((number, _whole_figures(cells, record, {key: fields[key] for key in figures})))
        else:
            rows.append((number, _lined_up([*cells.values()], record, usual)))
    places = {key: [place] for place, key in enumerate(fields)}
    return Layout(lambda: iter(rows), records.delimiter or ",", None, 0, list(fields), places), trailers


def details_of(layout: Layout, name: str, records: Records) -> tuple[Layout, Trailers]:
    """A table with headings, less its trailers and the other records that are not its rows."""
    details, trailers = _sorted(layout.body(), records, name)
    wanted = {number for number, _, _ in details}

    def rows() -> Iterator[tuple[int, Sequence[Cell]]]:
        return (row for row in layout.rows() if row[0] <= layout.header_row or row[0] in wanted)

    return replace(layout, rows=rows), trailers


def _sorted(
    lines: Iterable[tuple[int, _Record]], records: Records, name: str
) -> tuple[list[tuple[int, _Record, Mapping[str, _Record]]], Trailers]:
    """The detail records, each with the last before it of each type that is passed over; and the trailers."""
    details: list[tuple[int, _Record, Mapping[str, _Record]]] = []
    latest: dict[str, _Record] = {}
    trailers = Trailers(name)
    for number, record in lines:
        if is_blank([record] if isinstance(record, str) else record):
            continue
        kind = records.type.of(record) if records.type else ""
        if kind == records.trailer:
            trailers.records.append((number, record))
        elif kind in records.passed_over:
            latest = latest | {kind: record}
        elif kind in records.detail or not records.detail:
            details.append((number, record, latest))
        else:
            raise InputError(
                f"{name} row {number}: the mapping has no record of type {shown(kind)}, so nothing was loaded; "
                "check that it is the right mapping, or add the type to its detail or passed_over"
            )
    if records.trailer and (not trailers.records or (details and trailers.records[-1][0] < details[-1][0])):
        raise InputError(
            f"{name} has no trailer record ({records.trailer}) after its last row, so it may be cut short; "
            "nothing was loaded"
        )
    if not details and not trailers.records:
        raise InputError(f"{name} has no detail record; check that each record is on a line of its own")
    return details, trailers


def _whole_figures(cells: dict[str, str], line: str, figures: Mapping[str, Span]) -> Sequence[Cell]:
    for key, at in figures.items():
        if not at.record and at.first <= len(line) < at.last and at.of(line):
            cause = f"the record ends at position {len(line)}, partway through {key} ({at.first}-{at.last})"
            return Misaligned([*(cells | {key: ""}).values()], line, cause)
    return [*cells.values()]


def _lined_up(cells: list[Cell], record: Sequence[Cell], usual: int) -> Sequence[Cell]:
    """With no headings, only the other records can show that a cell has been split or lost."""
    if isinstance(record, delimited.UnclosedQuote):
        cause = 'a quote (") opens a cell and does not close it; close the quote or remove it'
    elif len(record) != usual:
        cause = f"it has {len(record)} cells but the other records have {usual}, so its values may be out of place"
    else:
        return cells
    return Misaligned(cells, ",".join(map(str, record)), cause)
