"""What runs in the background of `serve` and `worker`: the scheduler, and the SFTP server if it is on.

Each job has a thread, which only wakes it: at its times, and every half minute between. Whether it is due is the
database's to say, so a late wake-up, a restart or a second worker can neither lose a run nor double one. Threads
sleep by the monotonic clock, so no change of the machine's clock can put a wake-up off.
"""

import gc
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from edi_gateway.daily.alerts import announce_outage
from edi_gateway.daily.run import EXCHANGE
from edi_gateway.daily.runs import lend_a_hand
from edi_gateway.daily.schedule.jobs import is_last_call_late, run_if_due, start_counting
from edi_gateway.daily.schedule.tables import JobState
from edi_gateway.daily.schedule.timetable import Every, OnDays, timetable
from edi_gateway.exchange.glancing import glance_at_hosted_mailboxes, glance_at_servers
from edi_gateway.home.faults import describe
from edi_gateway.home.gateway import Gateway
from edi_gateway.store.database import OUTAGES

_LOOK_AGAIN_SECONDS = 30.0
_HELP_SECONDS = 1.0
_OUTAGE_SECONDS = 60  # a restart that is over sooner is not worth waking anyone for
_OBJECTS_A_COLLECTION = 20_000

log = logging.getLogger(__name__)


@contextmanager
def background(gateway: Gateway, *, sftp: bool = True) -> Iterator[None]:
    """On leaving, it waits for the jobs that are running. Under a stopped clock, no job runs."""
    settings, stopping = gateway.settings, threading.Event()
    with ExitStack() as stack:
        if sftp and settings.sftp_server.enabled and settings.exchange.home_folders:
            from edi_gateway.exchange.hosting import hosting_mailboxes  # paramiko is slow to import

            stack.enter_context(hosting_mailboxes(gateway))
        stack.enter_context(_collecting_garbage())
        watch = OutageWatch(gateway)
        jobs = _jobs(gateway.acting_as("schedule"))
        if jobs:
            log.info("schedule started", extra={"jobs": list(jobs)})
        for name, (run, pause) in (jobs | {"probe": (watch.probe, lambda: _LOOK_AGAIN_SECONDS)}).items():
            attempt = partial(watch.attempt, name, run)
            thread = threading.Thread(target=_repeat, args=(attempt, pause, stopping), name=name)
            thread.start()
            stack.callback(thread.join)
            stack.callback(stopping.set)
        yield


@contextmanager
def _collecting_garbage() -> Iterator[None]:
    """A command all but turns the collector off, which only a process that soon ends can afford."""
    usual = gc.get_threshold()
    gc.freeze()  # what is loaded by now stays, so no collection need look at it
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        gc.unfreeze()


def _jobs(gateway: Gateway) -> dict[str, tuple[Callable[[], bool], Callable[[], float]]]:
    """For each, what runs it if it is due, and what says how many seconds to sleep."""
    jobs: dict[str, tuple[Callable[[], bool], Callable[[], float]]] = {}
    if not gateway.settings.schedule.enabled or gateway.clock.fixed:
        return jobs
    if gateway.settings.exchange.home_folders:  # a machine without them only helps
        start_counting(gateway)
        for job, entry in timetable(gateway).items():
            jobs[job] = partial(run_if_due, gateway, job), partial(_seconds_to_sleep, gateway, entry.when)
        jobs["glance"] = partial(_glance, gateway), jobs["collection"][1]
    if gateway.database.is_postgres:
        jobs["help"] = partial(lend_a_hand, gateway, EXCHANGE), lambda: _HELP_SECONDS
    return jobs


def _glance(gateway: Gateway) -> bool:
    """Says that no job ran."""
    glance_at_hosted_mailboxes(gateway)
    if is_last_call_late(gateway):
        glance_at_servers(gateway)
    return False


def _seconds_to_sleep(gateway: Gateway, when: Every | OnDays) -> float:
    now = gateway.clock.now()
    return min((when.next(now) - now).total_seconds(), _LOOK_AGAIN_SECONDS)


def _repeat(attempt: Callable[[], bool], pause: Callable[[], float], stopping: threading.Event) -> None:
    while True:
        if attempt():
            gc.collect()  # the collector counts objects, and a failed job's few can hold a whole file
        if _sleep(stopping, pause()):
            return


def _sleep(stopping: threading.Event, seconds: float) -> bool:
    """Says whether it is time to stop."""
    return stopping.wait(seconds)


class OutageWatch:
    """A fault of the database or its disk cannot be stored as an exception, so it is announced from here.

    A database that is full or read-only can still be read, so only a job that has committed ends an outage.
    """

    def __init__(self, gateway: Gateway, seconds: float | None = None) -> None:
        self._gateway, self._seconds = gateway, _OUTAGE_SECONDS if seconds is None else seconds
        self._lock = threading.Lock()
        self._since: float | None = None
        self._announced = False
        self._told: dict[str, str] = {}  # each job's last fault, which is logged once

    def attempt(self, job: str, run: Callable[[], bool]) -> bool:
        """Says whether it ran, well or not."""
        try:
            if not run():
                return False
        except OUTAGES as error:
            self._failed(describe(error))
        except Exception as error:
            if self._told.get(job) != describe(error):
                self._told[job] = describe(error)
                log.error("job failed", extra={"job": job, "error": describe(error)})
            try:  # if nothing can be written, no exception tells of this fault
                self._try_writing()
            except Exception as refusal:
                self._failed(describe(refusal))
        else:
            self._told.pop(job, None)
            if self._gateway.database.seconds_since_failed_write() is None:
                self._since, self._announced = None, False
        return True

    def probe(self) -> bool:
        """In an outage in which no job is trying to write, try. Nothing else would find out that it is over."""
        quiet = self._gateway.database.seconds_since_failed_write()
        if (quiet is None and self._since is None) or (quiet is not None and quiet < self._seconds):
            return False
        self._try_writing()
        return True

    def _try_writing(self) -> None:
        with self._gateway.write() as work:
            work.add(JobState, job="probe", done_through=work.now, failures=0)
            work.delete(JobState, JobState.job == "probe")

    def _failed(self, cause: str) -> None:
        with self._lock:
            if (since := self._since) is None:
                self._since = since = time.monotonic()
                log.error("database outage", extra={"error": cause})
            if not self._announced and time.monotonic() - since >= self._seconds:
                self._announced = announce_outage(self._gateway, cause)
