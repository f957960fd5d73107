"""The jobs that take minutes for a large utility tell how far they have come. `benchmarks/scale.py` times them."""

import json
import logging
import os
import sqlite3
import zipfile
from contextlib import closing, redirect_stderr

import pytest
from alembic import command
from sqlalchemy import text

from edi_gateway.audit import check
from edi_gateway.basics import progress
from edi_gateway.basics.clock import Clock
from edi_gateway.cli import main
from edi_gateway.home import backup
from edi_gateway.home.backup import back_up, restore
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports import importing
from edi_gateway.monitoring.logs import JsonLines, logged_progress
from edi_gateway.store import schema
from edi_gateway.store.database import Database, sqlite_url
from tests.market.billing.customers import FLAT, with_flat_account
from tests.support.market import HOME


class Watcher(list):
    def __call__(self, job, done, total):
        self.append((job, done, total))

    def ended(self):
        """The jobs that were told of. Each must end at its total, which wipes the terminal's line."""
        last = {job: done == total for job, done, total in self}
        assert all(last.values()), self
        return last.keys()


@pytest.fixture
def watched(market):
    with_flat_account(market).bill(FLAT, "03-15", "04-14", 500)
    market.gateway.progress = watcher = Watcher()
    return watcher


def test_check_shows_progress(market, watched):
    assert check(market.gateway).ok
    assert watched.ended() >= {
        f"checking {w}" for w in ("the ledger", "reads against bills", "810s and 820s")
    }


def test_a_backup_shows_progress_and_has_every_index(market, watched, tmp_path):
    back_up(market.gateway, tmp_path / "backup.zip")
    assert "megabytes compressed" in watched.ended()
    with zipfile.ZipFile(tmp_path / "backup.zip") as archive:
        copy = archive.extract("gateway.db", tmp_path / "unpacked")
    with closing(sqlite3.connect(copy)) as opened:
        names = {name for (name,) in opened.execute("SELECT name FROM sqlite_master")}
    assert names >= {index.name for table in schema.metadata().sorted_tables for index in table.indexes}


def test_a_restore_shows_progress(market, watched, tmp_path):
    back_up(market.gateway, tmp_path / "backup.zip")
    watcher = Watcher()
    restore(tmp_path / "backup.zip", tmp_path / "restored", market.gateway.clock, progress=watcher)
    assert "megabytes unpacked" in watcher.ended()


@pytest.mark.sqlite_only
def test_a_backup_of_sqlite_is_not_started_again_by_a_write_beside_it(market, tmp_path, monkeypatch):
    def write_meanwhile(job, done, total):
        if job == "pages copied":
            assert done not in copied
            copied.append(done)
            market.pay(HOME, "1.00")

    monkeypatch.setattr(backup, "_PAGES_A_STEP", 100)
    copied, market.gateway.progress = [], write_meanwhile
    back_up(market.gateway, tmp_path / "backup.zip")
    with zipfile.ZipFile(tmp_path / "backup.zip") as archive:
        copy = archive.extract("gateway.db", tmp_path / "unpacked")
    with closing(sqlite3.connect(copy)) as opened:
        assert opened.execute("SELECT count(*) FROM payment").fetchall() == [(0,)]
    assert len(copied) > 1


@pytest.mark.sqlite_only
def test_a_cycle_days_loads_and_run_show_progress(market, watched, monkeypatch):
    monkeypatch.setattr(importing, "_ROWS_A_REPORT", 1)
    market.bill(FLAT, "04-14", "05-13", 500)
    market.pay(FLAT, "10.00")
    market.run()
    assert watched.ended() >= {"rows of reads read", "bills", "rows of payments read"}


@pytest.mark.sqlite_only
def test_a_command_shows_progress_on_a_terminal_and_in_a_log(market, tmp_path, monkeypatch, capsys):
    def restore_to(name):
        with pytest.raises(SystemExit, match="0"):
            main(["--home", str(tmp_path / name), "restore", str(tmp_path / "backup.zip")])
        return capsys.readouterr().err

    back_up(market.gateway, tmp_path / "backup.zip")
    monkeypatch.setattr(backup, "_MEGABYTE", 2**18)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 3600)
    assert restore_to("quickly") == ""
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    assert restore_to("slowly").startswith("megabytes unpacked: 1 of ")
    screen, terminal = os.openpty()
    with os.fdopen(screen, "rb", 0) as shown, os.fdopen(terminal, "w") as errors, redirect_stderr(errors):
        restore_to("watched")
        assert shown.read(100).startswith(b"\r\x1b[Kmegabytes unpacked: 1 of ")


def test_a_service_logs_its_progress_as_json(monkeypatch, caplog):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with caplog.at_level(logging.INFO, "edi_gateway"):
        for done in (1000, 2000):
            logged_progress()("bills", done, 2000)
    (line,) = (json.loads(JsonLines().format(record)) for record in caplog.records)
    assert line.items() >= {"event": "progress", "work": "bills", "done": 1000, "total": 2000}.items()


@pytest.fixture
def first_format(request, database, tmp_path):
    """An empty database of format 0001, of the home in `tmp_path`."""
    url = sqlite_url(tmp_path / "gateway.db")
    if database != "sqlite":
        server = request.getfixturevalue("postgres")
        url = server.url(server.new_database())
    (tmp_path / "gateway.toml").write_text(f'database_url = "{url}"\n')
    stored = Database(url, tmp_path / "locks")
    with stored.writing() as connection:
        command.upgrade(schema.alembic_config(connection), "0001")
    yield stored
    stored.engine.dispose()


def test_the_migration_shows_progress_and_pairs_each_move(first_format, tmp_path):
    # Accounts 1 and 2 are one move. The other two moves share an instant, so neither can be paired.
    events = [
        ("1", "out", 1),
        ("2", "in", 1),
        ("3", "out", 2),
        ("4", "in", 2),
        ("5", "out", 2),
        ("6", "in", 2),
    ]
    with first_format.writing() as connection:
        for number, way, hour in events:
            connection.exec_driver_sql(
                "INSERT INTO account (number, name, district, cycle, net_billing, budget_plan, tax_exempt_percent) "
                f"VALUES ('{number}', 'MADE UP', 'BHD', '1', false, false, 0)"
            )
            connection.exec_driver_sql(
                "INSERT INTO supply_event (account, sequence, start, supplier, cause, actual_read, recorded_at) "
                f"VALUES ('{number}', 1, '2022-04-01', 'pine', 'moved-{way}', false, '2022-03-30 0{hour}:00:00')"
            )
    watcher, steps = Watcher(), len(schema.versions())
    Gateway.open(tmp_path, Clock(), progress=watcher).close()
    assert watcher == [("upgrading the database", done, steps) for done in range(steps + 1)]
    with first_format.reading() as connection:
        paired = text("SELECT account, other_account FROM supply_event WHERE other_account IS NOT NULL")
        assert dict(connection.execute(paired).all()) == {"1": "2", "2": "1"}
