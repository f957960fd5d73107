"""Moving a home's data from SQLite to PostgreSQL."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from edi_gateway.basics.clock import Clock
from edi_gateway.basics.errors import GatewayError
from edi_gateway.basics.progress import Progress, no_progress
from edi_gateway.home.backup import copy_into
from edi_gateway.home.gateway import DATABASE_FILE, Gateway
from edi_gateway.home.settings import SETTINGS_FILE, load_settings
from edi_gateway.store import schema
from edi_gateway.store.database import Database, sqlite_url

_ASIDE = f"{DATABASE_FILE}.moved"


@dataclass(frozen=True)
class Moved:
    rows: int
    old_file: Path


def move_to_postgres(home: Path, clock: Clock, progress: Progress = no_progress) -> Moved:
    """Copy `gateway.db` into the empty database that the settings name, and put the file aside.

    It is put aside first, so that nothing can be written to it that the copy would miss.
    """
    live, aside = home.absolute() / DATABASE_FILE, home.absolute() / _ASIDE
    if not ((home / SETTINGS_FILE).is_file() and (live.exists() or aside.exists())):
        raise GatewayError(f"{home} is not a gateway's home directory with a {DATABASE_FILE}")
    settings = load_settings(home)
    url = settings.database_url.get_secret_value() if settings.database_url else ""
    if not url.startswith("postgres"):
        raise GatewayError(
            "set EDI_GATEWAY_DATABASE_URL to the new, empty database, as postgresql://user@host/name"
        )
    was_live = live.exists()
    if was_live:
        _put_aside(live, aside)
    try:
        with TemporaryDirectory() as locks:
            database = Database(sqlite_url(aside), Path(locks))
            with closing(Gateway(home, settings, database, clock, "move")) as old:
                schema.upgrade(database, progress)
                return Moved(copy_into(old, url, progress), aside)
    except BaseException:
        if was_live:
            aside.rename(live)
        raise


def _put_aside(live: Path, aside: Path) -> None:
    if aside.exists():
        raise GatewayError(f"{aside} is left from an earlier move; take it out of the home directory first")
    with closing(sqlite3.connect(live, timeout=0)) as connection:
        try:  # SQLite gives up its write-ahead log only when nobody else has the file open
            connection.execute("PRAGMA journal_mode=DELETE")
        except sqlite3.OperationalError:
            raise GatewayError(
                f"another process has {live} open; stop `serve` and every worker first"
            ) from None
        live.rename(aside)
