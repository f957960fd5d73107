"""Printing: one JSON value for scripts, or lines and tables for people."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from datetime import datetime
from decimal import Decimal
from typing import Any

import typer

from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.plain import to_plain
from edi_gateway.basics.wording import spelled_out
from edi_gateway.cli.session import wants_json

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def print_json(value: object) -> None:
    typer.echo(json.dumps(value, default=to_plain))


def say(text: str = "") -> None:
    """Print a line. Control characters in a partner's text never reach the terminal."""
    typer.echo(_CONTROL.sub("?", text))


def report(ctx: typer.Context, value: object, text: str | Callable[[], None]) -> None:
    """Print `value` under `--json`; otherwise print `text`, or call it."""
    if wants_json(ctx):
        print_json(value)
    elif isinstance(text, str):
        say(text)
    else:
        text()


def effects_in_words(effects: Iterable[str], *, done: bool = True) -> str:
    return "\n".join([*effects, *([] if done else ["Nothing is changed yet. To do it, add --confirm."])])


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, empty: str = "none") -> None:
    """Print aligned columns, numbers to the right. Nothing is cut or wrapped, so the output can be piped."""
    body = list(rows)
    if not body:
        say(f"  {empty}")
        return
    cells = [list(headings), *([_cell(value) for value in row] for row in body)]
    widths = [max(len(row[i]) for row in cells) for i in range(len(headings))]
    numeric = [any(type(row[i]) in (int, Decimal) for row in body) for i in range(len(headings))]
    for row in cells:
        padded = (c.rjust(w) if n else c.ljust(w) for c, w, n in zip(row, widths, numeric, strict=True))
        say(("  " + "  ".join(padded)).rstrip())


def record_table(records: Sequence[Any]) -> None:
    """Dataclasses of one kind, with a column for each field that any of them has a value in."""
    names = [f.name for f in (fields(records[0]) if records else ())]
    names = [name for name in names if any(getattr(each, name) is not None for each in records)]
    table([name.replace("_", " ") for name in names], ([getattr(r, name) for name in names] for r in records))


def maine_time(instant: datetime | None) -> str:
    return f"{instant.astimezone(MAINE):%Y-%m-%d %H:%M}" if instant else ""


def counts_in_words(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{spelled_out(name)}: {count:,}" for name, count in counts.items() if count)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
