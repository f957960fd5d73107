"""`make test` plays a few days. `make soak` sets these variables:

SOAK_DAYS   how many days each test plays
SOAK_KILLS  how many SIGKILLs, over both databases
SOAK_SEED   draws the faults, and after how many statements each kill comes. Threads still run in no set order
"""

import os
import random
import signal
import sys
import time
from collections import Counter
from contextlib import ExitStack

import pytest

from tests.soak.business import SETTINGS, Business, on
from tests.soak.serving import Fuse, Serving
from tests.support.day import ending_of, in_a_process
from tests.support.market import Market
from tests.support.remote import on_openssh
from tests.support.servers import Postgres

IN_FULL = "SOAK_DAYS" in os.environ
DAYS, KILLS, SEED = (
    int(os.environ.get(f"SOAK_{k}", v)) for k, v in {"DAYS": 2, "KILLS": 12, "SEED": 1}.items()
)
LAST_DAYS = 8 if IN_FULL else 2  # with no faults and nothing new, in which all that waits must come out

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks, and reads /proc")


class Months:
    def __init__(self, stack, folder, sshd, wire, database, kills):
        self.chance, self.wire, self.kills = random.Random(f"{SEED} {database} {kills}"), wire, kills
        self.killed, self.faults, self.usage, self._kills_due = Counter(), Counter(), [], 0
        self.postgres = Postgres() if database == "postgres" else None
        if self.postgres:
            stack.callback(self.postgres.remove)
        url = self.postgres and self.postgres.url("postgres")
        self.market = Market(folder / "home", SETTINGS, url).with_sample()
        stack.callback(self.market.gateway.close)
        on_openssh(self.market, "harbor", sshd, port=wire.port, timeout_seconds=2)
        self.business = Business(self.market, DAYS, self.chance, self._command)
        self.serving = Serving(self.market, folder / "serve.log")
        stack.callback(self.serving.stop)

    def play(self):
        self._step(0, "08:00")
        for day in range(DAYS):
            self._kills_due = self.kills * (day + 1) // DAYS
            self.market.at(on(day))
            self.business.do_chores()
            self.business.start_day(day)
            for at in ("16:59", "18:00"):
                self._step(day, at, self._fault(day, at))
                if at == "16:59":
                    self.business.finish_upload()
            self.usage.append(self.serving.usage())
        self.wire.fail_after(None)
        for day in range(DAYS, DAYS + LAST_DAYS):
            self.market.at(on(day))
            self.business.do_chores()
            self._step(day, "18:00")
        self.market.at(on(day), "19:00")
        self.business.do_chores()
        self._step(day, "19:00")
        assert self.serving.health() == 200
        assert self.serving.stop() == 0
        self.business.assert_all_came_once()
        print(f"\n{DAYS} days. Faults: {dict(self.faults)}. Kills: {dict(self.killed)}")

    def _fault(self, day, at):
        """Gives what happens while the jobs run."""
        fault = self.chance.choice(
            ["none"] * 12 + ["cut"] * 4 + ["stall"] + ["restart"] * 2 * bool(self.postgres)
        )
        if day % 15 >= 10:
            fault = "down"
            if day % 15 == 10 and at == "16:59":
                self.business.queue_large_report()
        budget = {"down": 0, "cut": self.chance.randrange(16_000), "stall": self.chance.randrange(16_000)}
        self.wire.fail_after(budget.get(fault), stalls=fault == "stall")
        self.faults[fault] += 1
        return self._restart if fault == "restart" else lambda: None

    def _restart(self):
        time.sleep(self.chance.uniform(0, 0.5))
        self.postgres.stop()
        self.postgres.start()

    def _step(self, day, at, meanwhile=lambda: None):
        self.market.at(on(day), at)
        while not self.serving.step(
            self._fuse(700 if at == "18:00" else 200, spare=2 * (at == "16:59")), meanwhile
        ):
            self.killed["serve"] += 1
            self.business.take_what_has_come()
            meanwhile = lambda: None  # noqa: E731
        self.business.take_what_has_come()
        assert self.serving.health() in ((200, 503) if self.postgres else (200,))

    def _command(self, name, do):
        moments = self._fuse(40, spare=2) if name != "import" or self.chance.random() < 0.3 else None

        def run(gateway):
            Fuse(gateway, moments)
            do(gateway.acting_as("coordinator"))

        while (status := ending_of(in_a_process(self.market, run))) == -signal.SIGKILL:
            self.killed[name] += 1
            moments = None
        assert status == 0, name

    def _fuse(self, longest, spare):
        """None once the day has had its share of the kills, less those to `spare` for its exchange."""
        return self.chance.randint(1, longest) if self.killed.total() + spare < self._kills_due else None


@pytest.fixture
def months(tmp_path, sshd, wire):
    with ExitStack() as stack:
        yield lambda database, kills: Months(stack, tmp_path, sshd, wire, database, kills)


if IN_FULL:

    @pytest.mark.parametrize("kind", ["sqlite", "postgres"])
    def test_memory_threads_and_descriptors_stay_flat(months, kind):
        """The first third is for caches and pools to fill. The lowest of some days is free of passing work."""
        played = months(kind, kills=0)
        played.play()
        early, late = played.usage[DAYS // 6 : DAYS // 3 + 1], played.usage[-(DAYS // 6 + 1) :]
        for name, slack in {"megabytes": 10, "threads": 1, "descriptors": 6}.items():
            before, after = max(getattr(u, name) for u in early), min(getattr(u, name) for u in late)
            print(f"{name}: {before:.0f}, then {after:.0f}")
            assert after <= before + slack, [round(getattr(each, name)) for each in played.usage]


@pytest.mark.parametrize("kind", ["sqlite", "postgres"] if IN_FULL else ["sqlite"])
def test_no_document_or_cent_is_lost_or_doubled_by_sigkill(months, kind):
    played = months(kind, kills=KILLS // 2)
    played.play()
    assert played.killed.total() == KILLS // 2
