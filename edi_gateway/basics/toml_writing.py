"""Values as TOML that reads back the same."""

import json
import re
from collections.abc import Iterator, Mapping
from datetime import date, time
from decimal import Decimal
from typing import Any


def toml_value(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(toml_lines(value))}}}"
    if isinstance(value, date | time | Decimal):
        return str(value)
    text = json.dumps("" if value is None else value, default=str, ensure_ascii=False)
    # `read_toml` takes a no-break space for a space, and composes accents.
    return re.sub("[\x7f-\xa0\u0300-\u036f]", lambda found: f"\\u{ord(found[0]):04x}", text)


def toml_lines(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """With dotted keys and no headings."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from toml_lines(value, f"{prefix}{_key(key)}.")
        else:
            yield f"{prefix}{_key(key)} = {toml_value(value)}"


def toml_file(values: Mapping[str, Any], path: str = "") -> str:
    """With a heading for each table."""
    tables = {key: value for key, value in values.items() if isinstance(value, Mapping)}
    lines = list(toml_lines({key: value for key, value in values.items() if key not in tables}))
    heading = f"\n[{path.removesuffix('.')}]\n" if path and lines else ""
    below = (toml_file(table, f"{path}{_key(key)}.") for key, table in tables.items())
    return heading + "".join(f"{line}\n" for line in lines) + "".join(below)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
