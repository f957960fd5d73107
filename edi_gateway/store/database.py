"""Connections and locks, the same to their callers on SQLite and PostgreSQL.

Writers take turns. On SQLite that is `BEGIN IMMEDIATE`; on PostgreSQL, one advisory lock. A *shared* writer
is the exception: on PostgreSQL several run at once, each on accounts or files that it has locked for itself.
Readers see one consistent moment and never wait.
"""

import fcntl
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError

from edi_gateway.errors import GatewayError

_WRITE_LOCK = 0
_SQLITE_WAIT_SECONDS = 600


class Database:
    def __init__(self, url: str, lock_folder: Path) -> None:
        self.engine = _engine(url)
        self.is_postgres = self.engine.dialect.name == "postgresql"
        self._lock_folder = lock_folder

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            if self.is_postgres:
                connection.execution_options(isolation_level="REPEATABLE READ")
            else:
                connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self, *, shared: bool = False) -> Iterator[Connection]:
        with self.engine.begin() as connection:
            if not self.is_postgres:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif shared:
                connection.execute(select(func.pg_advisory_xact_lock_shared(_WRITE_LOCK)))
            else:
                connection.execute(select(func.pg_advisory_xact_lock(_WRITE_LOCK)))
            yield connection

    @contextmanager
    def lock(self, name: str, *, wait: bool = True) -> Iterator[bool]:
        """Hold a named lock across transactions, and tell whether it was had. It ends with its process."""
        key = 1 + zlib.crc32(name.encode())
        if self.is_postgres:
            with self.engine.begin() as connection:
                take = func.pg_advisory_xact_lock if wait else func.pg_try_advisory_xact_lock
                yield connection.execute(select(take(key))).scalar() is not False
            return
        self._lock_folder.mkdir(exist_ok=True)
        with (self._lock_folder / f"{key}.lock").open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                had = True
            except BlockingIOError:
                had = False
            yield had


def _engine(text: str) -> Engine:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise GatewayError("the database URL is not like postgresql://user@host/name") from None
    if url.get_backend_name() == "sqlite":
        options = {"timeout": _SQLITE_WAIT_SECONDS, "isolation_level": None}  # we say BEGIN ourselves
        engine = create_engine(url, connect_args=options, hide_parameters=True, max_overflow=-1)
        event.listen(engine, "connect", _tune_sqlite)
        return engine
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise GatewayError(f"the database must be SQLite or PostgreSQL, not {url.get_backend_name()}")
    try:
        url = url.set(drivername="postgresql+psycopg")
        return create_engine(url, pool_pre_ping=True, hide_parameters=True, max_overflow=40)
    except ImportError:
        raise GatewayError("PostgreSQL needs its driver: install edi-gateway with [postgres]") from None


def _tune_sqlite(connection: Any, _record: object) -> None:
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "cache_size=-65536"):
        connection.execute(f"PRAGMA {pragma}")
