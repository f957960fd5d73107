"""Our values as JSON sees them: money and quantities are strings, dates are ISO 8601."""

import dataclasses
from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal
from pathlib import PurePath


def to_plain(value: object) -> object:
    """A `default` for `json.dumps`."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if (row := getattr(value, "_mapping", None)) is not None:
        return dict(row)
    if dump := getattr(value, "model_dump", None):
        return dump()
    raise TypeError(f"{type(value).__name__} has no JSON form")
