"""Rows of a file whose fields are found by position, such as a bank's lockbox file."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.textfile import decode
from edi_gateway.feeds import numbers
from edi_gateway.feeds.converted import CutShort
from edi_gateway.feeds.delimited import check_size
from edi_gateway.feeds.layout import Layout
from edi_gateway.feeds.mapping import Records, Span
from edi_gateway.feeds.parser import Cell, CellError, shown


@dataclass(frozen=True)
class FixedWidth:
    layout: Layout
    count: int | None
    total: Decimal | None


def read_fixed_width(
    content: bytes,
    name: str,
    records: Records,
    fields: Mapping[str, Span],
    figures: Collection[str],
    *,
    cents: bool,
) -> FixedWidth:
    """`figures` are the fields that must be there whole: text may have lost the spaces at the end of its line."""
    text = decode(content, name)
    check_size(text, name)
    rows: list[tuple[int, Sequence[Cell]]] = [(0, list(fields))]
    latest: dict[str, str] = {}  # by type
    trailers: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        kind = records.type.of(line) if records.type else None
        if kind is None or kind in records.detail:
            if absent := [at.record for at in fields.values() if at.record and at.record not in latest]:
                raise InputError(f"{name} row {number}: no record of type {absent[0]} comes before it")
            rows.append((number, _cells(line, latest, fields, figures)))
        elif kind == records.trailer:
            trailers.append((number, line))
        elif kind in records.passed_over:
            latest[kind] = line
        else:
            raise InputError(
                f"{name} row {number}: the mapping has no record of type {shown(kind)}, so nothing was loaded; "
                "check that it is the right mapping, or add the type to its detail or passed_over"
            )
    if records.trailer and (not trailers or trailers[-1][0] < rows[-1][0]):
        raise InputError(
            f"{name} has no trailer record ({records.trailer}) after its last row, so it may be cut short; "
            "nothing was loaded"
        )
    count = _added(trailers, records.count, numbers.number(0), name, "count")
    read_total = numbers.read_cents if cents else numbers.number(6)
    total = _added(trailers, records.total, read_total, name, "total")
    places = {field: [place] for place, field in enumerate(fields)}
    layout = Layout(lambda: iter(rows), ",", None, 0, list(fields), places)
    return FixedWidth(layout, None if count is None else int(count), total)


def _cells(
    line: str, latest: Mapping[str, str], fields: Mapping[str, Span], figures: Collection[str]
) -> Sequence[Cell]:
    cells = [at.of(latest[at.record] if at.record else line) for at in fields.values()]
    for field in figures:
        at = fields[field]
        if not at.record and at.first <= len(line) < at.last and at.of(line):
            cause = f"the record ends at position {len(line)}, partway through {field} ({at.first}-{at.last})"
            cells[list(fields).index(field)] = ""
            return CutShort(cells, line, cause)
    return cells


def _added(
    trailers: list[tuple[int, str]], at: Span | None, read: Callable[[Cell], Decimal], name: str, what: str
) -> Decimal | None:
    """A file of several batches has a trailer for each."""
    if at is None:
        return None
    total = Decimal(0)
    for number, line in trailers:
        try:
            total += read(at.of(line))
        except CellError as error:
            raise InputError(f"{name} row {number}, the trailer's {what}: {error}") from None
    return total
