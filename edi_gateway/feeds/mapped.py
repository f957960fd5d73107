"""Reading a file by a mapping. The one reader takes it under its own headings, and its rows are then rewritten."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import numbers
from edi_gateway.feeds.columns import MAX_COLUMNS, PROBLEM_COLUMN, Column, Headings, heading_key
from edi_gateway.feeds.converted import Converted, Faults, every_row
from edi_gateway.feeds.layout import Layout, find_layout
from edi_gateway.feeds.mapping import DATE_FORMATS, Mapping, span
from edi_gateway.feeds.parser import Cell, CellError, Habits, Parser, ascii_text, shown, trimmed
from edi_gateway.feeds.records import details_of, read_by_position
from edi_gateway.feeds.table import Row, Table

_SAYS_DOLLARS = re.compile(r"\$|\b(usd|dollars)\b", re.IGNORECASE)
_DOLLARS_NOTE = " (dollars)"  # on the converted heading, so that rejected rows are never read as cents again
_FIGURE = numbers.number(8)


class _OwnHeadings(Headings):
    """The headings that a mapping names must be there exactly. Other columns go by the feed's own names."""

    def __init__(self, columns: Sequence[Column], sources: dict[str, str], ignore: Sequence[str]) -> None:
        super().__init__([column for column in columns if column.name not in sources])
        self.columns, self._sources, self._ignored = columns, sources, set(map(heading_key, ignore))

    def match(self, cells: Sequence[Cell]) -> dict[str, list[int]]:
        keys = [heading_key(cell) for cell in cells[:MAX_COLUMNS]]
        own = {name: heading_key(heading) for name, heading in self._sources.items()}
        taken = {*own.values(), *self._ignored}
        others = super().match(["" if key in taken else cell for key, cell in zip(keys, cells, strict=False)])
        return others | {
            name: [place for place, key in enumerate(keys) if key == wanted]
            for name, wanted in own.items()
            if wanted in keys
        }

    def missing(self, places: dict[str, list[int]]) -> list[str]:
        absent = [shown(heading) for name, heading in self._sources.items() if name not in places]
        return absent + [name for name in super().missing(places) if name not in self._sources]

    def ignores(self, heading: Cell) -> bool:
        return heading_key(heading) in self._ignored or super().ignores(heading)


def apply_mapping(mapping: Mapping, content: bytes, name: str, columns: Sequence[Column]) -> Converted | None:
    """None if the file is this mapping's own rejected rows, which are in the feed's columns already."""
    mapping.check(columns)
    if _is_rejected_rows(mapping, content, name, columns):
        return None
    parts = {
        column: [column] if len(own) == 1 else [f"{column} part {n}" for n in range(1, len(own) + 1)]
        for column, own in mapping.columns.items()
    }
    sources = {
        part: source
        for column in parts
        for part, source in zip(parts[column], mapping.columns[column], strict=True)
    }
    read = _columns_to_read(mapping, columns, parts)
    headings = _OwnHeadings(read, sources, mapping.ignore)
    converted = Converted([])
    records, trailers = mapping.records, None
    if records and mapping.by_position:
        spans = {part: found for part, source in sources.items() if (found := span(source))}
        figures = [column.name for column in read if column.name in spans and column.kind != "text"]
        layout, trailers = read_by_position(content, name, records, spans, figures)
    else:
        layout = find_layout(content, name, headings)
        _check_unit(mapping, layout, name, read)
        if records:
            layout, trailers = details_of(layout, name, records)
    if records and trailers:
        read_total = partial(_in_dollars, mapping=mapping) if mapping.cents else numbers.number(6)
        converted.count = trailers.count(records.count)
        converted.total = trailers.added(records.total, read_total, "total")
    table = Table(name, headings, layout)
    given = [c for c in columns if c.name in table.present or c.name in parts or c.name in mapping.constants]
    converted.headings = [c.name + _DOLLARS_NOTE * (c.holds == "dollars") for c in given]
    converted.delimiter = layout.delimiter
    for row, faults in every_row(table):
        cells: list[object] = [_cell(mapping, table, row, c, parts.get(c.name, ()), faults) for c in given]
        converted.add(row, cells, faults)
    converted.warnings = [problem for problem in table.problems if problem.severity == "warning"]
    return converted


def _columns_to_read(
    mapping: Mapping, columns: Sequence[Column], parts: dict[str, list[str]]
) -> list[Column]:
    read = []
    for column in columns:
        if len(parts.get(column.name, ())) > 1:
            part = Parser(
                "text", lambda cell, _: trimmed(cell), "name" if column.holds == "name" else "words"
            )
            needed = column.required and column.holds == "words"  # half an id is another id
            read += [Column(name, part, needed) for name in parts[column.name]]
            continue
        if column.holds == "dollars" and mapping.cents is not None:
            in_cents = Parser("number", lambda cell, _: _in_dollars(cell, mapping), "dollars")
            column = replace(column, parse=in_cents if mapping.cents else _FIGURE)
        elif column.kind == "day" and mapping.dates:
            column = replace(column, parse=_dates_written(mapping.dates))
        read.append(replace(column, required=column.required and column.name not in mapping.constants))
    return read


def _in_dollars(cents: Cell, mapping: Mapping) -> Decimal:
    """A mainframe's overpunch is a letter or a brace for the last digit and the sign together."""
    if mapping.overpunched and (found := re.fullmatch(r"([0-9]*)([{}A-R])", ascii_text(cents))):
        negative, digit = divmod("{ABCDEFGHI}JKLMNOPQR".index(found[2]), 10)
        cents = f"{'-' * negative}{found[1]}{digit}"
    return numbers.read_cents(cents)


def _dates_written(form: str) -> Parser[date]:
    def read(cell: Cell, _: Habits) -> date:
        text = ascii_text(cell)
        try:
            if "/" not in form and len(text) != len(form):
                raise ValueError(text)
            return datetime.strptime(text, DATE_FORMATS[form]).replace(tzinfo=UTC).date()
        except ValueError:
            raise CellError(f"{shown(cell)} is not a date written {form}, as the mapping says") from None

    return Parser("day", read)


def _cell(
    mapping: Mapping, table: Table, row: Row, column: Column, parts: Sequence[str], faults: Faults
) -> str:
    """A column's text in the feed's own form. It may add to the row's faults."""
    name = column.name
    if len(parts) > 1:
        if any(at_fault in parts for at_fault, _ in faults):
            return ""  # or the other parts would pass for the whole when the rejected row comes again
        texts = (table.typed(row, part).strip() for part in parts if part in row.values)
        return ("-" if name.endswith("_id") else " ").join(texts)
    value: Any = row.values.get(name)
    typed = table.typed(row, name)
    if (constant := mapping.constants.get(name)) is not None:
        if value not in (None, column.parse(constant)):
            faults.append(
                (name, f"it is {shown(typed)}, but the file is being loaded with {name} {constant}")
            )
        return constant if value is None else typed
    is_money = column.holds == "dollars" and mapping.cents is not None
    if value is None:
        if not any(at_fault == name for at_fault, _ in faults):
            return ""
        # Its unit or form stays with it, so that it cannot load as something else when it comes again.
        note = "cents" if is_money and mapping.cents else mapping.dates if column.kind == "day" else None
        return f"{typed} {note}" if note and typed.strip() else typed
    if is_money and isinstance(value, Decimal):
        if mapping.cents and (row.values.get("kind") or mapping.constants.get("kind")) == "banked-kwh":
            value = value.scaleb(2)  # that amount is kWh
        places = max(2, -int(value.normalize().as_tuple().exponent))
        return f"{value:.{places + (places == 3)}f}"  # between semicolons, 1.234 could be a thousand
    return str(value) if column.kind == "day" and mapping.dates else typed


def _check_unit(mapping: Mapping, layout: Layout, name: str, columns: Sequence[Column]) -> None:
    for column in columns if mapping.cents else ():
        for place in layout.places.get(column.name, ()) if column.holds == "dollars" else ():
            if _SAYS_DOLLARS.search(heading := trimmed(layout.header[place])):
                raise InputError(
                    f"{name} row {layout.header_row}: column {shown(heading)} says that it is in dollars; "
                    "load the file without reading it as cents"
                )


def _is_rejected_rows(mapping: Mapping, content: bytes, name: str, columns: Sequence[Column]) -> bool:
    if not mapping.name:
        return False
    try:
        header = find_layout(content, name, Headings(columns)).header
    except InputError:
        return False
    given = {*mapping.columns, *mapping.constants}
    written = {
        column.name + _DOLLARS_NOTE * (column.holds == "dollars")
        for column in columns
        if column.name in given or column.required
    }
    headings = set(map(trimmed, header))
    in_cents = any(column.holds == "dollars" and column.name in headings for column in columns)
    return {PROBLEM_COLUMN, *written} <= headings and not in_cents
