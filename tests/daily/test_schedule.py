import csv
import json
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from edi_gateway.basics.clock import MAINE, from_maine
from edi_gateway.basics.errors import GatewayError
from edi_gateway.daily.runs import list_runs
from edi_gateway.daily.schedule.jobs import JOBS, run_if_due, run_job, start_counting
from edi_gateway.daily.schedule.service import background
from edi_gateway.daily.schedule.timetable import timetable, upcoming
from edi_gateway.pricing import PricingError
from tests.support.day import ending_of, in_a_process
from tests.support.faults import at_each_moment, die, on_the
from tests.support.market import HARDWARE, HOME
from tests.support.remote import names_in
from tests.support.servers import wait_until

one_database = pytest.mark.sqlite_only


def maine(text):
    return from_maine(datetime.fromisoformat(text))


def times_of(market, job, start, count):
    when, moments = timetable(market.gateway)[job].when, [maine(start)]
    for _ in range(count):
        moments.append(when.next(moments[-1]))
        assert when.last(moments[-1]) == moments[-1]
    return [f"{moment.astimezone(MAINE):%a %m-%d %H:%M %Z}" for moment in moments[1:]]


@one_database
def test_the_exchange_is_on_monday_to_friday_less_holidays(market):
    """04-18 is Patriots' Day."""
    assert times_of(market, "exchange", "2022-04-10T00:00", 6) == [
        *(
            f"{day} 04-{date} 18:00 EDT"
            for date, day in enumerate(("Mon", "Tue", "Wed", "Thu", "Fri"), start=11)
        ),
        "Tue 04-19 18:00 EDT",
    ]
    assert times_of(market, "statements", "2022-12-02T00:00", 2) == [
        "Tue 01-03 06:00 EST",
        "Wed 02-01 06:00 EST",
    ]


@one_database
def test_a_collection_starts_a_minute_before_the_cut_off(new_market):
    market = new_market("calendar.cut_off = 16:30:00\nschedule.collection_minutes = 20")
    assert [each[10:15] for each in times_of(market, "collection", "2022-04-11T16:00", 3)] == [
        "16:09",
        "16:29",
        "16:49",
    ]


@one_database
@pytest.mark.parametrize(
    ("at", "start", "expected"),
    [
        ("02:30:00", "2022-03-12", ["03-12 02:30 EST", "03-13 03:30 EDT", "03-14 02:30 EDT"]),
        ("01:30:00", "2022-11-05", ["11-05 01:30 EDT", "11-06 01:30 EDT", "11-07 01:30 EST"]),
    ],
)
def test_a_daily_job_runs_once_a_day_through_both_clock_changes(new_market, at, start, expected):
    market = new_market(f"schedule.housekeeping_at = {at}").at(start, "00:00")
    start_counting(market.gateway)
    ran = []
    for _ in range(3 * 48):
        market.gateway.clock.fixed += timedelta(minutes=30)
        if run_if_due(market.gateway, "housekeeping"):
            ran.append(f"{market.gateway.clock.now().astimezone(MAINE):%m-%d %H:%M %Z}")
    assert ran == expected


@one_database
@pytest.mark.parametrize(
    "setting", ["collection_minutes = 7", "exchange_at = []", 'statements_at = "06:00Z"']
)
def test_a_faulty_schedule_is_refused_by_its_key(new_market, setting):
    with pytest.raises(GatewayError, match=f"schedule.{setting.split()[0]}"):
        new_market(f"schedule.{setting}")


@one_database
def test_a_fresh_home_has_missed_nothing_and_a_late_job_runs_once(market):
    start_counting(market.at("03-01", "17:59").gateway)
    assert not any(run_if_due(market.gateway, job) for job in JOBS)
    market.at("03-01", "18:00:40")
    assert [run_if_due(market.gateway, "exchange") for _ in range(2)] == [True, False]


def test_after_days_of_down_time_each_job_is_made_up_once(market):
    start_counting(market.at("03-30").gateway)
    start_counting(market.at("04-05").gateway)
    assert all(run_if_due(market.gateway, job) for job in JOBS)
    assert not any(run_if_due(market.gateway, job) for job in JOBS)
    assert sorted(run.job for run in list_runs(market.gateway, idle_too=True)) == sorted(JOBS)
    assert [run.job for run in list_runs(market.gateway)] == ["exchange"]


@one_database
def test_a_clock_that_was_once_far_ahead_does_not_stop_the_schedule(market):
    start_counting(market.at("2032-03-01").gateway)
    assert [run_if_due(market.at("03-01").gateway, "exchange") for _ in range(2)] == [True, False]


def test_a_run_that_was_killed_is_made_up_and_its_record_says_so(market):
    def run(gateway):
        at_each_moment(pytest.MonkeyPatch(), gateway, on_the(1, die))
        run_if_due(gateway, "exchange")

    start_counting(market.gateway)
    assert ending_of(in_a_process(market.at("03-01", "18:00"), run)) == -signal.SIGKILL
    wait_until(lambda: run_if_due(market.gateway, "exchange"), "the dead run's locks to end")
    assert [run.status for run in list_runs(market.gateway)] == ["done", "interrupted"]
    assert market.exceptions() == []


@one_database
def test_a_run_that_fails_is_tried_again_after_ever_longer_waits(market):
    start_counting(market.at("03-15").gateway)
    market.read(HARDWARE, "02-14", "03-15", 1000)
    (market.home / "tariffs/new.toml").write_text("not a tariff")
    failed = []
    for minute in range(0, 40, 5):
        try:
            run_if_due(market.at("03-15", f"18:{minute:02}").gateway, "exchange")
        except PricingError:
            failed.append(minute)
    assert failed == [0, 5, 15, 35]
    (market.home / "tariffs/new.toml").unlink()
    assert run_if_due(market.at("03-15", "19:15").gateway, "exchange")
    assert market.balances(HARDWARE)["harbor"] == "94.95"


@one_database
def test_collection_acknowledges_at_once_and_deadlines_need_no_exchange(market):
    market.at("03-10").send("pine", market.request("pine", "enroll", HOME))
    run_job(market.gateway, "collection")
    assert names_in(market.home / "mailboxes/pine/from-utility") == ["pine-000000001-997.x12"]
    market.run()
    run_job(market.at("03-14").gateway, "deadlines")
    assert len(market.exceptions("997-overdue")) == 1


def test_monthly_statements_go_once_and_missed_months_are_made_up(market):
    def rows(name):
        with (market.home / "mailboxes/harbor/from-utility" / name).open() as file:
            return list(csv.DictReader(file))

    market.bill(HARDWARE, "02-14", "03-15", 1000)
    assert [run_job(market.at("04-01").gateway, "statements")["statements"] for _ in range(2)] == [1, 0]
    (march,) = rows("harbor-statement-2022-03.csv")
    figures = ("opening_balance", "billed", "tax_billed", "closing_balance", "fees")
    assert [march[name] for name in figures] == ["0.00", "90.00", "4.95", "94.95", "0.27"]
    assert [(fee["account"], fee["amount"]) for fee in rows("harbor-fees-2022-03.csv")] == [
        (HARDWARE, "0.27")
    ]
    assert names_in(market.home / "mailboxes/pine/from-utility") == []
    assert run_job(market.at("06-01").gateway, "statements")["statements"] == 2
    assert rows("harbor-statement-2022-04.csv")[0]["opening_balance"] == "94.95"


@one_database
def test_the_schedule_is_printed_for_operators_and_for_suppliers(market, cli):
    soonest = {each.job: each.next_at for each in upcoming(market.at("04-15", "18:30").gateway)}
    assert soonest["exchange"] == maine("2022-04-19T18:00")
    status, page = cli(market.home, "--now", "2022-04-01T09:00", "schedule", "show", "--for-suppliers")
    assert status == 0
    assert "| business days at 18:00 |" in page
    assert "- Monday 2022-04-18" in page
    assert "backup" not in page
    assert cli(market.home, "schedule", "run", "lunch")[0] == 1


@one_database
def test_no_job_runs_under_a_stopped_clock(market, cli):
    start_counting(market.gateway)
    with background(market.at("03-10").gateway):
        pass
    assert list_runs(market.gateway, idle_too=True) == []
    assert cli(market.home, "--now", "2022-03-10T09:00", "worker")[0] == 2


@pytest.mark.postgres_only
def test_a_worker_makes_up_what_was_missed_logs_it_and_stops_when_told(market):
    market.gateway.clock.fixed = datetime.now(UTC) - timedelta(days=40)
    start_counting(market.gateway)
    market.send("pine", market.request("pine", "history", HOME))
    command = [sys.executable, "-m", "edi_gateway", "--home", market.home, "worker"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as worker:
        try:
            wait_until(
                lambda: (
                    {run.job for run in list_runs(market.gateway, idle_too=True) if run.finished_at}
                    == set(JOBS)
                ),
                "every job to run",
            )
        finally:
            worker.terminate()
        log = [json.loads(line) for line in worker.stderr]
    assert worker.returncode == 0
    assert [run.status for run in list_runs(market.gateway, job="exchange")] == ["done"]
    assert "pine-000000001-997.x12" in [line["file"] for line in log if line["event"] == "file delivered"]
    assert {line["level"] for line in log} == {"info"}
