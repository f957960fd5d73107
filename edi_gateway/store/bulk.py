"""Many rows in one statement.

SQLAlchemy prepares parameters a row at a time, which costs three times what the database then does with them.
Here each column is converted whole, by its own type's converter, and the driver is handed plain tuples.
Rows that are read in bulk are converted the same way.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache, lru_cache
from itertools import chain
from operator import attrgetter, itemgetter
from typing import Any

from msgspec import json
from msgspec.structs import astuple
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

# So many rows are worth a COPY in PostgreSQL. SQLite takes them in one statement, since starting one costs it
# as much as storing a row.
_MANY = 50


def by_column(rows: Sequence[Mapping[str, Any]]) -> Columns:
    if len(set(map(len, rows))) > 1:
        raise ValueError(f"some rows name other columns than {', '.join(rows[0])}")
    return {name: list(map(itemgetter(name), rows)) for name in rows[0]}


def of_records(names: Sequence[str], records: Sequence[Any]) -> Columns:
    """Of objects that have those attributes."""
    fields = getattr(records[0], "__struct_fields__", ())
    if not fields or 2 * len(names) <= len(fields) or len(set(map(type, records))) > 1:
        return {name: list(map(attrgetter(name), records)) for name in names}
    values = list(chain.from_iterable(map(astuple, records)))  # far quicker than an attribute at a time
    return {name: values[fields.index(name) :: len(fields)] for name in names}


def insert_rows(connection: Connection, table: Table, given: Columns) -> None:
    count = len(next(iter(given.values())))
    defaults = {c.name: [c.default.arg] * count for c in table.c if isinstance(c.default, ColumnDefault)}
    same, differing = {}, {}
    for name, values in {**defaults, **given}.items():
        if values[0] != values[-1] or values.count(values[0]) != count:
            differing[name] = values
        elif values[0] is not None:  # a column that is left out is NULL
            same[name] = values
    quote, rows = connection.dialect.identifier_preparer.quote, same | differing
    into = f"{quote(table.name)} ({', '.join(map(quote, rows))})"
    if count >= _MANY and connection.dialect.name == "postgresql":
        _copy(connection, f"COPY {into} FROM STDIN", list(_tuples(connection, table, rows)))
        return
    done = _insert_many_at_once(connection, table, into, same, differing) if count >= _MANY else 0
    if done < count:
        rest = _tuples(connection, table, {name: values[done:] for name, values in rows.items()})
        marks = ", ".join([_mark(connection)] * len(rows))
        connection.exec_driver_sql(f"INSERT INTO {into} VALUES ({marks})", list(rest))


def _insert_many_at_once(
    connection: Connection, table: Table, into: str, same: Columns, differing: Columns
) -> int:
    """For SQLite. A value that all the rows share is given once in each statement. Says how many rows that took."""
    if not differing:
        return 0
    shared = next(_tuples(connection, table, {name: values[:1] for name, values in same.items()}), ())
    own, size = list(chain.from_iterable(_tuples(connection, table, differing))), _MANY * len(differing)
    statements = [(*shared, *own[at * size : (at + 1) * size]) for at in range(len(own) // size)]
    listed = ", ".join([f"({', '.join('?' * len(differing))})"] * _MANY)
    connection.exec_driver_sql(
        f"INSERT INTO {into} SELECT {'?, ' * len(shared)}* FROM (VALUES {listed})", statements
    )
    return len(statements) * _MANY


def update_rows(connection: Connection, table: Table, rows: Columns) -> None:
    key = {column.name: rows[column.name] for column in table.primary_key}
    changed = {name: values for name, values in rows.items() if name not in key}
    name, assigned = connection.dialect.identifier_preparer.quote(table.name), _equal(connection, changed)
    connection.exec_driver_sql(
        f"UPDATE {name} SET {', '.join(assigned)} WHERE {' AND '.join(_equal(connection, key))}",
        list(_tuples(connection, table, changed | key)),
    )


def delete_rows(connection: Connection, table: Table, keys: Columns) -> None:
    key = {column.name: keys[column.name] for column in table.primary_key}
    name = connection.dialect.identifier_preparer.quote(table.name)
    connection.exec_driver_sql(
        f"DELETE FROM {name} WHERE {' AND '.join(_equal(connection, key))}",
        list(_tuples(connection, table, key)),
    )


def _equal(connection: Connection, names: Iterable[str]) -> list[str]:
    return [f"{connection.dialect.identifier_preparer.quote(name)} = {_mark(connection)}" for name in names]


def _mark(connection: Connection) -> str:
    return "?" if connection.dialect.paramstyle == "qmark" else "%s"


def _copy(connection: Connection, sql: str, tuples: list[tuple[Any, ...]]) -> None:
    """PostgreSQL takes rows fastest this way, for which SQLAlchemy has no word."""
    import psycopg

    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    try:
        with driver.cursor() as cursor, cursor.copy(sql) as copy:
            for row in tuples:
                copy.write_row(row)
    except psycopg.Error as error:  # as SQLAlchemy would have raised it, so that an outage is known for one
        raise refusal_of_input(error) or DBAPIError.instance(sql, None, error, psycopg.Error) from error


def _tuples(connection: Connection, table: Table, rows: Columns) -> Iterator[tuple[Any, ...]]:
    return zip(*(converted(connection, table.c[name], values) for name, values in rows.items()), strict=True)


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
    connection: Connection, query: Any, table: Table, names: tuple[str, ...], rows: Sequence[Any]
) -> Iterator[Iterable[Any]]:
    """The values of each column. One that recurs, as dates and amounts do, is converted once."""
    by_column = query.get_execution_options().get("by_column")
    columns = map(json.decode, rows[0]) if by_column else zip(*rows, strict=True)
    for convert, values in zip(_from_driver(table, names, connection.dialect), columns, strict=True):
        yield map({v: convert(v) for v in set(values)}.__getitem__, values) if convert else values


@lru_cache(maxsize=2048)
def _to_driver(column: Column[Any], dialect: Dialect) -> Callable[[Any], Any] | None:
    return column.type.dialect_impl(dialect).bind_processor(dialect)


@lru_cache(maxsize=2048)
def _from_driver(table: Table, names: tuple[str, ...], dialect: Dialect) -> list[Callable[[Any], Any] | None]:
    return [table.c[name].type.dialect_impl(dialect).result_processor(dialect, None) for name in names]
