"""Copying every row from one database to another of either kind: for backups, restores and the move."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Table, func, select, text

from edi_gateway.basics.errors import GatewayError
from edi_gateway.basics.progress import Progress
from edi_gateway.store.bulk import insert_rows
from edi_gateway.store.schema import metadata

_ROWS_AT_ONCE = 2000
_FILES_AT_ONCE = 5  # a row that holds a whole file can be large


def require_empty(connection: Connection) -> None:
    for table in metadata().sorted_tables:
        if connection.execute(select(1).select_from(table).limit(1)).first():
            raise GatewayError(f"that database is in use: its table {table.name} has rows. Name an empty one")


def copy_rows(source: Connection, target: Connection, progress: Progress) -> int:
    """Both are in the current format, and the target is empty. Say how many rows."""
    tables = metadata().sorted_tables
    counts = {table: _count(source, table) for table in tables}
    done, total = 0, sum(counts.values())
    for table in tables:
        size = _FILES_AT_ONCE if "compressed" in table.c else _ROWS_AT_ONCE
        query = select(table).order_by(*table.primary_key).execution_options(yield_per=size)
        with _indexed_afterward(target, table):
            for rows in source.execute(query).partitions():
                insert_rows(target, table, dict(zip(table.c.keys(), zip(*rows, strict=True), strict=True)))
                done += len(rows)
                progress("rows copied", done, total)
        if _count(target, table) != counts[table]:
            raise GatewayError(f"the copy of table {table.name} does not have its {counts[table]:,} rows")
        _continue_numbering(target, table)
    return total


@contextmanager
def _indexed_afterward(connection: Connection, table: Table) -> Iterator[None]:
    """SQLite sorts a whole index quickly. Row by row, it slows down once the index outgrows its cache."""
    stored = text(
        "SELECT name, sql FROM sqlite_master WHERE type = 'index' AND tbl_name = :table AND sql <> ''"
    )
    on_sqlite = connection.dialect.name == "sqlite"
    indexes = connection.execute(stored, {"table": table.name}).all() if on_sqlite else []
    for name, _ in indexes:
        connection.exec_driver_sql(f'DROP INDEX "{name}"')
    yield
    for _, definition in indexes:
        connection.exec_driver_sql(definition)


def _count(connection: Connection, table: Table) -> int:
    return connection.execute(select(func.count()).select_from(table)).scalar_one()


def _continue_numbering(connection: Connection, table: Table) -> None:
    """PostgreSQL numbers rows from a sequence, which knows nothing of those that came with their numbers."""
    if connection.dialect.name == "postgresql":
        if (column := table.autoincrement_column) is not None:
            sequence = func.pg_get_serial_sequence(f'"{table.name}"', column.name)
            connection.execute(select(func.setval(sequence, func.coalesce(func.max(column), 0) + 1, False)))
        connection.execute(text(f'ANALYZE "{table.name}"'))
