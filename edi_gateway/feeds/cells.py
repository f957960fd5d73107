"""The parsers that a feed's columns choose from. Each turns a cell into a value or raises `CellError`."""

import re
import unicodedata
from datetime import date, time, timedelta

from edi_gateway.feeds.dates import MONTHS, boundary_day, day, day_of_event, instant
from edi_gateway.feeds.numbers import dollars, integer, money, number, percent
from edi_gateway.feeds.parser import Cell, CellError, Habits, Parser, ascii_text, shown, trimmed

__all__ = [
    "CellError",
    "boundary_day",
    "choice",
    "day",
    "day_of_event",
    "dollars",
    "flag",
    "identifier",
    "instant",
    "integer",
    "money",
    "months",
    "name",
    "number",
    "percent",
    "text",
    "x12_identifier",
]

_SPACING = re.compile(r"[^\S\x1c-\x1f]+")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202e\ufffd]")
_NOT_IN_X12 = re.compile(r"[^ -~]|[*>~^`]")
_PLAIN_ID = re.compile(r"[A-Za-z0-9]+|[A-Za-z][A-Za-z0-9-]*")
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+e[-+]?|e\+)\d+", re.IGNORECASE)
_FORMATTED_NUMBER = re.compile(r"\d{3,}\.0+|\d{1,3}(,\d{3})+(\.0+)?")
_AS_TEXT = "format the column as Text and enter it again from its source"
_FLAGS = dict.fromkeys(("yes", "y", "true", "t", "1", "on", "x", "\u2713", "\u2714"), True) | dict.fromkeys(
    ("no", "n", "false", "f", "0", "off"), False
)
_MONTH_NUMBERS = MONTHS | {f"{month:{width}}": month for month in range(1, 13) for width in ("d", "02d")}


def text(max_length: int) -> Parser[str]:
    """Words, such as an address. Line breaks, tabs and runs of spaces become one space."""

    def read(cell: Cell, _: Habits) -> str:
        value = trimmed(cell)
        if not (value.isascii() and value.isprintable()) or "  " in value:
            value = unicodedata.normalize("NFC", _SPACING.sub(" ", value))
            if found := _CONTROL.search(value):
                raise _bad_character(cell, found[0])
        return _within(max_length, value)

    return Parser("text", read, "words")


def name(max_length: int) -> Parser[str]:
    return Parser("text", text(max_length).read, "name")


def partner_id(max_length: int) -> Parser[str]:
    """`Pine` is pine, and `Standard Offer` is standard-offer."""
    words = text(max_length).read
    return Parser("text", lambda cell, habits: words(cell, habits).lower().replace(" ", "-"), "words")


def identifier(max_length: int) -> Parser[str]:
    """An account, meter, payment id or code: every character counts, so a spreadsheet's damage is refused."""

    def read(cell: Cell, _: Habits) -> str:
        if isinstance(cell, str) and len(cell) <= max_length and _PLAIN_ID.fullmatch(cell):
            return cell
        if isinstance(cell, date | time | timedelta):
            raise CellError(f"a spreadsheet has turned this into the date or time {shown(cell)}; {_AS_TEXT}")
        value = ascii_text(cell)
        if _SCIENTIFIC.fullmatch(value):
            raise CellError(
                f"{shown(cell)} is scientific notation: a spreadsheet has made a number of it and "
                f"lost digits; {_AS_TEXT}"
            )
        if _FORMATTED_NUMBER.fullmatch(value) or (isinstance(cell, float) and not cell.is_integer()):
            raise CellError(f"{shown(cell)} has been formatted as a number by a spreadsheet; {_AS_TEXT}")
        if not value.isprintable() or '"' in value or "\ufffd" in value:
            raise _bad_character(cell, next(c for c in value if not c.isprintable() or c in '"\ufffd'))
        if not value:
            raise CellError(f"{shown(cell)} holds no value; fill it in or clear the cell")
        return _within(max_length, unicodedata.normalize("NFC", value))

    return Parser("text", read, "words")


def x12_identifier(max_length: int) -> Parser[str]:
    """An identifier that suppliers are sent. X12 has no escapes, and an id that was altered is another id."""
    plain = identifier(max_length).read

    def read(cell: Cell, habits: Habits) -> str:
        value = plain(cell, habits)
        if unfit := _NOT_IN_X12.search(value):
            raise CellError(f"{shown(cell)} holds {unfit[0]!r}, which X12 cannot carry in an id")
        return value

    return Parser("text", read, "words")


def choice(*values: str) -> Parser[str]:
    """One of `values`, whatever its case, spaces, hyphens and underscores."""
    by_key = {_choice_key(value): value for value in values}

    def read(cell: Cell, _: Habits) -> str:
        if (value := by_key.get(_choice_key(cell))) is None:
            raise CellError(f"{shown(cell)} is not known; use one of {', '.join(values)}")
        return value

    return Parser("text", read)


def _read_flag(cell: Cell, _: Habits) -> bool:
    if (value := _FLAGS.get(ascii_text(cell).lower().removesuffix("."))) is None:
        raise CellError(f"{shown(cell)} is neither yes nor no; write yes or no")
    return value


def _read_months(cell: Cell, _: Habits) -> frozenset[int]:
    """A list such as `11 12 1 2` or `Nov, Dec`, or a span of named months such as `Nov-Feb`."""
    if isinstance(cell, date):
        raise CellError(f"a spreadsheet has turned these months into the date {shown(cell)}; {_AS_TEXT}")
    listed = re.sub(r" ?- ?| to | through ", "-", " ".join(ascii_text(cell).lower().split()))
    found: set[int] = set()
    for word in re.findall(r"[^,;/| ]+", listed) or [""]:
        first, _dash, last = word.removesuffix(".").partition("-")
        if first in MONTHS and last in MONTHS:
            length = (MONTHS[last] - MONTHS[first]) % 12 + 1
            found.update((MONTHS[first] + step - 1) % 12 + 1 for step in range(length))
        elif first in _MONTH_NUMBERS and "-" not in word:
            found.add(_MONTH_NUMBERS[first])
        else:
            raise CellError(f"{shown(cell)} is not a list of months; write it as 11 12 1 2")
    return frozenset(found)


flag = Parser("text", _read_flag)
months = Parser("text", _read_months)


def _choice_key(cell: Cell) -> str:
    return re.sub(r"[-_\s]", "", ascii_text(cell)).casefold()


def _within(max_length: int, value: str) -> str:
    if len(value) > max_length:
        raise CellError(f"{shown(value)} has {len(value)} characters; shorten it to {max_length}")
    return value


def _bad_character(cell: Cell, character: str) -> CellError:
    what = "a quote" if character == '"' else "a control, hidden or damaged character"
    return CellError(f"{shown(cell)} holds {what} (U+{ord(character):04X}); retype it without")
