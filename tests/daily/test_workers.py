"""Several processes on one database."""

import multiprocessing
import threading
from collections import Counter

import pytest

from edi_gateway.basics.errors import GatewayError
from edi_gateway.daily.run import EXCHANGE, run_exchange
from edi_gateway.daily.runs import Plan, lend_a_hand, list_runs, run_plan
from edi_gateway.daily.schedule.jobs import run_if_due, start_counting
from edi_gateway.demo.generator import MadeUpUtility
from edi_gateway.market.accounts import sharing
from edi_gateway.market.billing.run import bill_reads
from edi_gateway.store.database import OUTAGES
from edi_gateway.store.tables import Counter as Series
from tests.support.day import Day, ending_of, in_a_process
from tests.support.market import BAKERY, HARDWARE, HOME
from tests.support.remote import names_in
from tests.support.servers import wait_until
from transactions import parse_body, read_interchanges


def together(market, do, processes=2):
    start = multiprocessing.get_context("fork").Barrier(processes)

    def when_all_are_ready(gateway):
        start.wait()
        do(gateway)

    started = [in_a_process(market, when_all_are_ready) for _ in range(processes)]
    assert [ending_of(process) for process in started] == [0] * processes


def test_three_runs_at_once_send_everything_once_and_first_in_still_wins(market):
    day = Day(market)
    together(market, run_exchange, 3)
    day.assert_all_came_once()


def test_two_schedulers_make_one_run_of_one_time(market):
    day = Day(market)
    start_counting(market.gateway)
    market.at("03-15", "18:00")
    together(market, lambda gateway: run_if_due(gateway, "exchange"))
    assert [run.status for run in list_runs(market.gateway)] == ["done"]
    day.assert_all_came_once()


def test_two_workers_bill_each_account_once_under_numbers_of_its_own(new_market, monkeypatch):
    monkeypatch.setattr(sharing, "_BATCH", 10)
    market, utility = new_market(), MadeUpUtility(120, with_supplier=1, cycle_size=100)
    utility.first_load(market.gateway)
    utility.bring(market.gateway, 0, requests=10)
    together(market, run_exchange)
    invoices = []
    for mailbox in market.home.glob("mailboxes/*/from-utility"):
        files = [next(iter(read_interchanges(path.read_bytes()))) for path in sorted(mailbox.iterdir())]
        assert [file.envelope.control for file in files] == list(range(1, len(files) + 1))
        invoices += [
            parse_body("810", s.body) for file in files for s in file.groups[0].sets if s.type == "810"
        ]
    read = [line.split(",")[0] for line in utility.reads(0).decode().splitlines()[1:]]
    assert Counter(invoice.account for invoice in invoices) == Counter(read)
    assert len({invoice.reference for invoice in invoices}) == len(read)
    assert sum(run.counts.get("bills", 0) for run in list_runs(market.gateway)) == len(read)
    market.assert_books_agree()


@pytest.mark.postgres_only
def test_a_worker_takes_the_batch_that_another_has_not_and_then_waits_for_the_rest(market, monkeypatch):
    monkeypatch.setattr(sharing, "_BATCH", 1)
    holding, let_go, order = threading.Event(), threading.Event(), []

    def hold(work, numbers):
        holding.set()
        let_go.wait(60)
        order.append("the holder ends")
        return 0

    def work_through(work, numbers):
        order.extend(numbers)
        let_go.set()
        return 1

    holder = threading.Thread(target=sharing.in_batches, args=(market.gateway, "", [HOME], hold))
    holder.start()
    holding.wait(60)
    assert sharing.in_batches(market.gateway, "", [HOME, HARDWARE], work_through) == 2
    holder.join()
    assert order == [HARDWARE, "the holder ends", HOME]


@pytest.mark.postgres_only
def test_an_idle_worker_helps_with_billing_only_while_a_live_run_is_at_that_step(market):
    market.at("03-15").read(HARDWARE, "02-14", "03-15", 1000)
    assert not lend_a_hand(market.gateway, EXCHANGE)
    slow = Plan("exchange", [("bills", lambda gateway: threading.Event().wait(120))], shared=["bills"])
    leader = in_a_process(market, lambda gateway: run_plan(gateway, slow))
    try:
        wait_until(lambda: lend_a_hand(market.gateway, EXCHANGE), "the run to come to billing")
        (market.home / "tariffs/only-here.toml").write_text("")
        with pytest.raises(GatewayError, match="tariffs or settings are not those of"):
            lend_a_hand(market.gateway, EXCHANGE)
        (market.home / "tariffs/only-here.toml").unlink()
    finally:
        leader.kill()
    assert bill_reads(market.gateway) == 0
    assert market.balances(HARDWARE)["harbor"] == "94.95"
    wait_until(lambda: not lend_a_hand(market.gateway, EXCHANGE), "the dead run's lock to end")


def test_an_account_that_breaks_its_batch_is_set_aside_and_stops_no_other(market):
    broken = {BAKERY}

    def count(work, numbers):
        work.add_all(
            Series, [{"name": number, "last": 0} for number in numbers if not work.get(Series, number)]
        )
        return len(numbers) // (not broken.intersection(numbers))

    assert sharing.in_batches(market.gateway, "bills", [HOME, BAKERY, HARDWARE], count) == 2
    assert [(item.kind, item.account) for item in market.exceptions()] == [("account-failed", BAKERY)]
    with market.gateway.read() as work:
        assert [each.name for each in work.all(Series, Series.last == 0)] == [HOME, HARDWARE]
    broken.clear()
    assert sharing.in_batches(market.gateway, "bills", [BAKERY], count) == 1
    assert market.exceptions() == []
    with pytest.raises(ZeroDivisionError):
        sharing.in_batches(market.gateway, "bills", [HOME] * 20, lambda work, numbers: 1 // 0)


@pytest.mark.sqlite_only
def test_a_machine_without_the_homes_folders_leaves_them_to_the_one_that_has_them(new_market):
    day = Day(new_market("exchange.home_folders = false").with_sample())
    counts = day.market.run()
    assert (
        counts["bills"],
        counts["files_collected"],
        counts["files_delivered"],
        counts["feeds_loaded"],
    ) == (1, 0, 0, 0)
    assert names_in(day.market.home / "mailboxes/harbor/from-utility") == []


def test_a_named_lock_is_held_by_one_and_ends_with_its_process(market):
    def is_free():
        with market.gateway.database.lock("sample", wait=False) as had:
            return had

    def hold(gateway):
        with gateway.database.lock("sample"):
            threading.Event().wait(120)

    holder = in_a_process(market, hold)
    try:
        wait_until(lambda: not is_free(), "the other process to take the lock")
    finally:
        holder.kill()
    assert wait_until(is_free, "the lock to end")


@pytest.mark.postgres_only
def test_a_worker_that_has_lost_its_lock_commits_nothing(market, postgres):
    with pytest.raises(OUTAGES), market.gateway.database.lock("sample"), market.gateway.write() as work:
        work.add(Series, name="sample", last=1)
        named = "locktype = 'advisory' AND objid <> 0"
        postgres.execute("postgres", f"SELECT pg_terminate_backend(pid, 10000) FROM pg_locks WHERE {named}")
    with market.gateway.read() as work:
        assert work.get(Series, "sample") is None
