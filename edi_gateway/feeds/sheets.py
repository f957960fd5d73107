"""Rows of an xlsx workbook's sheets, as the person who saved it sees them.

python-calamine reads the values. It passes over number formats, gives an error or an uncalculated formula as
a blank, and allocates a sheet's whole rectangle, so we look through each sheet's XML for those things first.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, pairwise
from typing import Any

from defusedxml import ElementTree
from python_calamine import CalamineSheet, CalamineWorkbook

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.parser import MERGED, UNCALCULATED, Cell, as_typed

MAX_UNPACKED_BYTES = 400_000_000
MAX_CELLS = 10_000_000
_MAX_INDEX_BYTES = 20_000_000
_BLOCK = 1_000_000

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_CELL = rb"<(?:\w+:)?c"
_PLACE = rb"""[^>]*?\br=["']([A-Z]+)(\d+)["']"""
_FILLED = re.compile(_CELL + rb"(?=[\s>])(?:" + _PLACE + rb")?[^>]*(?<!/)>")
_ERROR = re.compile(
    _CELL + rb"""(?=\s[^>]*\bt=["']e["'])""" + _PLACE + rb"[^>]*(?<!/)>.{0,9000}?<(?:\w+:)?v>([^<]*)",
    re.DOTALL,
)
_UNCALCULATED = re.compile(
    _CELL + rb"""(?=\s)(?![^>]*\bt=["']str["'])""" + _PLACE + rb"[^>]*>\s*<(?:\w+:)?f\b[^>]*"
    rb"(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_SHARED_TEXT = re.compile(rb"""\bt=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d+)""")
_ROW_NUMBER = re.compile(rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d+)""")
_END_OF_ROW = re.compile(rb"</(?:\w+:)?row>")


@dataclass
class _Marks:
    """What a sheet's XML says beyond its values. Cells are held by row number, then by column from 0."""

    height: int = 0
    width: int = 0
    long_text: int = 0
    errors: dict[int, dict[int, str]] = field(default_factory=dict)
    formats: dict[int, dict[int, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    name: str
    _values: CalamineSheet
    _marks: _Marks

    def rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """Each row with its number."""
        if self._values.start is None:
            return
        margin: list[Cell] = [""] * self._values.start[1]
        merges: dict[int, list[tuple[int, int]]] = {}
        for (top, left), (bottom, _) in self._values.merged_cell_ranges or ():
            merges.setdefault(top + 1, []).append((left, bottom + 1))
        merged_until: dict[int, int] = {}
        for number, values in enumerate(self._values.iter_rows(), 1):
            cells = margin + [as_typed(value) if type(value) is bool else value for value in values]
            for column, error in self._marks.errors.get(number, {}).items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = error
            for column, code in self._marks.formats.get(number, {}).items():
                if column < len(cells):
                    cells[column] = _displayed(cells[column], code)
            if merged_until and any(cell != "" for cell in cells):
                for column, last in merged_until.items():
                    if number <= last:
                        cells[column] = MERGED
            for column, last in merges.get(number, ()):
                if column < len(values) + len(margin) and cells[column] != "":
                    merged_until[column] = last
            yield number, cells


def visible_sheets(content: bytes, name: str) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            marks = _survey(archive, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [Sheet(title, book.get_sheet_by_name(title), found) for title, found in marks.items()]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # three libraries' errors, and a Rust panic, which is not an Exception
        raise InputError(
            f"{name} is a damaged or incomplete xlsx workbook; open it in a spreadsheet and save it again"
        ) from error


def _survey(archive: zipfile.ZipFile, name: str) -> dict[str, _Marks]:
    too_large = InputError(f"{name} unpacks to more than {MAX_UNPACKED_BYTES:,} bytes; save it as CSV")
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise too_large
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{name} is a zip archive but not an xlsx workbook; send the table as xlsx or CSV")
    if archive.testzip():  # also catches a part that is larger than it says
        raise zipfile.BadZipFile
    paths = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target"))).lstrip("/")
        for link in _xml(archive, "xl/_rels/workbook.xml.rels")
    }
    formats = _telling_formats(archive)
    long_texts = _shared_text_sizes(archive)
    marks = {}
    for sheet in _xml(archive, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
        path = paths[next(value for key, value in sheet.items() if key.endswith("}id"))]
        if sheet.get("state", "visible") == "visible" and "chartsheets/" not in path:
            marks[sheet.get("name")] = _scan(archive, path, formats, long_texts)
    if sum(found.long_text for found in marks.values()) > MAX_UNPACKED_BYTES:
        raise too_large
    if sum(found.height * found.width for found in marks.values()) > MAX_CELLS:
        raise InputError(
            f"{name} spans more than {MAX_CELLS:,} cells; clear any stray cell far from the table, "
            "or save it as CSV"
        )
    return marks


def _shared_text_sizes(archive: zipfile.ZipFile) -> dict[bytes, int]:
    """The long texts that cells share, by index. Each is copied for every cell that uses it."""
    if "xl/sharedStrings.xml" not in archive.namelist():
        return {}
    xml = archive.read("xl/sharedStrings.xml")
    starts = chain((found.start() for found in re.finditer(rb"<(?:\w+:)?si\b", xml)), [len(xml)])
    return {
        b"%d" % index: end - start for index, (start, end) in enumerate(pairwise(starts)) if end - start > 200
    }


def _xml(archive: zipfile.ZipFile, path: str) -> Any:
    if archive.getinfo(path).file_size > _MAX_INDEX_BYTES:
        raise zipfile.BadZipFile
    return ElementTree.fromstring(archive.read(path))


def _telling_formats(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """The styles that change what a number says: a percentage, or zeros in front as in 0000000."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = _xml(archive, "xl/styles.xml")
    codes = _BUILT_IN_FORMATS | {
        custom.get("numFmtId"): custom.get("formatCode", "") for custom in styles.iterfind("{*}numFmts/*")
    }
    telling = {}
    for index, style in enumerate(styles.iterfind("{*}cellXfs/*")):
        code = codes.get(style.get("numFmtId"), "")
        if "%" in _LITERALS.sub("", code):
            telling[b"%d" % index] = "%"
        elif re.fullmatch("0{2,40}", code):
            telling[b"%d" % index] = code
    return telling


def _scan(
    archive: zipfile.ZipFile, path: str, formats: dict[bytes, str], long_texts: dict[bytes, int]
) -> _Marks:
    marks = _Marks()
    styled = re.compile(
        _CELL + rb"""(?=\s[^>]*\bs=["'](%b)["'])""" % b"|".join(formats) + _PLACE + rb"[^>]*(?<!/)>"
    )
    for block in _blocks(archive, path):
        _measure(block, marks)
        if marks.height * marks.width > MAX_CELLS:
            break
        if b'"e"' in block or b"'e'" in block:
            for letters, row, error in _ERROR.findall(block):
                marks.errors.setdefault(int(row), {})[_column(letters)] = error.decode()
        if b"<f" in block or b":f" in block:
            for letters, row in _UNCALCULATED.findall(block):
                marks.errors.setdefault(int(row), {})[_column(letters)] = UNCALCULATED
        if long_texts:
            marks.long_text += sum(long_texts.get(index, 0) for index in _SHARED_TEXT.findall(block))
        if formats:
            for style, letters, row in styled.findall(block):
                marks.formats.setdefault(int(row), {})[_column(letters)] = formats[style]
    return marks


def _blocks(archive: zipfile.ZipFile, path: str) -> Iterator[bytes]:
    """A sheet's XML in pieces that hold whole rows."""
    rest = b""
    with archive.open(path) as part:
        while more := part.read(_BLOCK):
            rest += more
            if (end := rest.rfind(b"row>")) >= 0:
                yield rest[: end + 4]
                rest = rest[end + 4 :]
            elif len(rest) > _MAX_INDEX_BYTES:
                raise zipfile.BadZipFile
    yield rest


def _measure(block: bytes, marks: _Marks) -> None:
    places = _FILLED.findall(block)
    columns = {letters for letters, _ in places}
    marks.width = max([marks.width, *(_column(letters) + 1 for letters in columns)])
    marks.height = max([marks.height, *(int(row) for row in {row for _, row in places} if row)])
    if b"" in columns:  # some programs leave out the cells' addresses
        rows = _END_OF_ROW.split(block)
        marks.width = max(marks.width, *(len(re.findall(_CELL + rb"\b", row)) for row in rows))
        marks.height = max([marks.height + len(rows) - 1, *map(int, _ROW_NUMBER.findall(block))])


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number - 1


def _displayed(cell: Cell, code: str) -> Cell:
    if not isinstance(cell, float | int):
        return cell
    if code == "%":
        return f"{(Decimal(f'{cell:.15g}') * 100).normalize():f}%"
    digits = as_typed(cell)
    return digits.zfill(len(code)) if digits.isdigit() else cell
