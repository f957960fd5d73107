"""Backup while running, and restore. A backup is one zip file, the same from SQLite and from PostgreSQL."""

import json
import os
import re
import shutil
import sqlite3
import time
import zipfile
import zlib
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO

from edi_gateway.basics.clock import MAINE, Clock
from edi_gateway.basics.errors import GatewayError, InputError
from edi_gateway.basics.progress import Progress, no_progress
from edi_gateway.basics.textfile import decode
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import DATABASE_FILE, Gateway
from edi_gateway.home.settings import SETTINGS_FILE, load_settings
from edi_gateway.home.work import Work
from edi_gateway.store import schema
from edi_gateway.store.copying import copy_rows, require_empty
from edi_gateway.store.database import Database, sqlite_url
from edi_gateway.store.numbers import SMALL_JUMP, skip_numbers
from outbound.tables import ControlNumber
from partners.transports.folder import HostedMailboxes, sync_folder
from stored import col

_MANIFEST = "backup.json"
_FOLDERS = ("keys", "tariffs", "mappings")
_MEGABYTE = 2**20
_PAGES_A_STEP = 2500
_DRAFT_SECONDS = 12 * 3600
_MOST_STEPS = 997  # so many small jumps fit the seven digits of an ACH trace number
_LAST_CONTROL_NUMBER = 999_999_999


@dataclass(frozen=True)
class Backup:
    file: Path
    made_at: datetime


def back_up(gateway: Gateway, file: Path) -> Backup:
    """One moment of the database, with the settings, keys, tariffs and mappings. The file appears only whole."""
    if file.exists():
        raise InputError(f"{file} is there already; a backup never overwrites", field="file")
    if not file.parent.is_dir():
        raise InputError(f"there is no folder {file.parent}", field="file")
    made_at = gateway.clock.now()
    with TemporaryDirectory(prefix=".backup-", dir=file.parent) as name:
        snapshot, draft = Path(name, DATABASE_FILE), Path(name, "backup.zip")
        _snapshot(gateway, snapshot)
        draft.touch(mode=0o600)
        with zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            archive.writestr(_MANIFEST, json.dumps({"made_at": made_at.isoformat()}))
            archive.writestr(
                SETTINGS_FILE, _without_database_url((gateway.home / SETTINGS_FILE).read_bytes())
            )
            with snapshot.open("rb") as source, archive.open(DATABASE_FILE, "w", force_zip64=True) as packed:
                _copy(source, packed, snapshot.stat().st_size, "megabytes compressed", gateway.progress)
            for path in sorted(each for folder in _FOLDERS for each in (gateway.home / folder).rglob("*")):
                if path.is_file():
                    archive.write(path, path.relative_to(gateway.home))
        _sync(draft)
        draft.rename(file)
    sync_folder(file.parent)
    return Backup(file, made_at)


def daily_backup(gateway: Gateway) -> int:
    """Older ones are deleted only once today's is whole."""
    settings = gateway.settings.schedule
    if not settings.backup_folder:
        return 0
    folder = gateway.home / settings.backup_folder
    folder.mkdir(mode=0o700, exist_ok=True)
    file = folder / f"gateway-{gateway.clock.today()}.zip"
    with gateway.database.lock("daily backup"):
        if file.exists():
            return 0
        for draft in folder.glob(".backup-*"):  # of one that was killed
            if draft.stat().st_mtime < time.time() - _DRAFT_SECONDS:
                shutil.rmtree(draft)
        back_up(gateway, file)
        # One that is dated later is from a clock that was ahead, and must not push today's out.
        so_far = sorted(each for each in folder.glob("gateway-????-??-??.zip") if each <= file)
        for old in so_far[: -settings.backups_kept]:
            old.unlink()
    return 1


def restore(
    file: Path, home: Path, clock: Clock, *, same_numbers: bool = False, progress: Progress = no_progress
) -> Backup:
    """Make a new home from a backup: on SQLite, or in the empty database that EDI_GATEWAY_DATABASE_URL names.

    Partners may have had files that the backup knows nothing of. So numbering jumps ahead, unless `same_numbers`.
    """
    if home.exists() and any(home.iterdir()):
        raise InputError(
            f"{home} is not empty; restore into a new home directory, and keep the old one", field="home"
        )
    home.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".restore-", dir=home) as name:
        draft = Path(name).absolute()
        made_at = _unpack(file, draft, progress)
        settings = load_settings(draft)
        database = Database(sqlite_url(draft / DATABASE_FILE), draft / "locks")
        with closing(Gateway(draft, settings, database, clock, "restore")) as unpacked:
            schema.upgrade(database, progress)
            with unpacked.write() as work:
                hosted = [p.id for p in work.partners.values() if p.profile.transport.kind != "sftp"]
                if not same_numbers:
                    _skip_ahead(work, made_at, _steps_ahead(file))
            if settings.database_url:
                copy_into(unpacked, settings.database_url.get_secret_value(), progress)
        for part in (*_FOLDERS, *([] if settings.database_url else [DATABASE_FILE]), SETTINGS_FILE):
            (draft / part).rename(home / part)  # the settings last: they are what makes a folder a home
    Gateway.create(home, clock).close()
    for partner in hosted:
        HostedMailboxes(home).make(partner)
    sync_folder(home)
    return Backup(file, made_at)


def copy_into(gateway: Gateway, url: str, progress: Progress) -> int:
    """Copy one moment of the gateway's database into an empty one, in one commit. Say how many rows."""
    with TemporaryDirectory() as locks:
        target = Database(url, Path(locks))
        try:
            schema.upgrade(target)
            if not target.is_postgres:  # a write-ahead log would hold the whole copy a second time
                with target.engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode=DELETE")
            with target.writing() as into, gateway.database.reading() as source:
                require_empty(into)
                return copy_rows(source, into, progress)
        finally:
            target.engine.dispose()


def _snapshot(gateway: Gateway, file: Path) -> None:
    if gateway.database.is_postgres:
        copy_into(gateway, sqlite_url(file.absolute()), gateway.progress)
        return

    def copied(_status: int, left: int, total: int) -> None:
        gateway.progress("pages copied", total - left, total)

    with gateway.database.reading() as connection, closing(sqlite3.connect(file)) as copy:
        source = connection.connection.driver_connection
        assert source is not None
        try:
            # A first read fixes the moment. Without it, each write beside the copy would start it again.
            source.execute("SELECT 1 FROM sqlite_master").fetchall()
            source.backup(copy, pages=_PAGES_A_STEP, progress=copied)
        except sqlite3.Error as error:
            raise GatewayError(f"the database could not be copied: {error}") from None


def _copy(source: IO[bytes], target: IO[bytes], size: int, job: str, progress: Progress) -> None:
    for done, megabyte in enumerate(iter(partial(source.read, _MEGABYTE), b""), 1):
        target.write(megabyte)
        progress(job, done, -(-size // _MEGABYTE))


def _without_database_url(settings: bytes) -> bytes:
    """It may hold a password, and a trial restore must never find its way to the live database."""
    text = decode(settings, SETTINGS_FILE)
    return re.sub(r"""(?m)^[ \t]*["']?database_url["']?[ \t]*=.*\n?""", "", text).encode()


def _unpack(file: Path, folder: Path, progress: Progress) -> datetime:
    for each in _FOLDERS:
        (folder / each).mkdir(mode=0o700 if each == "keys" else 0o777)
    try:
        with zipfile.ZipFile(file) as archive:
            made_at = datetime.fromisoformat(json.loads(archive.read(_MANIFEST))["made_at"])
            files = [PurePosixPath(name) for name in archive.namelist() if not name.endswith("/")]
            ours = [
                str(p) for p in files if len(p.parts) > 1 and p.parts[0] in _FOLDERS and ".." not in p.parts
            ]
            for name in (SETTINGS_FILE, DATABASE_FILE, *ours):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).touch(
                    mode=0o600 if name == DATABASE_FILE or name.startswith("keys/") else 0o666
                )
                with archive.open(name) as packed, (folder / name).open("wb") as unpacked:
                    _copy(packed, unpacked, archive.getinfo(name).file_size, "megabytes unpacked", progress)
                _sync(folder / name)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, RuntimeError):
        raise InputError(f"{file} is damaged, or is not a backup of a gateway", field="file") from None
    return made_at


def _steps_ahead(backup: Path) -> int:
    """How far numbering jumps: differently for each restore of one backup.

    A list beside the backup keeps the jumps taken. In case that is lost, or the backup is a copy, the choice
    starts from the machine's clock.
    """
    taken, record = [], backup.with_name(f"{backup.name}.restores")
    with suppress(OSError):
        taken = record.read_text(errors="replace").split()
    start = int(time.time())
    choices = [(start + n) % _MOST_STEPS + 1 for n in range(_MOST_STEPS)]
    steps = next((each for each in choices if str(each) not in taken), choices[0])
    with suppress(OSError), record.open("a") as opened:
        opened.write(f"{steps}\n")
    return steps


def _skip_ahead(work: Work, made_at: datetime, steps: int) -> None:
    counted = {(each.partner, each.test) for each in work.all(ControlNumber)}
    unused = [(p, test) for p in work.partners for test in (False, True) if (p, test) not in counted]
    work.add_all(ControlNumber, [{"partner": p, "test": test, "last": 0, "skipped": 0} for p, test in unused])
    jump = steps * SMALL_JUMP
    if work.count(ControlNumber, ControlNumber.last > _LAST_CONTROL_NUMBER - jump - SMALL_JUMP):
        raise GatewayError(f"control numbers cannot jump by {jump:,} within ISA13's nine digits")
    work.update(ControlNumber, last=col(ControlNumber.last) + jump, skipped=col(ControlNumber.skipped) + jump)
    skip_numbers(work.connection, steps)
    cause = f"this gateway was restored from a backup of {made_at.astimezone(MAINE):%Y-%m-%d %H:%M}"
    fix = (
        "No 810, 820 or ACH file leaves while this is open. Give `reconcile` every ACH and X12 file that left after "
        "the backup, or suppliers will be paid and billed twice. Then close this, and load the later feeds again."
    )
    work.flag(Trouble("restored", made_at.isoformat(), cause, fix))


def _sync(file: Path) -> None:
    with file.open("rb") as opened:
        os.fsync(opened.fileno())
