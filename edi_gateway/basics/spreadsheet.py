"""CSV that is safe to open in a spreadsheet: users' text never runs as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import date, time
from decimal import Decimal
from typing import Any

# Text that already starts with apostrophes gets one more, so that `unguard` is exact.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9][0-9,.]*")


def to_csv(headings: Sequence[str], rows: Iterable[Sequence[object]], *, delimiter: str = ",") -> str:
    """None is blank, dates are ISO 8601, and text that starts like a formula gains an apostrophe."""
    lines = _Lines()
    writer = csv.writer(lines, delimiter=delimiter)
    writer.writerow(map(_guard, headings))
    writer.writerows(map(_written, row) for row in rows)
    return lines.getvalue()


def records_csv(kind: Any, records: Iterable[object]) -> str:
    """A column for each field of a dataclass, also when there is no record."""
    names = [field.name for field in fields(kind)]
    return to_csv(names, ([getattr(record, name) for name in names] for record in records))


def unguard(text: str) -> str:
    """The text as it was before `to_csv` guarded it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


class _Lines(io.StringIO):
    """Ends rows with LF. The writer keeps its CRLF ending, which is what makes it quote a lone CR."""

    def write(self, row: str, /) -> int:
        return super().write(row.removesuffix("\r\n") + "\n")


def _guard(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def _written(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, int | float):
        return str(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return _guard(str(value))
