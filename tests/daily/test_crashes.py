"""Whatever stops a run, the next one finishes its work, and nothing comes twice."""

import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from itertools import count

import pytest
from sqlalchemy import event

from edi_gateway.daily.run import run_exchange
from edi_gateway.daily.runs import list_runs
from edi_gateway.monitoring.health import health
from edi_gateway.store.database import OUTAGES
from tests.support.day import Day, ending_of, in_a_process
from tests.support.faults import at_each_moment, die, no_space, on_the
from tests.support.market import Market
from tests.support.remote import on_openssh
from tests.support.servers import Postgres

KILLED = -signal.SIGKILL


def moments_of(day):
    moments = []
    with pytest.MonkeyPatch.context() as patch:
        at_each_moment(patch, day.market.gateway, moments.append)
        day.market.run()
    day.assert_all_came_once()
    return moments


def kill_and_run_again(day, moment):
    def run(gateway):
        at_each_moment(pytest.MonkeyPatch(), gateway, on_the(moment, die))
        run_exchange(gateway)

    assert ending_of(in_a_process(day.market, run)) == KILLED, moment
    day.take_what_has_come()
    day.market.run()
    day.assert_all_came_once()


@pytest.mark.long
def test_sigkill_after_each_step_of_a_run(market, request):
    day = Day(market).rewinder(request)
    moments = moments_of(day())
    assert moments.count("commit") >= 20
    # The first of two syncs stands for the writing of a staged file. No other changes anything that is seen.
    seen = [n for n, what in enumerate(moments, start=1) if what != "os.fsync" or moments[n] == "os.fsync"]
    if (
        market.gateway.database.is_postgres
    ):  # files move alike on both, and after the first each like the last
        commits = [n for n in seen if moments[n - 1] == "commit"]
        staged = [n for n in seen if moments[n - 1] == "os.fsync"]
        seen = [n for n in commits if not staged[1] < n < staged[-2]]
    for moment in seen:
        kill_and_run_again(day(), moment)


@pytest.mark.sqlite_only
def test_sigkill_after_each_step_of_collecting_and_delivering_over_sftp(market, request, sshd):
    on_openssh(market, "pine", sshd)
    day = Day(market).rewinder(request)
    moments = moments_of(day())
    first_of = {what: moments.index(what) + 1 for what in set(moments)}
    collecting = range(first_of["SFTPClient.open"], first_of["SFTPClient.remove"] + 1)
    delivering = range(first_of["SFTPFile.write"] - 1, first_of["SFTPClient.rename"] + 2)
    for moment in (*collecting, *delivering):
        if moments[moment - 1] != "os.fsync":
            kill_and_run_again(day(), moment)


def test_sigkill_again_and_again_at_seeded_random_moments(market, request):
    """Each falls between two SQL statements, mostly inside a transaction, and the next run is killed too."""
    rewound, chance, kills = Day(market).rewinder(request), random.Random(8), 0
    for _ in range(2):
        day = rewound()
        for _ in range(4):
            statement = chance.randrange(1, 330)

            def run(gateway, statement=statement):
                tell = on_the(statement, die)
                event.listen(gateway.database.engine, "after_cursor_execute", lambda *_: tell("statement"))
                run_exchange(gateway)

            kills += ending_of(in_a_process(day.market, run)) == KILLED
            day.take_what_has_come()
        day.market.run()
        day.assert_all_came_once()
        assert "running" not in {run.status for run in list_runs(day.market.gateway)}
    assert kills >= 4


def test_sigkill_from_outside_at_seeded_random_times(market):
    day, chance = Day(market), random.Random(8)
    for _ in range(6):
        process = in_a_process(day.market, run_exchange)
        time.sleep(chance.uniform(0, 0.08))
        process.kill()
        assert ending_of(process) in (0, KILLED)
        day.take_what_has_come()
    day.market.run()
    day.assert_all_came_once()


@pytest.mark.sqlite_only
def test_an_error_of_the_disk_after_a_sync_a_rename_or_a_removal(market, request):
    rewound = Day(market).rewinder(request)
    moments = moments_of(rewound())
    on_disk = [moment for moment, what in enumerate(moments, start=1) if what != "commit"]
    for moment in on_disk[:7]:  # the feed, the files that came and the first that goes
        day = rewound()
        with pytest.MonkeyPatch.context() as patch, suppress(OSError):
            at_each_moment(patch, day.market.gateway, on_the(moment, no_space))
            day.market.run()
        day.take_what_has_come()
        day.market.run()
        day.assert_all_came_once()


def test_a_disk_that_is_really_full(tmp_path):
    """The home is on a small file system that only one process can see."""
    private = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        'mount -t tmpfs -o size=32m tmpfs "$0" && "$@"',
    ]
    if (
        not shutil.which("unshare")
        or subprocess.run([*private, tmp_path, "true"], capture_output=True).returncode
    ):
        pytest.skip("this machine lets no process mount a file system of its own")
    script = (
        f"from {__name__} import fill_the_disk; import pathlib, sys; fill_the_disk(pathlib.Path(sys.argv[1]))"
    )
    done = subprocess.run(
        [*private, tmp_path, sys.executable, "-c", script, tmp_path], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def fill_the_disk(disk):
    """Each run has a little more room than the last, and so gets a little further before it fails."""
    day = Day(Market(disk / "home").with_sample())
    ballast, failures = disk / "ballast", 0
    for room in count(0, 40 * 1024):
        ballast.write_bytes(bytes(max(0, shutil.disk_usage(disk).free - room)))
        assert health(day.market.gateway).checks["disk"] == "full"
        try:
            day.market.run()
            break
        except (*OUTAGES, OSError):
            failures += 1
        finally:
            ballast.unlink()
            day.take_what_has_come()
    day.market.run()
    day.assert_all_came_once()
    assert failures >= 4, failures


@pytest.mark.sqlite_only
def test_an_sftp_connection_that_drops_at_seeded_random_bytes(market, request, sshd, wire):
    on_openssh(market, "harbor", sshd, port=wire.port)
    day = Day(market).rewinder(request)
    first = day()
    first.market.run()
    first.assert_all_came_once()
    whole, chance, cuts = wire.passed, random.Random(8), 0
    for quarter in range(4):
        again = day()
        wire.fail_after(chance.randrange(whole * quarter // 4, whole * (quarter + 1) // 4))
        again.market.run()
        cuts += bool(again.market.exceptions())
        again.take_what_has_come()
        wire.fail_after(None)
        again.market.run()
        again.assert_all_came_once()
    assert cuts >= 3


def test_a_database_that_restarts_in_the_middle_of_each_run(tmp_path):
    server = Postgres()
    try:
        day = Day(Market(tmp_path / "home", database_url=server.url("postgres")).with_sample())
        gateway = day.market.gateway

        def restart():
            server.stop()
            assert health(gateway).status == "down"
            server.start()

        for moment in (4, 9, 7, 8):
            with pytest.MonkeyPatch.context() as patch, pytest.raises(OUTAGES):
                at_each_moment(patch, gateway, on_the(moment, restart))
                run_exchange(gateway)
            day.take_what_has_come()
        run_exchange(gateway)
        day.assert_all_came_once()
        assert [run.status for run in list_runs(gateway)] == ["done", *["failed"] * 4]
        gateway.close()
    finally:
        server.remove()
