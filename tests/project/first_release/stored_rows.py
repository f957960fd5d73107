"""The recorded home's rows: put into PostgreSQL at format 0001, and read back from any format."""

from collections import Counter
from contextlib import contextmanager
from datetime import UTC, datetime

from alembic import command
from sqlalchemy import MetaData, create_engine, func, select, text

from edi_gateway.store import schema


@contextmanager
def connected(url):
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    try:
        with engine.begin() as connection:
            if connection.dialect.name == "postgresql":
                connection.execute(text("SET TIME ZONE 'UTC'"))  # SQLite's times are UTC, and do not say so
            yield connection
    finally:
        engine.dispose()


def _tables(connection):
    metadata = MetaData()
    metadata.reflect(connection)
    return {table.name: table for table in metadata.sorted_tables if table.name != "alembic_version"}


def format_of(url):
    with connected(url) as connection:
        return schema.stored_version(connection)


def rows_of(url):
    """By table, each row as a dictionary."""
    with connected(url) as connection:
        return {
            name: [
                dict(row) for row in connection.execute(select(table).order_by(*table.primary_key)).mappings()
            ]
            for name, table in _tables(connection).items()
        }


def put_in_format_0001(rows, url):
    """Fill an empty PostgreSQL database as the first release's `move-to-postgres` would."""
    with connected(url) as connection:
        command.upgrade(schema.alembic_config(connection), "0001")
        for name, table in _tables(connection).items():
            if rows[name]:
                connection.execute(table.insert(), rows[name])
            if (column := table.autoincrement_column) is not None:
                sequence = func.pg_get_serial_sequence(f'"{name}"', column.name)
                connection.execute(
                    select(func.setval(sequence, func.coalesce(func.max(column), 0) + 1, False))
                )


def lost_rows(before, url, moved):
    """By table, the rows of `before` that the database no longer holds. New rows and columns do not count."""
    lost = {}
    with connected(url) as connection:
        tables = _tables(connection)
        for name, rows in before.items():
            if rows:
                query = moved[name](tables) if name in moved else select(tables[name])
                now = connection.execute(query).mappings().all()
                lost[name] = list(_tally(rows, rows[0]) - _tally(now, rows[0]))
    return {name: rows for name, rows in lost.items() if rows}


def _tally(rows, columns):
    return Counter(tuple(_comparable(row[column]) for column in columns) for row in rows)


def _comparable(value):
    if isinstance(value, datetime):
        return value.replace(tzinfo=value.tzinfo or UTC)
    return repr(value) if isinstance(value, dict | list) else value
