"""What was typed, in a form or a filter. It is read as a feed's cells are, and kept to be shown again."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from edi_gateway.basics.errors import InputError
from edi_gateway.desk.words import choice_name
from edi_gateway.feeds import cells, dates
from edi_gateway.feeds.parser import CellError

Reader = Callable[[str], Any]

_LONGEST_VALUE = 2000
_LABELS = {
    "on": "Date",
    "partner": "Supplier",
    "daily_mwh": "Daily runs",
    "difference_mwh": "Difference",
    "refused": "Rejected",
    "refused_rows": "Rejected rows",
}

day: Reader = dates.day
identifier: Reader = cells.identifier(60)
line: Reader = cells.text(200)


def label(name: str) -> str:
    """What people call the value that the API calls `name`."""
    return _LABELS.get(name) or choice_name(name)


def whole(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text.strip()):
        raise CellError("it must be a whole number of at most nine digits")
    return int(text)


def one_of(choices: Collection[str]) -> Reader:
    def read(text: str) -> str:
        if text not in choices:
            raise CellError(
                f"choose one of {', '.join(choices)}" if choices else "there is nothing to choose yet"
            )
        return text

    return read


@dataclass(frozen=True)
class optional:
    """Blank is None."""

    read: Reader

    def __call__(self, text: str) -> Any:
        return self.read(text)


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes


class Typed:
    def __init__(self, items: Iterable[tuple[str, str | Upload]] = ()) -> None:
        self.items = list(items)
        self.errors: dict[str, str] = {}

    def __getitem__(self, name: str) -> str:
        return next(iter(self.each(name)), "")

    def each(self, name: str) -> list[str]:
        return [value for key, value in self.items if key == name and isinstance(value, str)]

    def shown(self, name: str) -> str:
        """As typed, but for what a page cannot carry."""
        return "".join(c for c in self[name][:_LONGEST_VALUE] if c.isprintable() or c == "\n")

    def read(self, **readers: Reader) -> dict[str, Any]:
        """Every field's value, or every field's fault."""
        values = self.read_what_can_be(readers)
        if self.errors:
            raise InputError(
                "; ".join(f"{name.replace('_', ' ')}: {fault}" for name, fault in self.errors.items())
            )
        return values

    def read_what_can_be(self, readers: Mapping[str, Reader]) -> dict[str, Any]:
        values: dict[str, Any] = dict.fromkeys(readers)
        for name, reader in readers.items():
            text = self[name]
            try:
                if len(text) > _LONGEST_VALUE:
                    raise CellError(f"it has more than {_LONGEST_VALUE:,} characters")
                if not text.strip() and not isinstance(reader, optional):
                    raise CellError("this is needed")
                values[name] = reader(text) if text.strip() else None
            except (CellError, InputError) as error:
                self.errors[name] = str(error)
        return values

    def selected(self, name: str) -> list[int]:
        """The rows that were selected, at least one."""
        try:
            ids = sorted({whole(text) for text in self.each(name)})
        except CellError as error:
            raise InputError(f"{name}: {error}") from None
        if not ids:
            raise InputError("select at least one row")
        return ids

    def upload(self, name: str) -> Upload:
        for key, value in self.items:
            if key == name and isinstance(value, Upload) and value.name:
                return value
        raise InputError("choose a file", field=name)

    def refuse(self, error: InputError) -> None:
        """Put an operation's refusal on the field that it names, if this form has it."""
        if error.field and any(key == error.field for key, _ in self.items):
            self.errors.setdefault(error.field, str(error))
