"""What all cell parsers share: the cell, its text, its error, and a view of the rest of its file."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Any, Generic, Literal, TypeVar, cast

Cell = str | float | int | bool | date | time | timedelta
Kind = Literal["text", "number", "day", "instant"]
Holds = Literal["dollars", "name", "words"]
T = TypeVar("T")

# Stand-ins for cells of a workbook that look filled in but hold nothing.
UNCALCULATED = "#FORMULA!"
MERGED = "#MERGED!"

_INVISIBLE = dict.fromkeys(map(ord, "\xad\u200b\u200e\u200f\u202a\u202c\u202d\u2060\ufeff"))
_TO_ASCII = (
    {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
    | dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2212"), ord("-"))
    | dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), ord(" "))
)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_NULL_MARKS = {"\\n", "(null)", "<null>", "[null]", "{null}", "<na>"}
_NOTHING = {"none", "n/a", "nan"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!|##+)")


class CellError(ValueError):
    """A cell cannot be read. The message shows the value and the fix."""


class Faulty(list[Cell]):
    """The cells of a row that is already known to be bad, with each fault's column and cause."""

    def __init__(self, cells: Iterable[Cell], faults: Iterable[tuple[str | None, str]]) -> None:
        super().__init__(cells)
        self.faults = list(faults)


class Habits:
    """How the rest of a file is written, for a cell such as 03/04/2022 or 1,234 that could mean two things.

    The file is only searched when such a cell turns up, and once for each question.
    """

    def __init__(
        self, delimiter: str = ",", cells_of: Callable[[tuple[Kind, ...]], Iterable[Cell]] = lambda _: ()
    ) -> None:
        self.delimiter = delimiter
        self._cells_of = cells_of
        self._answers: dict[object, Any] = {}

    def survey(self, question: Callable[[Iterable[str]], T], *kinds: Kind) -> T:
        """The answer to a question about the text cells in the columns of these kinds."""
        if question not in self._answers:
            cells = self._cells_of(kinds)
            self._answers[question] = question(ascii_text(cell) for cell in cells if isinstance(cell, str))
        return cast(T, self._answers[question])


@dataclass(frozen=True)
class Parser(Generic[T]):
    """Reads one kind of cell. Call it for a cell on its own; a table calls `read` with its file's habits."""

    kind: Kind
    read: Callable[[Cell, Habits], T]
    holds: Holds | None = None  # where `is_null` or the cents option needs to know

    def __call__(self, cell: Cell) -> T:
        return self.read(cell, Habits())


def as_typed(cell: Cell) -> str:
    """A cell as text. A number too large for a spreadsheet to hold exactly keeps its exponent."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, float | int) and abs(cell) >= 10**15:
        return f"{cell:.14E}"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def trimmed(cell: Cell) -> str:
    """A cell's text without the space, invisible marks or `="..."` around it."""
    text = as_typed(cell)
    text = (text if text.isascii() else text.translate(_INVISIBLE)).strip()
    if text.startswith("=") and (wrapped := _TEXT_FORMULA.fullmatch(text)):
        return wrapped[1].strip()
    return text


def ascii_text(cell: Cell) -> str:
    """For codes, numbers and dates: look-alike characters made plain, and no leading apostrophe."""
    text = trimmed(cell).removeprefix("'")
    return text if text.isascii() else text.translate(_TO_ASCII)


def is_null(text: str, holds: Holds | None, *, required: bool) -> bool:
    """Whether this is how a database writes a blank. A customer can be named Null, and a street light's meter NONE."""
    word = text.lower()
    if word == "null":
        return holds != "name" or (text != "Null" and not required)
    return word in _NULL_MARKS or (word in _NOTHING and holds == "words" and not required)


def refuse_spreadsheet_error(text: str) -> None:
    if text == UNCALCULATED:
        raise CellError("the cell is a formula with no saved result; open the workbook and save it again")
    if text == MERGED:
        raise CellError("the cell is merged with the one above; unmerge it and give each row its own value")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise CellError(f"{shown(text)} is a spreadsheet error, not a value; put the value in its place")


def shown(cell: Cell) -> str:
    """A cell for a message: quoted, short, and with nothing that a terminal would obey."""
    text = as_typed(cell).strip(" ")
    text = text if len(text) <= 40 else text[:37] + "..."
    return '"' + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) + '"'
