"""Many rows in one statement.

SQLAlchemy prepares parameters a row at a time, which costs three times what the database then does with them.
Here each column is converted whole, by its own type's converter, and the driver is handed plain tuples.
Rows that are read in bulk are converted the same way.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache, lru_cache
from itertools import chain, islice, repeat
from operator import is_not, itemgetter
from typing import Any

from msgspec import json
from sqlalchemy import (
    Column,
    ColumnDefault,
    Connection,
    Dialect,
    LargeBinary,
    Table,
    func,
    select,
    type_coerce,
)
from sqlalchemy.exc import DBAPIError
from sqlalchemy.types import NullType

from edi_gateway.store.columns import Scaled
from edi_gateway.store.database import refusal_of_input
from outbound.packed import Packed

Columns = Mapping[str, Sequence[Any]]  # the values of each, all of one length

_WORTH_A_COPY = 50
_ROWS_A_STATEMENT = 50  # for SQLite, starting a statement costs as much as storing a row


def by_column(rows: Sequence[Mapping[str, Any]]) -> Columns:
    if len(set(map(len, rows))) > 1:
        raise ValueError(f"some rows name other columns than {', '.join(rows[0])}")
    return {name: list(map(itemgetter(name), rows)) for name in rows[0]}


def insert_rows(connection: Connection, table: Table, rows: Columns) -> None:
    count = len(next(iter(rows.values())))
    defaults = {c.name: [c.default.arg] * count for c in table.c if isinstance(c.default, ColumnDefault)}
    # A column that is left out is NULL.
    rows = {name: values for name, values in {**defaults, **rows}.items() if _has_any(values)}
    quote, columns = connection.dialect.identifier_preparer.quote, [table.c[name] for name in rows]
    names, marks = ", ".join(quote(c.name) for c in columns), ", ".join([_mark(connection)] * len(columns))
    if connection.dialect.name == "postgresql" and count >= _WORTH_A_COPY:
        _copy(connection, f"COPY {quote(table.name)} ({names}) FROM STDIN", columns, rows)
    else:
        sql = f"INSERT INTO {quote(table.name)} ({names}) VALUES "
        values = chain.from_iterable(_tuples(connection, columns, rows))
        for together, times in zip((_ROWS_A_STATEMENT, 1), divmod(count, _ROWS_A_STATEMENT), strict=True):
            if times:
                connection.exec_driver_sql(
                    sql + ", ".join([f"({marks})"] * together),
                    [tuple(islice(values, together * len(columns))) for _ in range(times)],
                )


def update_rows(connection: Connection, table: Table, rows: Columns) -> None:
    quote, key = connection.dialect.identifier_preparer.quote, list(table.primary_key)
    changed = [table.c[name] for name in rows if not table.c[name].primary_key]

    def equal(columns: list[Column[Any]]) -> list[str]:
        return [f"{quote(column.name)} = {_mark(connection)}" for column in columns]

    sql = f"UPDATE {quote(table.name)} SET {', '.join(equal(changed))} WHERE {' AND '.join(equal(key))}"
    connection.exec_driver_sql(sql, list(_tuples(connection, changed + key, rows)))


def delete_rows(connection: Connection, table: Table, keys: Columns) -> None:
    quote, key = connection.dialect.identifier_preparer.quote, list(table.primary_key)
    where = " AND ".join(f"{quote(column.name)} = {_mark(connection)}" for column in key)
    connection.exec_driver_sql(
        f"DELETE FROM {quote(table.name)} WHERE {where}", list(_tuples(connection, key, keys))
    )


def _has_any(values: Sequence[Any]) -> bool:
    return values[0] is not None or any(map(is_not, values, repeat(None)))


def _mark(connection: Connection) -> str:
    return "?" if connection.dialect.paramstyle == "qmark" else "%s"


def _copy(connection: Connection, sql: str, columns: list[Column[Any]], rows: Columns) -> None:
    """PostgreSQL takes rows fastest this way, for which SQLAlchemy has no word."""
    import psycopg

    tuples, driver = list(_tuples(connection, columns, rows)), connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    try:
        with driver.cursor() as cursor, cursor.copy(sql) as copy:
            for row in tuples:
                copy.write_row(row)
    except psycopg.Error as error:  # as SQLAlchemy would have raised it, so that an outage is known for one
        raise refusal_of_input(error) or DBAPIError.instance(sql, None, error, psycopg.Error) from error


def _tuples(connection: Connection, columns: list[Column[Any]], rows: Columns) -> Iterator[tuple[Any, ...]]:
    return zip(*(converted(connection, column, rows[column.name]) for column in columns), strict=True)


def converted(connection: Connection, column: Column[Any], values: Sequence[Any]) -> Iterable[Any]:
    """As the driver takes them."""
    convert = _to_driver(column, connection.dialect)
    if convert is None:
        return values
    if values[0] is None or isinstance(values[0], date | bool):  # few of these differ
        return map({value: convert(value) for value in set(values)}.__getitem__, values)
    return (isinstance(column.type, Scaled) and column.type.all_stored(values)) or map(convert, values)


@cache
def unconverted(table: Table, names: tuple[str, ...], on_sqlite: bool) -> Any:
    """A query for some columns as the driver gives them. `columns_of` converts its result.

    SQLite's driver is slow over each value, so where it can, SQLite gives each column whole, as JSON.
    """
    columns = [table.c[name] for name in names]
    if on_sqlite and not any(isinstance(each.type, LargeBinary | Packed) for each in columns):
        return select(*map(func.json_group_array, columns)).execution_options(by_column=True)
    return select(*(type_coerce(each, NullType()) for each in columns))


def columns_of(
    connection: Connection, query: Any, table: Table, names: Sequence[str], rows: Sequence[Any]
) -> Iterator[Iterable[Any]]:
    """The values of each column. One that recurs, as dates and amounts do, is converted once."""
    by_column = query.get_execution_options().get("by_column")
    columns = map(json.decode, rows[0]) if by_column else zip(*rows, strict=True)
    for name, values in zip(names, columns, strict=True):
        convert = _from_driver(table.c[name], connection.dialect)
        yield map({v: convert(v) for v in set(values)}.__getitem__, values) if convert else values


@lru_cache(maxsize=2048)
def _to_driver(column: Column[Any], dialect: Dialect) -> Callable[[Any], Any] | None:
    return column.type.dialect_impl(dialect).bind_processor(dialect)


@lru_cache(maxsize=2048)
def _from_driver(column: Column[Any], dialect: Dialect) -> Callable[[Any], Any] | None:
    return column.type.dialect_impl(dialect).result_processor(dialect, None)
