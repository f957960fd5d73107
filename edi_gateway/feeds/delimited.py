"""Rows of a text file whose cells are parted by commas, semicolons, tabs or pipes."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice

from edi_gateway.basics.errors import InputError

MAX_ROWS = 10_000_000
MAX_LINE = 100_000
_MAX_LINES_IN_ROW = 50
_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([,;\t|:^~])"?[,;\t ]*\n', re.IGNORECASE)


class UnclosedQuote(list[str]):
    """The cells of a line that opens a quote and never closes it, split as if it had no quotes."""


def check_size(text: str, name: str) -> None:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows; split it into smaller files")
    start = 0
    while start + MAX_LINE < len(text):
        end = text.rfind("\n", start, start + MAX_LINE + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(
                f"{name} row {line} is longer than {MAX_LINE:,} characters; is the file a table?"
            )
        start = end + 1


def delimiters(text: str) -> str:
    """The delimiters worth trying, that of a `sep=;` line first."""
    declared = _SEP_LINE.match(text)
    return (declared[1] if declared else "") + _DELIMITERS


def rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of its first line. A stray quote spoils only its own line."""
    lines = _lines(text)
    ahead: deque[str] = deque()
    number = 0
    for line in lines:
        if '"' not in line:
            number += 1
            yield number, line.split(delimiter)
            continue
        ahead.append(line)
        while ahead:
            cells, length = _quoted_row(ahead, lines, delimiter)
            yield number + 1, cells
            number += length
            for _ in range(length):
                ahead.popleft()


def _lines(text: str) -> Iterator[str]:
    """Split a block at a time, so that a large file is never held twice."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 65536)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _quoted_row(ahead: deque[str], lines: Iterator[str], delimiter: str) -> tuple[list[str], int]:
    """The row that starts at the first line in `ahead`, and how many lines it takes."""
    first = ahead[0]
    # Leniently, so that `"ACME" INC` and a space after a quote are read. An open quote takes in the "\n".
    cells = next(csv.reader([first + "\n"], delimiter=delimiter, skipinitialspace=True)) or [""]
    if not cells[-1].endswith("\n"):
        return cells, 1
    ahead.extend(islice(lines, _MAX_LINES_IN_ROW - len(ahead)))
    reader = csv.reader(
        (line + "\n" for line in ahead), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        cells = next(reader)
    except csv.Error:
        return UnclosedQuote(first.split(delimiter)), 1
    # Two stray quotes can pair up. Lines that are each as wide as a whole row were not meant as one.
    if sum(line.count(delimiter) >= len(cells) - 1 for line in islice(ahead, reader.line_num)) > 1:
        return UnclosedQuote(first.split(delimiter)), 1
    return cells, reader.line_num
