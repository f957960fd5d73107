"""Many rows in one statement.

SQLAlchemy prepares parameters a row at a time, which costs three times what the database then does with them.
Here each column is converted whole, by its own type's converter, and the driver is handed plain tuples.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from operator import itemgetter
from typing import Any

from sqlalchemy import Column, ColumnDefault, Connection, Table

Rows = Sequence[Mapping[str, Any]]


def insert_rows(connection: Connection, table: Table, rows: Rows) -> None:
    defaults = {c.name: c.default.arg for c in table.c if isinstance(c.default, ColumnDefault)}
    if defaults.keys() - rows[0].keys():
        rows = [{**defaults, **row} for row in rows]
    quote, columns = connection.dialect.identifier_preparer.quote, [table.c[name] for name in rows[0]]
    names, marks = ", ".join(quote(c.name) for c in columns), ", ".join([_mark(connection)] * len(columns))
    _execute(connection, f"INSERT INTO {quote(table.name)} ({names}) VALUES ({marks})", columns, rows)


def update_rows(connection: Connection, table: Table, rows: Rows) -> None:
    quote, key = connection.dialect.identifier_preparer.quote, list(table.primary_key)
    changed = [table.c[name] for name in rows[0] if not table.c[name].primary_key]

    def equal(columns: list[Column[Any]]) -> list[str]:
        return [f"{quote(column.name)} = {_mark(connection)}" for column in columns]

    sql = f"UPDATE {quote(table.name)} SET {', '.join(equal(changed))} WHERE {' AND '.join(equal(key))}"
    _execute(connection, sql, changed + key, rows)


def _mark(connection: Connection) -> str:
    return "?" if connection.dialect.paramstyle == "qmark" else "%s"


def _execute(connection: Connection, sql: str, columns: list[Column[Any]], rows: Rows) -> None:
    if len(set(map(len, rows))) > 1:
        raise ValueError(f"the rows do not all name the same columns: {sql}")
    converted = (_converted(connection, column, rows) for column in columns)
    connection.exec_driver_sql(sql, list(zip(*converted, strict=True)))


def _converted(connection: Connection, column: Column[Any], rows: Rows) -> Iterable[Any]:
    values = list(map(itemgetter(column.name), rows))
    convert = column.type.dialect_impl(connection.dialect).bind_processor(connection.dialect)
    if convert is None:
        return values
    if values[0] is None or isinstance(values[0], date | bool):  # few of these differ
        return map({value: convert(value) for value in set(values)}.__getitem__, values)
    return map(convert, values)
