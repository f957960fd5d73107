"""A home, opened: its settings, clock, database and keys. Every operation starts from a `Gateway`."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Self

from edi_gateway.basics.clock import Clock
from edi_gateway.basics.errors import GatewayError
from edi_gateway.basics.progress import Progress, no_progress
from edi_gateway.home.installation import Installation
from edi_gateway.home.settings import SETTINGS_FILE, load_settings
from edi_gateway.home.settings_file import default_settings_file
from edi_gateway.home.work import Work
from edi_gateway.store import schema
from edi_gateway.store.database import Database, sqlite_url

DATABASE_FILE = "gateway.db"
LOCK_FOLDER = "locks"

_writing: ContextVar[Work | None] = ContextVar("writing", default=None)


class Gateway(Installation):
    @classmethod
    def create(
        cls, home: Path, clock: Clock, actor: str = "gateway", progress: Progress = no_progress
    ) -> Self:
        """Make a home, or whatever an existing one lacks. Nothing there is overwritten."""
        for folder in ("mailboxes", "tariffs", "feeds"):
            (home / folder).mkdir(parents=True, exist_ok=True)
        if not (home / SETTINGS_FILE).exists():
            (home / SETTINGS_FILE).write_text(default_settings_file())
        settings = load_settings(home)
        if not settings.database_url:
            (home / DATABASE_FILE).touch(mode=0o600)
        gateway = cls.open(home, clock, actor, progress)
        gateway.vault.make_key()
        return gateway

    @classmethod
    def open(cls, home: Path, clock: Clock, actor: str = "gateway", progress: Progress = no_progress) -> Self:
        home = home.absolute()
        if not (home / SETTINGS_FILE).is_file():
            raise GatewayError(
                f"{home} is not a gateway's home directory; make one with `init`, or name one with --home"
            )
        settings = load_settings(home)
        if settings.database_url:
            url = settings.database_url.get_secret_value()
        elif (home / DATABASE_FILE).exists():
            url = sqlite_url(home / DATABASE_FILE)
        else:
            raise GatewayError(
                f"{home} has no {DATABASE_FILE}; set EDI_GATEWAY_DATABASE_URL, restore a backup, or run `init`"
            )
        database = Database(url, home / LOCK_FOLDER)
        schema.upgrade(database, progress)
        gateway = cls(home, settings, database, clock, actor)
        gateway.progress = progress
        return gateway

    def close(self) -> None:
        self.database.engine.dispose()

    def acting_as(self, actor: str) -> Self:
        other = copy.copy(self)
        other.actor = actor
        return other

    @contextmanager
    def write(self, *, shared: bool = False) -> Iterator[Work]:
        """One commit. Inside another `write`, this joins it. `Database` says what `shared` means."""
        if outer := self._outer():
            yield outer
            outer.flush()
            return
        self.tariff_folder.look_again()
        with self.database.writing(shared=shared) as connection:
            work = Work(self, connection, side_by_side=shared and self.database.is_postgres)
            if work.today < work.open_from:
                raise GatewayError(
                    f"the clock says {work.today}, but the books are closed before {work.open_from}; "
                    "a closed month never changes, so leave out --now or set the clock to an open month"
                )
            token = _writing.set(work)
            try:
                yield work
                work.flush()
            finally:
                _writing.reset(token)

    @contextmanager
    def rehearse(self) -> Iterator[Work]:
        """A `write` that is undone at its end."""
        with self.write() as work:
            work.flush()
            savepoint = work.connection.begin_nested()
            try:
                yield work
                work.flush()
            finally:
                savepoint.rollback()

    @contextmanager
    def read(self) -> Iterator[Work]:
        if outer := self._outer():
            yield outer
            return
        self.tariff_folder.look_again()
        with self.database.reading() as connection:
            yield Work(self, connection)

    @property
    def is_writing(self) -> bool:
        """Inside a `write`, nothing is committed yet: no file may move on the strength of it."""
        return self._outer() is not None

    def _outer(self) -> Work | None:
        outer = _writing.get()
        return outer if outer and outer.installation.database is self.database else None
