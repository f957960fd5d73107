"""`serve` in a process of its own, under a clock that the test steps.

It is forked from the test, which has loaded everything, so a start after a kill costs next to nothing.
"""

import gc
import multiprocessing
import signal
import sys
import threading
from http.client import HTTPConnection
from multiprocessing.connection import wait
from pathlib import Path
from typing import NamedTuple

import pytest
from sqlalchemy import event

from edi_gateway.basics.clock import Clock
from edi_gateway.daily.schedule import service
from edi_gateway.daily.schedule.jobs import JOBS, run_job
from edi_gateway.web import server
from edi_gateway.web.app import create_app
from tests.support.day import ending_of, in_a_process
from tests.support.faults import at_each_moment, die


class Usage(NamedTuple):
    megabytes: float
    threads: int
    descriptors: int


class Fuse:
    """Kills its process after so many more SQL statements, commits and changes to files."""

    def __init__(self, gateway, moments=None):
        self.moments = moments
        at_each_moment(pytest.MonkeyPatch(), gateway, self._burn)
        event.listen(gateway.database.engine, "after_cursor_execute", self._burn)

    def _burn(self, *_):
        if (left := self.moments) is not None:
            self.moments = left - 1
            if left <= 1:
                die()


class _SteppedClock(Clock):
    def now(self):
        return self.instant


class Serving:
    def __init__(self, market, log):
        self._market, self._log, self._process = market, log, None
        self._app = create_app(market.gateway)
        for job in JOBS:  # so that each fork finds their modules loaded and their SQL compiled
            run_job(market.gateway, job)
        assert market.gateway.tariffs

    def step(self, kill_after=None, meanwhile=lambda: None):
        """Bring its clock to the market's, and let every job do what is due. Says whether it lived."""
        if self._process is None:
            self._pipe, theirs = multiprocessing.Pipe()
            self._process = in_a_process(
                self._market, lambda gateway: self._serve(gateway, theirs, kill_after)
            )
            theirs.close()
        else:
            self._pipe.send((self._market.gateway.clock.now(), kill_after))
        meanwhile()
        assert wait([self._pipe], 300), f"the jobs hang; see {self._log}"
        try:
            self._port = self._pipe.recv()
        except (EOFError, ConnectionResetError):
            assert self._end() == -signal.SIGKILL, self._log.read_text()[-3000:]
            return False
        return True

    def health(self):
        connection = HTTPConnection("127.0.0.1", self._port, timeout=60)
        connection.request("GET", "/healthz")
        status = connection.getresponse().status
        connection.close()
        return status

    def usage(self):
        process = Path(f"/proc/{self._process.pid}")
        facts = dict(line.split(":", 1) for line in (process / "status").read_text().splitlines())
        descriptors = len(list((process / "fd").iterdir()))
        return Usage(int(facts["RssAnon"].split()[0]) / 1024, int(facts["Threads"]), descriptors)

    def stop(self):
        """Gives its exit status."""
        if self._process:
            self._process.terminate()
            return self._end()
        return None

    def _end(self):
        status = ending_of(self._process)
        self._process.close()
        self._pipe.close()
        self._process = None
        return status

    def _serve(self, gateway, pipe, kill_after):
        """The one thing changed is the jobs' sleep, which lasts until the next step."""
        gc.set_threshold(1_000_000)  # as the command leaves it
        sys.stderr = self._log.open("a", buffering=1)
        clock, fuse = _SteppedClock(), Fuse(gateway, kill_after)
        clock.instant, gateway.clock = gateway.clock.now(), clock
        asleep, wake = threading.Semaphore(0), {}

        def sleep(stopping, seconds):
            alarm = wake.setdefault(threading.current_thread(), threading.Event())
            asleep.release()
            while not alarm.wait(0.5) and not stopping.is_set():
                pass
            alarm.clear()
            return stopping.is_set()

        def conduct(address, jobs):
            while True:
                for _ in range(jobs):
                    asleep.acquire()
                fuse.moments = None
                pipe.send(int(address.rpartition(":")[2]))
                clock.instant, fuse.moments = pipe.recv()
                for alarm in wake.values():
                    alarm.set()

        def announce(address):
            jobs = sum(getattr(each, "_target", None) is service._repeat for each in threading.enumerate())
            threading.Thread(target=conduct, args=(address, jobs), daemon=True).start()

        service._sleep, server.create_app = sleep, lambda gateway: self._app
        server.serve(gateway, "127.0.0.1", 0, announce)
