"""Connections and locks, the same to their callers on SQLite and PostgreSQL.

Writers take turns. On SQLite that is `BEGIN IMMEDIATE`; on PostgreSQL, one advisory lock. A *shared* writer
is the exception: on PostgreSQL several run at once, each on a batch of accounts or files that it has locked.
Readers see one consistent moment and never wait.
"""

import fcntl
import hashlib
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from types import NoneType
from typing import Any

from sqlalchemy import Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError, InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as NoFreeConnectionError

from edi_gateway.basics.errors import GatewayError, InputError

# The database itself cannot be used just now: it is down, full, locked or read-only (which psycopg calls
# an internal error). No item of work is to blame.
OUTAGES = (OperationalError, InterfaceError, InternalError, NoFreeConnectionError)

_ANY_ENGINE = {"hide_parameters": True, "query_cache_size": 2000}  # `serve` uses more than the usual 500
_AS_THEY_ARE: tuple[tuple[type, Any], ...] = ((NoneType, {None: None}.get), (bool, int), (bytes, bytes))
_WRITE_LOCK = 0
_SQLITE_WAIT_SECONDS = 600
_OLDEST_SQLITE = (3, 35)  # for RETURNING and DROP COLUMN
# A URL's own parameters come before these. A server that has gone silent is given up within two minutes.
_POSTGRES_DEFAULTS = {
    "application_name": "edi-gateway",
    "client_encoding": "utf8",
    "connect_timeout": "10",
    "keepalives_idle": "60",
    "keepalives_interval": "10",
    "keepalives_count": "6",
    "tcp_user_timeout": "120000",
}

_holding_locks: ContextVar[tuple[Connection, ...]] = ContextVar("holding_locks", default=())


class Database:
    def __init__(self, url: str, lock_folder: Path) -> None:
        self.engine = _engine(url)
        self.is_postgres = self.engine.dialect.name == "postgresql"
        self._lock_folder = lock_folder
        self._failure_mark = lock_folder / "write-failed"  # a file, so that every process knows

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            if self.is_postgres:
                connection.execution_options(isolation_level="REPEATABLE READ")
            else:
                _begin_on_sqlite(connection, "BEGIN")
            yield connection

    @contextmanager
    def writing(self, *, shared: bool = False) -> Iterator[Connection]:
        """A write that fails starts an outage. Only a commit that changes a row ends it."""
        try:
            with self._transaction(shared=shared) as connection:
                in_outage = self._failure_mark.exists()
                before = in_outage and self._changes(connection)
                yield connection
                ends_outage = in_outage and self._changes(connection) != before
        except OUTAGES:
            with suppress(OSError):
                self._lock_folder.mkdir(exist_ok=True)
                self._failure_mark.touch()
            raise
        if ends_outage:
            self._failure_mark.unlink(missing_ok=True)

    def seconds_since_failed_write(self) -> float | None:
        """None unless there is an outage."""
        try:
            return abs(time.time() - self._failure_mark.stat().st_mtime)
        except OSError:
            return None

    def write_fault(self, connection: Connection) -> str | None:
        """Why it takes no writes, as far as a reader can tell."""
        if self.is_postgres and connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on":
            return "read-only"
        return None if self.seconds_since_failed_write() is None else "writes fail"

    def _changes(self, connection: Connection) -> object:
        """A value that is different once this transaction has changed a row."""
        changes = func.txid_current_if_assigned if self.is_postgres else func.total_changes
        return connection.execute(select(changes())).scalar()

    @contextmanager
    def _transaction(self, *, shared: bool) -> Iterator[Connection]:
        with self.engine.begin() as connection:
            if not self.is_postgres:
                # SQLite's writers poll, so a busy one would starve the rest. Whoever waits holds this gate.
                with self.lock("next writer"):
                    _begin_on_sqlite(connection, "BEGIN IMMEDIATE", is_batch=shared)
            elif shared:
                connection.execute(select(func.pg_advisory_xact_lock_shared(_WRITE_LOCK)))
            else:
                connection.execute(select(func.pg_advisory_xact_lock(_WRITE_LOCK)))
            yield connection
            # A restart of the server ends a named lock without a word. Its holder must then commit nothing.
            for holder in _holding_locks.get():
                holder.exec_driver_sql("SELECT 1")

    @contextmanager
    def between_writers(self) -> Iterator[Connection]:
        """Read at a moment when every id given out is committed or given up. On PostgreSQL, writers wait."""
        with self.engine.connect() as connection:
            if self.is_postgres:
                connection.execute(select(func.pg_advisory_xact_lock(_WRITE_LOCK)))
            yield connection

    @contextmanager
    def lock(self, name: str, *, wait: bool = True) -> Iterator[bool]:
        """Hold a named lock across transactions, and tell whether it was had. It ends with its process."""
        if not self.is_postgres:
            with self.home_lock(name, wait=wait) as had:
                yield had
            return
        connection = self.engine.connect()
        token = _holding_locks.set((*_holding_locks.get(), connection))
        try:
            take = func.pg_advisory_xact_lock if wait else func.pg_try_advisory_xact_lock
            yield connection.execute(select(take(_key(name)))).scalar() is not False
        finally:
            _holding_locks.reset(token)
            with suppress(*OUTAGES):
                connection.rollback()
            connection.close()

    def home_lock(self, name: str, *, wait: bool = True) -> AbstractContextManager[bool]:
        """As `lock`, among the processes that share the home directory. It uses no connection."""
        self._lock_folder.mkdir(exist_ok=True)
        return _file_lock(self._lock_folder / f"{_key(name):x}.lock", wait=wait)


def _begin_on_sqlite(connection: Connection, begin: str, *, is_batch: bool = False) -> None:
    """Each statement keeps a copy of the pages that it changes. A batch is small enough to do that in memory."""
    if connection.info.get("is_batch", False) != is_batch:
        connection.exec_driver_sql(f"PRAGMA temp_store={'MEMORY' if is_batch else 'DEFAULT'}")
        connection.info["is_batch"] = is_batch
    connection.exec_driver_sql(begin)


def _key(name: str) -> int:
    return 1 + int.from_bytes(hashlib.blake2b(name.encode(), digest_size=7).digest())


def sqlite_url(file: Path) -> str:
    return f"sqlite:///{str(file).replace('%', '%25').replace('?', '%3F')}"


@contextmanager
def _file_lock(path: Path, *, wait: bool) -> Iterator[bool]:
    """The holder deletes the file as it leaves, so a lock counts only while its file is still the one there."""
    while True:
        with path.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                break
            if os.fstat(file.fileno()).st_nlink:
                try:
                    yield True
                finally:
                    path.unlink(missing_ok=True)
                return
    yield False


def _engine(text: str) -> Engine:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise GatewayError("the database URL is not like postgresql://user@host/name") from None
    if url.get_backend_name() == "sqlite":
        _require_capable_sqlite()
        options = {"timeout": _SQLITE_WAIT_SECONDS, "isolation_level": None}  # we say BEGIN ourselves
        engine = create_engine(url, connect_args=options, max_overflow=-1, **_ANY_ENGINE)
        event.listen(engine, "connect", _tune_sqlite)
        return engine
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise GatewayError(f"the database must be SQLite or PostgreSQL, not {url.get_backend_name()}")
    try:
        url = url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})
        engine = create_engine(url, pool_pre_ping=True, pool_size=10, max_overflow=60, **_ANY_ENGINE)
    except ImportError:
        raise GatewayError("PostgreSQL needs its driver: install edi-gateway with [postgres]") from None
    event.listen(engine, "connect", _suit_a_pooler, insert=True)
    event.listen(engine, "handle_error", lambda context: refusal_of_input(context.original_exception))
    return engine


def _require_capable_sqlite() -> None:
    if sqlite3.sqlite_version_info >= _OLDEST_SQLITE:
        with suppress(sqlite3.OperationalError), closing(sqlite3.connect(":memory:")) as trial:
            trial.execute("SELECT json('1')")
            return
    raise GatewayError(
        f"this Python has SQLite {sqlite3.sqlite_version}; the gateway needs SQLite "
        f"{'.'.join(map(str, _OLDEST_SQLITE))} or later, with its JSON functions. Install a newer one"
    )


def _suit_a_pooler(connection: Any, _record: object) -> None:
    """PgBouncer may give each transaction another server process, which lacks our prepared statements.

    A pooler shows itself by the process id that it makes up for us.
    """
    (process,) = connection.execute("SELECT pg_backend_pid()", prepare=False).fetchone()
    if process != connection.info.backend_pid:
        connection.prepare_threshold = None
    connection.rollback()


def _tune_sqlite(connection: Any, _record: object) -> None:
    # These change no value. For want of an adapter, the driver would search for one at each value that it binds.
    for kind, unchanged in _AS_THEY_ARE:
        sqlite3.register_adapter(kind, unchanged)
    # The size of page comes first, and counts only in a database that is still empty.
    sizes = (
        "page_size=16384",
        "cache_size=-65536",
        "wal_autocheckpoint=2000",
        "journal_size_limit=200000000",
    )
    for pragma in (*sizes, "journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")


def refusal_of_input(error: BaseException) -> InputError | None:
    """PostgreSQL's text holds no NUL, and its driver's error would pass for a fault of the database."""
    return InputError("text may not hold a NUL character") if "cannot contain NUL" in str(error) else None
