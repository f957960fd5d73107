"""Finds the table in a file: its format, its sheet or delimiter, and its header row."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.textfile import decode
from edi_gateway.feeds import delimited
from edi_gateway.feeds.columns import MAX_COLUMNS, Headings
from edi_gateway.feeds.parser import Cell, shown, trimmed

MAX_BYTES = 500_000_000
_HEADER_WITHIN = 100

Rows = Callable[[], Iterator[tuple[int, Sequence[Cell]]]]


@dataclass(frozen=True)
class Layout:
    """One way to read a file. `rows` starts from the top each time. A workbook counts as comma-delimited."""

    rows: Rows
    delimiter: str
    sheet: str | None
    header_row: int
    header: Sequence[Cell]
    places: dict[str, list[int]]

    def body(self) -> Iterator[tuple[int, Sequence[Cell]]]:
        rows = self.rows()
        for number, _ in rows:
            if number == self.header_row:
                break
        return rows


def is_blank(cells: Sequence[Cell]) -> bool:
    return not any(map(trimmed, cells))


def find_layout(content: bytes, name: str, headings: Headings) -> Layout:
    layouts = [layout for layout in _layouts(content, name, headings) if layout]
    if not layouts:
        raise InputError(f"{name} is empty; it needs a header within its first {_HEADER_WITHIN} rows")
    usable = [layout for layout in layouts if layout.places and not headings.missing(layout.places)]
    if len(usable) > 1 and usable[0].sheet is not None:
        usable = [one for one in usable if not all(is_blank(cells) for _, cells in one.body())] or usable[:1]
        if len(usable) > 1:
            sheets = ", ".join(shown(layout.sheet or "") for layout in usable)
            raise InputError(f"{name} has this table on several sheets ({sheets}); save each as its own file")
    best = max(usable or layouts, key=lambda layout: len(layout.places))
    _check_header(best, name, headings)
    return best


def _layouts(content: bytes, name: str, headings: Headings) -> Iterator[Layout | None]:
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} is over the limit of {MAX_BYTES:,} bytes; split it into smaller files")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{name} is an old-style (xls) or password-protected workbook; "
            "save it as xlsx or CSV, with no password"
        )
    if content.startswith(b"PK\x03\x04"):
        from edi_gateway.feeds.sheets import visible_sheets

        for sheet in visible_sheets(content, name):
            yield _with_header(sheet.rows, ",", sheet.name, headings)
        return
    text = decode(content, name)
    if text[:200].lstrip().lower().startswith(("<?xml", "<!doctype", "<html", "<table")):
        raise InputError(f"{name} is a web page or XML; open it in a spreadsheet and save it as xlsx or CSV")
    delimited.check_size(text, name)
    for delimiter in delimited.delimiters(text):
        yield _with_header(partial(delimited.rows, text, delimiter), delimiter, None, headings)


def _with_header(rows: Rows, delimiter: str, sheet: str | None, headings: Headings) -> Layout | None:
    """The header is the first row that has every required column, or failing that the nearest thing."""
    best = None
    for number, cells in islice(rows(), _HEADER_WITHIN):
        if is_blank(cells[:MAX_COLUMNS]):
            continue
        layout = Layout(rows, delimiter, sheet, number, cells, headings.match(cells))
        if layout.places and not headings.missing(layout.places):
            return layout
        if best is None or len(layout.places) > len(best.places):
            best = layout
    return best


def _check_header(layout: Layout, name: str, headings: Headings) -> None:
    found = ", ".join(islice((shown(cell) for cell in layout.header if trimmed(cell)), 30))
    missing = headings.missing(layout.places)
    if not layout.places:
        wanted = ", ".join(missing or (column.name for column in headings.columns))
        raise InputError(
            f"{name} has no header row naming the columns {wanted}; its row {layout.header_row} has {found}"
        )
    where = f"{name} row {layout.header_row}"
    if not is_blank(layout.header[MAX_COLUMNS:]):
        raise InputError(f"{where}: the header has more than {MAX_COLUMNS} columns; remove those not needed")
    if missing:
        taken = {place for places in layout.places.values() for place in places}
        hints = "".join(
            f"; if {shown(cell)} is {near}, rename it"
            for place, cell in enumerate(layout.header[:100])
            if place not in taken and (near := headings.nearest(cell, layout.places)) in missing
        )
        raise InputError(
            f"{where}: the header is missing the column{'s' * (len(missing) > 1)} {', '.join(missing)}; "
            f"it has {found}{hints}",
            field=missing[0],
        )
    for column, places in layout.places.items():
        if len(places) > 1:
            both = " and ".join(shown(layout.header[place]) for place in places[:2])
            raise InputError(f"{where}: column {column} is there twice, as {both}; remove one", field=column)
