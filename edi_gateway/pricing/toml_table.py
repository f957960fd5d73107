"""Reading a TOML file strictly: exact numbers, no unknown key, and each fault named by its place."""

import codecs
import copy
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Self

from edi_gateway.pricing.errors import PricingError

_LARGEST_FILE = 1_000_000
_LARGEST_NUMBER = 10**12
_MOST_PLACES = 12


class Table:
    """A table's values by type. Each getter refuses a key that is absent; test with `in` first."""

    def __init__(self, values: dict[str, Any], place: str) -> None:
        self._values = values
        self.place = place

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls(tomllib.loads(read_text(path), parse_float=Decimal), path.name)
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise PricingError(f"{path.name}: not valid TOML: {error}") from None

    def copy_of_values(self) -> dict[str, Any]:
        return copy.deepcopy(self._values)

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def fault(self, cause: str) -> PricingError:
        return PricingError(f"{self.place}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this table as the place of any `PricingError` raised inside."""
        try:
            yield
        except PricingError as error:
            if str(error).startswith(self.place):
                raise
            raise self.fault(str(error)) from None

    def allow(self, *keys: str) -> Self:
        for key in self._values:
            if key not in keys:
                near = get_close_matches(key, keys, 1)
                hint = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(keys)}"
                raise self.fault(f"unknown key {key!r}; {hint}")
        return self

    def text(self, key: str, among: Collection[str] | None = None) -> str:
        value: str = self._get(key, str, "text in quotes").strip()
        if among is not None and value not in among:
            raise self.fault(f"{key} is {value!r}; use {', '.join(among) or 'one that the file defines'}")
        if not value or not value.isprintable():
            raise self.fault(f"{key} must be one line of text")
        return value

    def flag(self, key: str) -> bool:
        """An absent flag is false."""
        return key in self and bool(self._get(key, bool, "true or false"))

    def day(self, key: str) -> date:
        value = self._values.get(key)
        try:
            day: date = (
                date.fromisoformat(value) if isinstance(value, str) else self._get(key, date, "a date")
            )
        except ValueError:
            raise self.fault(f"{key} is {value!r}; it must be a date like 2022-01-01") from None
        return day

    def whole(self, key: str, least: int, most: int) -> int:
        value: int = self._get(key, int, "a whole number")
        if not least <= value <= most:
            raise self.fault(f"{key} is {value}; it must be from {least} to {most}")
        return value

    def number(self, key: str, *, signed: bool = False) -> Decimal:
        if key not in self:
            raise self.fault(f"{key} is missing")
        return self._number(key, self._values[key], signed)

    def number_or_none(self, key: str, *, signed: bool = False) -> Decimal | None:
        return self.number(key, signed=signed) if key in self else None

    def numbers(self, key: str, *, signed: bool = False) -> list[Decimal]:
        return [self._number(key, value, signed) for value in self._get(key, list, "a list of numbers")]

    def one_of(self, *keys: str) -> str:
        """Which of some alternative keys is given."""
        given = [key for key in keys if key in self]
        if len(given) != 1:
            raise self.fault(f"give one of {' and '.join(keys)}")
        return given[0]

    def is_list(self, key: str) -> bool:
        return isinstance(self._values.get(key), list)

    def list_of(self, key: str, kind: type, expected: str) -> list[Any]:
        values: list[Any] = self._get(key, list, expected)
        if any(type(value) is not kind for value in values):
            raise self.fault(f"{key} must be {expected}")
        return values

    def table(self, key: str) -> "Table":
        return Table(self._get(key, dict, "a table"), f"{self.place}, {key}")

    def tables(self, key: str) -> list["Table"]:
        """An absent list of tables is empty."""
        rows = self.list_of(key, dict, "a list of tables") if key in self else []
        return [Table(row, f"{self.place}, {key} entry {n}") for n, row in enumerate(rows, 1)]

    def _get(self, key: str, kind: type, expected: str) -> Any:
        if key not in self:
            raise self.fault(f"{key} is missing")
        if type(value := self._values[key]) is not kind:
            raise self.fault(f"{key} is {_as_written(value)}; it must be {expected}")
        return value

    def _number(self, key: str, value: object, signed: bool) -> Decimal:
        try:
            number = Decimal(str(value))
            if not (number.is_finite() and abs(number) < _LARGEST_NUMBER):
                raise ValueError(value)
        except (ArithmeticError, ValueError):
            cause = f"{key} is {_as_written(value)}; it must be a number under {_LARGEST_NUMBER:,}"
            raise self.fault(cause) from None
        if int(number.as_tuple().exponent) < -_MOST_PLACES:
            raise self.fault(f"{key} is {value}; give it to {_MOST_PLACES} decimal places at most")
        if number < 0 and not signed:
            raise self.fault(f"{key} is {value}; it cannot be negative")
        return number


def _as_written(value: object) -> str:
    return f"the text {value!r}" if isinstance(value, str) else str(value)


def read_text(path: Path) -> str:
    """Text as editors save it: UTF-8 with or without a mark, UTF-16, or Windows-1252; any line ending."""
    with path.open("rb") as file:
        raw = file.read(_LARGEST_FILE + 1)
    if len(raw) > _LARGEST_FILE:
        raise PricingError(f"{path.name}: the file is over {_LARGEST_FILE:,} bytes")
    try:
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    return text.rstrip("\x00\x1a")
