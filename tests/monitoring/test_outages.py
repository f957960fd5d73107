"""A database that takes no writes, a clock that is put back, and writers that keep others waiting."""

import os
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import timedelta
from functools import partial

import pytest
from anyio.to_thread import current_default_thread_limiter

from edi_gateway.basics.clock import Clock
from edi_gateway.basics.errors import GatewayError
from edi_gateway.daily.runs import list_runs
from edi_gateway.daily.schedule import service
from edi_gateway.daily.schedule.jobs import is_last_call_late, run_if_due, start_counting
from edi_gateway.daily.schedule.service import OutageWatch, background
from edi_gateway.exchange import intake, receiving
from edi_gateway.exchange.collecting import collect
from edi_gateway.exchange.connections import list_attempts
from edi_gateway.exchange.glancing import glance_at_hosted_mailboxes
from edi_gateway.exchange.tables import InboundFile, InboundInterchange
from edi_gateway.monitoring.health import health
from edi_gateway.monitoring.metrics import metrics_text
from edi_gateway.web import app
from tests.support.day import Day
from tests.support.market import HOME, Market
from tests.support.remote import on_openssh
from tests.support.servers import wait_until
from tests.web.api.served import Served

one_database = pytest.mark.sqlite_only
DOWN = "edi_gateway_database_up 0.0"

# What the server itself raises when its disk is full, at each change to any table.
_FILL = """
CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
DO $$ DECLARE name text; BEGIN FOR name IN SELECT tablename FROM pg_tables WHERE schemaname = 'public' LOOP
  EXECUTE format('CREATE TRIGGER no_room BEFORE INSERT OR UPDATE ON %I FOR EACH ROW EXECUTE FUNCTION no_room()', name);
END LOOP; END $$
"""
_FAULTS = {
    "full": (_FILL, "DROP FUNCTION no_room CASCADE"),
    "read-only": (
        "ALTER DATABASE {} SET default_transaction_read_only = on",
        "ALTER DATABASE {} RESET default_transaction_read_only",
    ),
}


class SettableClock(Clock):
    def now(self):
        return self.instant


def alter(postgres, market, sql):
    name = market.gateway.database.engine.url.database
    postgres.execute("postgres" if "{}" in sql else name, sql.replace("{}", name))
    market.gateway.close()


@pytest.mark.postgres_only
@pytest.mark.parametrize("fault", _FAULTS)
def test_an_outage_in_which_reads_work_lasts_until_a_write_is_committed(new_market, postgres, webhook, fault):
    market = new_market()
    gateway, (begin, end) = market.gateway, _FAULTS[fault]
    start_counting(gateway)
    watch, delivery = OutageWatch(gateway, seconds=0), partial(run_if_due, gateway, "delivery")
    market.at("03-01", "09:01")
    alter(postgres, market, begin)
    try:
        for _ in range(2):
            watch.attempt("delivery", delivery)
            watch.attempt("exchange", partial(run_if_due, gateway, "exchange"))  # not due: it only reads
            with gateway.write():  # a commit that changes nothing
                pass
            assert health(gateway).status == "down"
        assert DOWN in metrics_text(gateway)
    finally:
        alter(postgres, market, end)
    (alert,) = webhook.alerts
    assert ("disk_full" if fault == "full" else "read-only transaction") in alert["subject"]
    assert not health(gateway).ok
    watch.attempt("probe", watch.probe)
    assert health(gateway).ok
    assert not watch.probe()


@one_database
def test_a_fault_that_keeps_a_job_from_recording_it_is_announced(new_market, webhook):
    market = new_market()
    gateway, locks = market.gateway, market.home / "locks"
    start_counting(gateway)
    watch, delivery = OutageWatch(gateway, seconds=0), partial(run_if_due, gateway, "delivery")
    market.at("03-01", "09:01")
    watch.attempt("delivery", lambda: 1 / 0)  # the job's own fault, while writes work
    assert webhook.alerts == []
    locks.rmdir()
    locks.touch()
    for _ in range(2):
        watch.attempt("delivery", delivery)
    (alert,) = webhook.alerts
    assert alert["subject"].startswith(f"EDI Gateway is stopped: {locks}")
    locks.unlink()
    watch.attempt("probe", watch.probe)
    assert not watch.probe()


@one_database
def test_health_is_down_while_the_gateway_may_not_write_its_locks(new_market, monkeypatch):
    gateway = new_market().gateway
    start_counting(gateway)
    monkeypatch.setattr(os, "access", lambda path, mode: path.name != "locks")  # no mode would stop root
    assert (health(gateway).status, health(gateway).checks["disk"]) == ("down", "read-only")


@pytest.mark.postgres_only
def test_an_unreachable_database_can_be_scraped_with_a_token_that_was_good(new_market, postgres, cli):
    market = new_market()
    with Served(market) as api:
        assert "edi_gateway_database_up 1.0" in api.get("/metrics").text
        name = market.gateway.database.engine.url.database
        alter(postgres, market, "ALTER DATABASE {} ALLOW_CONNECTIONS false")
        try:
            scraped = api.get("/metrics")
            assert (scraped.status_code, DOWN in scraped.text) == (200, True)
            assert api.get("/me").status_code == 503
            assert (
                api.client.get("/api/v1/metrics", headers={"Authorization": "Bearer no"}).status_code == 503
            )
            assert api.client.head("/healthz").status_code == 503
            assert DOWN in cli(market.home, "health", "--metrics")[1]
        finally:
            postgres.execute("postgres", f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


@one_database
def test_health_answers_while_every_request_thread_is_taken_and_when_the_database_hangs(
    new_market, monkeypatch
):
    with Served(new_market()) as api, ThreadPoolExecutor(1) as caller:
        threads, writer = api.client.portal.call(current_default_thread_limiter), object()
        api.client.portal.call(setattr, threads, "total_tokens", 1)
        api.client.portal.call(threads.acquire_on_behalf_of, writer)
        try:
            with api.market.gateway.write():
                assert caller.submit(api.client.head, "/healthz").result(30).status_code == 200
        finally:
            api.client.portal.call(threads.release_on_behalf_of, writer)
        answered = threading.Event()
        monkeypatch.setattr(app, "_HEALTH_SECONDS", 0.01)
        monkeypatch.setattr(app, "health", lambda gateway: answered.wait())
        reply = api.client.get("/healthz")
        answered.set()
        assert (reply.status_code, reply.json()["checks"]["database"]) == (503, "no answer")


@one_database
def test_jobs_still_wake_after_the_clock_is_put_back(new_market, monkeypatch):
    monkeypatch.setattr(service, "_LOOK_AGAIN_SECONDS", 0.1)
    gateway, clock = new_market().gateway, SettableClock()
    clock.instant, gateway.clock = gateway.clock.now(), clock
    start_counting(gateway)
    with background(gateway):
        clock.instant -= timedelta(days=1)
        wait_until(lambda: list_runs(gateway, job="collection", idle_too=True), "a collection")
    assert list_runs(gateway, job="collection", idle_too=True)[0].started_at == clock.instant


@one_database
def test_a_sweep_that_waits_behind_a_long_write_makes_no_file_miss_the_cut_off(market, monkeypatch):
    gateway, clock = market.gateway, SettableClock()
    last_call = market.at("03-10", "16:59").gateway.clock.now()
    clock.instant, gateway.clock = last_call - timedelta(minutes=2), clock
    start_counting(gateway)
    market.send("pine", market.request("pine", "history", HOME))
    monkeypatch.setattr(service, "start_counting", lambda gateway: None)  # it too would wait to write
    clock.instant = last_call
    with ExitStack() as serving:
        with gateway.write():
            serving.enter_context(background(gateway))
            wait_until(lambda: gateway.first_seen.get(("pine", False)), "a glance")
            clock.instant += timedelta(minutes=10)
        wait_until(lambda: not any((market.home / "mailboxes/pine/to-utility").iterdir()), "a collection")
    with gateway.read() as work:
        assert [file.received_at for file in work.all(InboundFile)] == [last_call]
    glance_at_hosted_mailboxes(gateway)
    assert gateway.first_seen["pine", False] == {}


@one_database
def test_nor_does_it_make_a_file_on_a_partners_server_miss_it(market, sshd, monkeypatch):
    on_openssh(market, "pine", sshd)
    gateway, clock = market.gateway, SettableClock()
    last_call = market.at("03-10", "16:59").gateway.clock.now()
    market.put("pine", market.interchange("pine", market.request("pine", "history", HOME)))
    clock.instant, gateway.clock = last_call - timedelta(minutes=2), clock
    start_counting(gateway)
    monkeypatch.setattr(service, "start_counting", lambda gateway: None)
    clock.instant = last_call
    assert not is_last_call_late(gateway)
    clock.instant = seen = last_call + timedelta(seconds=30)
    with ExitStack() as serving:
        with gateway.write():
            serving.enter_context(background(gateway))
            wait_until(lambda: gateway.first_seen.get(("pine", True)), "a glance")
            clock.instant += timedelta(minutes=10)
        wait_until(lambda: list_attempts(gateway, "pine"), "a collection")
    with gateway.read() as work:
        assert [file.received_at for file in work.all(InboundFile)] == [seen]
    assert ("pine", True) not in gateway.first_seen
    clock.instant = seen
    assert not is_last_call_late(gateway)


def test_a_large_file_is_checked_with_no_write_lock_and_stored_in_turns(market, monkeypatch):
    def another_writer_gets_in():
        with market.gateway.write() as work:
            return work.count(InboundInterchange)

    def parse(*args, real=receiving.parse_received):
        stored.append(other.submit(another_writer_gets_in).result(30))
        return real(*args)

    requests = [market.interchange("pine", market.request("pine", "history", HOME)) for _ in range(5)]
    market.put("pine", b"".join(requests))
    collect(market.gateway)
    monkeypatch.setattr(intake, "_INTERCHANGES_A_COMMIT", 2)
    monkeypatch.setattr(receiving, "parse_received", parse)
    stored = []
    with ThreadPoolExecutor(1) as other:
        assert intake.read_files(market.gateway) == 1
    assert (stored, another_writer_gets_in()) == ([0, 0, 2, 2, 4], 5)


@pytest.mark.postgres_only
def test_a_day_comes_out_right_through_pgbouncer_in_transaction_mode(new_market, postgres, tmp_path):
    with postgres.pooled(new_market().gateway.database.engine.url.database) as url:
        day = Day(Market(tmp_path / "pooled", database_url=url).with_sample())
        day.market.run()
        day.assert_all_came_once()
        day.market.gateway.close()


def test_an_sqlite_that_is_too_old_is_rejected_by_name_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    with pytest.raises(GatewayError, match=r"has SQLite 3\.34\.1; the gateway needs SQLite 3\.35 or later"):
        Market(tmp_path)
