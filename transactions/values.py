"""Text, numbers and dates as X12 elements."""

from datetime import date
from decimal import Context, Decimal
from functools import lru_cache

from maps.errors import X12Error
from transactions.neutral import fold

_CENT = Decimal("0.01")
_EXACT = Context(prec=60)


def identifier(value: str | None) -> str:
    """Never shortened, since part of an id is another id: one that is too long fails the syntax check."""
    if not value:
        return ""
    if value.isascii() and value.isalnum():
        return value
    return fold(value).replace("^", " ").replace("`", "'").strip()


@lru_cache(maxsize=1024)
def text(value: str | None, length: int) -> str:
    """Words for people, cut to fit."""
    return identifier(value)[:length].rstrip()


@lru_cache(maxsize=1024)
def day(value: date | None) -> str:
    return f"{value.year:04}{value.month:02}{value.day:02}" if value else ""


def number(value: Decimal | None, digits: int) -> str:
    """A quantity or price with no needless zero. Decimals beyond the element's `digits` are rounded off."""
    if value is None:
        return ""
    written = str(value)
    if len(written) > digits or "E" in written or written[-1] > "9":
        if not value.is_finite() or (value and value.adjusted() >= digits):
            raise X12Error(f"{value} does not fit an element of {digits} digits")
        places = digits - max(value.adjusted() + 1, 0) if value else 0
        written = f"{value.quantize(Decimal(1).scaleb(-places), 'ROUND_HALF_UP', _EXACT):f}"
    if "." in written:
        written = written.rstrip("0").rstrip(".")
    if written[0] == "-":
        return "-" + written[1:].lstrip("0") if written != "-0" else "0"
    return written.lstrip("0") or "0"


def cents(amount: Decimal) -> int:
    if (written := str(amount))[-3:-2] == "." and len(written) < 16:  # nearly all are: 46.20
        return int(written.replace(".", ""))
    if not amount.is_finite() or (amount and amount.adjusted() > 15):
        raise X12Error(f"{amount} is not an amount of money that X12 can carry")
    rounded = amount.quantize(_CENT, None, _EXACT)
    if rounded != amount:
        raise X12Error(f"{amount} is not a whole number of cents")
    return int(rounded.scaleb(2, _EXACT))


def dollars(amount: Decimal) -> str:
    """Money where the element carries its own decimal point."""
    return number(amount, 18) if cents(amount) else "0"


def from_cents(element: str) -> Decimal:
    return Decimal(int(element)).scaleb(-2)


def from_dollars(element: str) -> Decimal:
    """With at least two decimals."""
    return Decimal(element) + Decimal("0.00")
