"""Backup, restore, the move to PostgreSQL, and what the store gives back."""

import stat
import threading
import zipfile
from collections import Counter
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from sqlalchemy import select
from sqlalchemy.exc import StatementError

from edi_gateway.basics.clock import Clock
from edi_gateway.basics.errors import GatewayError, InputError
from edi_gateway.daily.exception_handling import close
from edi_gateway.daily.schedule.jobs import run_job
from edi_gateway.exchange.tables import ConnectionAttempt
from edi_gateway.home.backup import back_up, daily_backup, restore
from edi_gateway.home.moving import move_to_postgres
from edi_gateway.market.suppliers.tables import Fee
from edi_gateway.store.schema import metadata
from tests.support.day import Day
from tests.support.market import BAKERY, HARDWARE, Market, day
from tests.support.remote import names_in
from transactions.documents import Invoice

one_database = pytest.mark.sqlite_only


def every_row(market):
    with market.gateway.read() as work:
        return {table.name: Counter(work.rows(select(table))) for table in metadata().sorted_tables}


@pytest.fixture
def reopen(request):
    """The market of a home that is there already."""

    def market_of(home, like):
        market = Market(home)
        request.addfinalizer(market.gateway.close)
        market.gateway.clock.fixed = like.gateway.clock.fixed
        for partner, played in like.suppliers.items():
            played._mailbox = home / "mailboxes" / partner
        market.suppliers, market._numbers = like.suppliers, like._numbers
        return market

    return market_of


def test_a_backup_made_during_a_change_is_the_moment_before_it(market, tmp_path, reopen):
    Day(market)
    market.run()
    (market.home / "tariffs/notes.txt").write_text("kept")
    before, file = every_row(market), tmp_path / "backup.zip"
    with market.gateway.write() as work:
        work.add(ConnectionAttempt, mailbox="pine", purpose="test", at=work.now)
        beside = threading.Thread(target=back_up, args=(market.gateway, file))
        beside.start()
        beside.join()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    restore(file, tmp_path / "new", Clock(), same_numbers=True)
    assert "database_url" not in (tmp_path / "new/gateway.toml").read_text()
    assert stat.S_IMODE((tmp_path / "new/keys/secret.key").stat().st_mode) == 0o600
    assert (tmp_path / "new/tariffs/notes.txt").read_text() == "kept"
    restored = reopen(tmp_path / "new", market)
    assert every_row(restored) == before
    assert restored.run()["files_delivered"] == 0
    restored.assert_books_agree()


def test_after_a_restore_no_number_that_may_have_been_used_is_used_again(
    market, tmp_path, reopen, database, request, monkeypatch
):
    back_up(market.gateway, tmp_path / "backup.zip")
    market.bill(HARDWARE, "02-14", "03-15", 1000)
    assert [each.reference for each in market.received("harbor", Invoice)] == ["B0000001"]
    if database == "postgres":
        server = request.getfixturevalue("postgres")
        monkeypatch.setenv("EDI_GATEWAY_DATABASE_URL", server.url(server.new_database()))
    restore(tmp_path / "backup.zip", tmp_path / "new", Clock())
    restored = reopen(tmp_path / "new", market)
    assert (restored.home / "gateway.db").exists() == (database == "sqlite")
    assert [item.kind for item in restored.exceptions()] == ["restored"]
    restored.bill(HARDWARE, "02-14", "03-15", 1000)
    assert restored.received("harbor") == []
    close(restored.gateway, [restored.exceptions()[0].id], "nothing left")
    restored.run()
    (name,), (invoice,) = (
        names_in(restored.home / "mailboxes/harbor/from-utility"),
        restored.received("harbor"),
    )
    assert int(name.split("-")[1]) > 10_000 and int(invoice.reference[1:]) > 1_000_000
    restored.assert_books_agree()


@one_database
def test_nothing_is_overwritten_and_a_damaged_backup_makes_no_home(market, tmp_path, cli):
    file, new = tmp_path / "backup.zip", tmp_path / "new"
    assert [cli(market.home, "backup", file)[0] for _ in range(2)] == [0, 1]
    assert "is not empty" in cli(market.home, "restore", file)[1]
    whole = file.read_bytes()
    middle = len(whole) // 2
    for damaged in (whole[:middle], whole[:middle] + bytes(20) + whole[middle + 20 :], b""):
        (tmp_path / "damaged.zip").write_bytes(damaged)
        with pytest.raises(InputError, match="is damaged"):
            restore(tmp_path / "damaged.zip", new, Clock())
        assert names_in(new) == []
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("keys/../../../stray", "")
    assert cli(new, "restore", file)[0] == 0
    assert not list(tmp_path.rglob("stray"))
    assert cli(new, "check")[0] == 0


@one_database
def test_housekeeping_keeps_so_many_daily_backups_and_drops_only_idle_records(new_market, cli):
    market = new_market('[schedule]\nbackup_folder = "backups"\nbackups_kept = 2\nkeep_idle_days = 1')
    run_job(market.gateway, "delivery")
    market.run()
    for date in ("03-01", "03-02", "03-03", "03-03"):
        run_job(market.at(date).gateway, "housekeeping")
    assert names_in(market.home / "backups") == ["gateway-2022-03-02.zip", "gateway-2022-03-03.zip"]
    _, listed = cli(market.home, "runs", "--all")
    assert "exchange" in listed
    assert "delivery" not in listed


@one_database
def test_a_home_moves_to_postgres_whole_and_carries_on(market, postgres, monkeypatch, reopen, cli):
    Day(market)
    market.run()
    before = every_row(market)
    assert "set EDI_GATEWAY_DATABASE_URL" in cli(market.home, "move-to-postgres")[1]
    monkeypatch.setenv("EDI_GATEWAY_DATABASE_URL", postgres.url(postgres.new_database()))
    with pytest.raises(GatewayError, match="another process has"):
        move_to_postgres(market.home, Clock())
    market.gateway.close()
    assert cli(market.home, "move-to-postgres")[0] == 0
    assert [path.name for path in market.home.glob("gateway.db*")] == ["gateway.db.moved"]
    moved = reopen(market.home, market)
    assert every_row(moved) == before
    assert moved.ask("pine", "enroll", BAKERY).action == "enroll-accepted"
    assert names_in(moved.home / "mailboxes/pine/from-utility")[-1] == "pine-000000004-814.x12"
    moved.assert_books_agree()


@one_database
def test_a_move_into_a_database_that_is_in_use_leaves_both_as_they_were(
    market, postgres, tmp_path, monkeypatch
):
    url = postgres.url(postgres.new_database())
    Market(tmp_path / "other", database_url=url).with_sample().gateway.close()
    market.gateway.close()
    monkeypatch.setenv("EDI_GATEWAY_DATABASE_URL", url)
    with pytest.raises(GatewayError, match="is in use"):
        move_to_postgres(market.home, Clock())
    assert market.account(HARDWARE).supplier == "harbor"


@pytest.mark.parametrize("rows", [1, 200], ids=["one row", "in bulk"])
def test_decimals_instants_and_text_come_back_exactly(market, rows):
    amount, note = Decimal("-90071992547409.93"), "tab\t, \\N, 'quote', é and \n"
    instant = datetime(2022, 11, 6, 1, 30, 0, 1, timezone(timedelta(hours=-5)))
    fee = {"partner": "pine", "dated": day("03-01"), "kind": "credit", "amount": amount, "note": note}
    with market.gateway.write() as work:
        work.add_all(Fee, [fee] * rows)
        work.add_all(ConnectionAttempt, [{"mailbox": "", "purpose": "test", "at": instant}] * rows)
    with market.gateway.read() as work:
        assert {(str(each.amount), each.note, each.account) for each in work.all(Fee)} == {
            (str(amount), note, None)
        }
        assert {each.at for each in work.all(ConnectionAttempt)} == {datetime(2022, 11, 6, 6, 30, 0, 1, UTC)}
    for table, row in (
        (Fee, fee | {"amount": Decimal("0.001")}),
        (ConnectionAttempt, {"mailbox": "", "purpose": "test", "at": instant.replace(tzinfo=None)}),
    ):
        with pytest.raises((StatementError, ValueError)), market.gateway.write() as work:
            work.add_all(table, [row] * rows)


@one_database
def test_a_backup_from_a_clock_that_was_ahead_does_not_push_out_todays(new_market):
    market = new_market('[schedule]\nbackup_folder = "backups"\nbackups_kept = 1\n')
    for moment in ("12-01", "03-02", "03-03"):
        daily_backup(market.at(moment).gateway)
    assert names_in(market.home / "backups") == ["gateway-2022-03-03.zip", "gateway-2022-12-01.zip"]
