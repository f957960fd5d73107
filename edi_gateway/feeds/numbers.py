"""Numbers as accountants and spreadsheets write them, read exactly."""

import re
from collections.abc import Iterable
from decimal import Decimal

from edi_gateway.feeds.parser import Cell, CellError, Habits, Parser, ascii_text, shown

_LIMIT = 10**12

_PLAIN = re.compile(r"-?[0-9]{1,12}(?:\.[0-9]{1,12})?")
_DRESSED = re.compile(
    r"(?P<before>[-+($ ]*)(?P<digits>[0-9.,](?:[0-9., ]*[0-9.])?)(?P<exponent>[eE][-+]?[0-9]{1,3})?"
    r"(?P<after>[-)$ ]*)"
)
_WHOLE = re.compile(r"[-+($ ]*([0-9]+)[-+) ]*")
_GROUPED = re.compile(r"-?[0-9]{1,3}(,[0-9]{3})+")
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_WITH_POINT = re.compile(r"(?:[0-9]+|[1-9][0-9]{0,2}([, ])[0-9]{3}(?:\1[0-9]{3})*)(?:\.[0-9]*)?|\.[0-9]+")
_WITH_COMMA = re.compile(r"(?:[0-9]+|[1-9][0-9]{0,2}([. ])[0-9]{3}(?:\1[0-9]{3})*)(?:,[0-9]+)?")


def number(
    places: int, minimum: Decimal | int | None = None, maximum: Decimal | int | None = None
) -> Parser[Decimal]:
    """A Decimal with exactly `places` decimals. Nothing is rounded but a binary float's noise."""
    step = Decimal(1).scaleb(-places)

    def fits(value: Decimal) -> bool:
        return -int(value.as_tuple().exponent) <= places and (maximum is None or value <= maximum)

    def read(cell: Cell, habits: Habits) -> Decimal:
        if isinstance(cell, str) and habits.delimiter == "," and _PLAIN.fullmatch(cell):
            american: Decimal | None = Decimal(cell)
            european = None
        else:
            american, european = _readings(cell)
        if american is None or (european is not None and european != american):
            value = _settle(cell, american, european, habits, european is not None and fits(european))
        else:
            value = american
        if minimum is not None and value < minimum and not _is_noise(value, Decimal(minimum), step):
            raise CellError(f"{shown(cell)} is too low; the least allowed is {minimum}")
        if maximum is not None and value > maximum and not _is_noise(value, Decimal(maximum), step):
            raise CellError(f"{shown(cell)} is too high; the most allowed is {maximum}")
        if abs(value) >= _LIMIT:
            raise CellError(f"{shown(cell)} is too large; a number must be under {_LIMIT:,}")
        exact = value.quantize(step)
        if exact != value and not _is_noise(value, exact, step):
            if not places:
                raise CellError(f"{shown(cell)} is not a whole number")
            raise CellError(f"{shown(cell)} has more than {places} decimal places; round it to {places}")
        return exact or abs(exact)  # never minus zero

    return Parser("number", read)


def integer(minimum: int, maximum: int) -> Parser[int]:
    whole = number(0, minimum, maximum)
    return Parser("number", lambda cell, habits: int(whole.read(cell, habits)))


def dollars(places: int, minimum: Decimal | None = None, maximum: Decimal | None = None) -> Parser[Decimal]:
    """Banks and mainframes fill an amount with zeros and leave out its point, so such a cell is never guessed at."""
    plain = number(places, minimum, maximum).read

    def read(cell: Cell, habits: Habits) -> Decimal:
        whole = _WHOLE.fullmatch(ascii_text(cell)[:60])
        if whole and whole[1].startswith("0") and (value := Decimal(whole[1])):
            raise CellError(
                f"{shown(cell)} is ambiguous: it is zero-filled with no decimal point, so it could be "
                f"${value:,} or, in cents, ${value.scaleb(-2):,}; write the decimal point, or load the file with "
                "the cents option (--cents)"
            )
        return plain(cell, habits)

    return Parser("number", read, "dollars")


def read_cents(cell: Cell) -> Decimal:
    """In dollars."""
    text = ascii_text(cell)
    if "$" in text or not _WHOLE.fullmatch(text.replace(",", "") if _GROUPED.fullmatch(text) else text):
        raise CellError(f"{shown(cell)} is not a whole number of cents, and the file is read as cents")
    return _CENTS(text.removesuffix("+")).scaleb(-2)


def _read_percent(cell: Cell, habits: Habits) -> Decimal:
    text = ascii_text(cell)
    value = _PERCENTAGE.read(text.removesuffix("%") or text, habits)
    if 0 < value < 1 and not text.endswith("%"):
        raise CellError(
            f"{shown(cell)} could mean {(value * 100).normalize():f}% or {value.normalize():f}%; "
            "write it with the % sign"
        )
    return value


_PERCENTAGE = number(4, 0, 100)
_CENTS = number(0)
money = dollars(2)
percent = Parser("number", _read_percent)


def uses_decimal_comma(habits: Habits) -> bool:
    return habits.delimiter != "," and set(habits.survey(_decimal_marks, "number")) == {","}


def _readings(cell: Cell) -> tuple[Decimal | None, Decimal | None]:
    """The cell's value if its decimal mark is a point, and if it is a comma."""
    text = ascii_text(cell)
    match = _DRESSED.fullmatch(text) if len(text) <= 60 else None
    if not match:
        return None, None
    before, digits, exponent, after = match.groups("")
    sign = _SIGNS.get(
        (before.replace("$", "", 1).replace(" ", ""), after.replace("$", "", 1).replace(" ", ""))
    )
    if sign is None:
        return None, None
    if exponent and int(exponent[1:]) >= 11 and isinstance(cell, str):
        raise CellError(
            f"{shown(cell)} is too large, or a spreadsheet has cut it short; write out its digits"
        )
    digits = digits.strip()
    american = european = None
    if _WITH_POINT.fullmatch(digits):
        american = Decimal(sign + digits.replace(",", "").replace(" ", "") + exponent)
    if isinstance(cell, str) and _WITH_COMMA.fullmatch(digits):
        european = Decimal(sign + digits.replace(".", "").replace(" ", "").replace(",", ".") + exponent)
    return american, european


def _settle(
    cell: Cell, american: Decimal | None, european: Decimal | None, habits: Habits, european_fits: bool
) -> Decimal:
    """The value of a cell that may have a decimal comma, going by the file's other numbers."""
    if european is None:
        raise CellError(f"{shown(cell)} is not a number; write it as 1234.5, with no unit")
    if american is not None and habits.delimiter == "," and "," not in str(cell):
        return american
    if uses_decimal_comma(habits):
        return european
    if american is None:
        raise CellError(
            f"{shown(cell)} has a decimal comma or a misplaced separator; write it with a decimal point, "
            f"as {european:f} if that is meant"
        )
    marks = habits.survey(_decimal_marks, "number")
    if "," not in marks and ("." in marks or habits.delimiter != ";" or not european_fits):
        return american
    why = (
        f"the file also has {shown(marks[','])}" if "," in marks else "no other number in the file says which"
    )
    raise CellError(
        f"{shown(cell)} could mean {american:f} or {european:f}, and {why}; "
        "save the file with commas between cells, decimal points and no thousands separators"
    )


def _decimal_marks(cells: Iterable[str]) -> dict[str, str]:
    """Each decimal mark that some cell plainly uses, with the first such cell."""
    marks: dict[str, str] = {}
    for cell in cells:
        if "," in cell or ("." in cell and ("." not in marks or cell.count(".") > 1)):
            try:
                american, european = _readings(cell.removesuffix("%"))
            except CellError:
                continue
            if (american is None) != (european is None):
                marks.setdefault("," if american is None else ".", cell)
    return marks


def _is_noise(value: Decimal, exact: Decimal, step: Decimal) -> bool:
    """Whether the two differ only as 0.1 + 0.2 differs from 0.3 in a spreadsheet."""
    gap = abs(value - exact)
    return gap <= step.scaleb(-6) or (
        len(value.as_tuple().digits) >= 16 and gap <= abs(value) * Decimal("4e-16")
    )
