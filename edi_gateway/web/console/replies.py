"""Any operation's reply or preview, laid out as facts and tables."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

from pydantic import BaseModel

from edi_gateway.web.console.forms import label
from edi_gateway.web.console.html_tables import Table

_MONEY = {"amount", "applied", "balance", "charged", "owed", "unapplied", "credit", "fee", "total"}


def laid_out(reply: object) -> tuple[list[tuple[str, object]], dict[str, Table]]:
    """Each single value is a fact, and each list is a table."""
    facts: list[tuple[str, object]] = []
    tables: dict[str, Table] = {}
    for name, value in _fields(reply).items():
        if _is_record(value):
            inner_facts, inner_tables = laid_out(value)
            facts += inner_facts
            tables |= inner_tables
        elif isinstance(value, list | tuple):
            tables[label(name)] = _table(
                [_fields(each) if _is_record(each) else {name: each} for each in value]
            )
        else:
            facts.append((_heading(name), _cell(value)))
    return facts, tables


def _table(rows: list[Mapping[str, Any]]) -> Table:
    names = [name for name in (rows[0] if rows else ()) if any(row[name] is not None for row in rows)]
    return Table([_heading(name) for name in names], ([_cell(row[name]) for name in names] for row in rows))


def _is_record(value: object) -> bool:
    return is_dataclass(value) or isinstance(value, BaseModel | Mapping)


def _fields(record: Any) -> Mapping[str, Any]:
    return vars(record) if is_dataclass(record) else dict(record)


def _heading(name: str) -> str:
    return ("$" if name in _MONEY else "") + label(name)


def _cell(value: object) -> object:
    return ("Yes" if value else "No") if isinstance(value, bool) else value
