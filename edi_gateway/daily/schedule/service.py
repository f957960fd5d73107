"""What runs in the background of `serve` and `worker`: the scheduler, and the SFTP server if it is on.

APScheduler only wakes each job, at its times and every half minute between. Whether it is due is the database's
to say, so a late wake-up, a restart or a second worker can neither lose a run nor double one.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from edi_gateway.daily.alerts import announce_outage
from edi_gateway.daily.run import EXCHANGE
from edi_gateway.daily.runs import lend_a_hand
from edi_gateway.daily.schedule.jobs import JOBS, run_if_due, start_counting
from edi_gateway.daily.schedule.timetable import Every, OnDays, timetable
from edi_gateway.home.faults import describe
from edi_gateway.home.gateway import Gateway
from edi_gateway.store.database import OUTAGES

_LOOK_AGAIN = timedelta(seconds=30)
_HELP_SECONDS = 1
_OUTAGE_SECONDS = 60  # a restart that is over sooner is not worth waking anyone for

log = logging.getLogger(__name__)


@contextmanager
def background(gateway: Gateway, *, sftp: bool = True) -> Iterator[None]:
    """On leaving, it waits for the jobs that are running. Under a stopped clock, no job runs."""
    settings = gateway.settings
    with ExitStack() as stack:
        if sftp and settings.sftp_server.enabled and settings.exchange.home_folders:
            from edi_gateway.exchange.hosting import hosting_mailboxes  # paramiko is slow to import

            stack.enter_context(hosting_mailboxes(gateway))
        if settings.schedule.enabled and gateway.clock.fixed is None:
            scheduler = _scheduler(gateway.acting_as("schedule"))
            scheduler.start()
            stack.callback(scheduler.shutdown)
            log.info("schedule started", extra={"jobs": [job.id for job in scheduler.get_jobs()]})
        yield


def _scheduler(gateway: Gateway) -> BackgroundScheduler:
    logging.getLogger("apscheduler").setLevel(
        logging.ERROR
    )  # it warns of each wake-up that a long run sleeps through
    scheduler = BackgroundScheduler(
        timezone=UTC,
        executors={"default": ThreadPoolExecutor(len(JOBS) + 1)},
        job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1},
    )
    watch = OutageWatch(gateway)
    if gateway.settings.exchange.home_folders:  # a machine without them only helps
        start_counting(gateway)
        for job, entry in timetable(gateway).items():
            attempt = partial(watch.attempt, job, partial(run_if_due, gateway, job))
            scheduler.add_job(
                attempt, _AtItsTimes(entry.when), id=job, name=job, next_run_time=datetime.now(UTC)
            )
    if gateway.database.is_postgres:
        attempt = partial(watch.attempt, "help", partial(lend_a_hand, gateway, EXCHANGE))
        scheduler.add_job(attempt, "interval", seconds=_HELP_SECONDS, id="help", name="help")
    return scheduler


class _AtItsTimes(BaseTrigger):  # type: ignore[misc]
    def __init__(self, when: Every | OnDays) -> None:
        self._when = when

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        return min(self._when.next(now), now + _LOOK_AGAIN)


class OutageWatch:
    """A fault of the database or its disk cannot be stored as an exception, so it is announced from here."""

    def __init__(self, gateway: Gateway, seconds: float = _OUTAGE_SECONDS) -> None:
        self._gateway, self._seconds = gateway, seconds
        self._lock = threading.Lock()
        self._since: float | None = None
        self._announced = False
        self._told: dict[str, str] = {}  # each job's last fault, which is logged once

    def attempt(self, job: str, run: Callable[[], bool]) -> None:
        try:
            ran = run()
        except OUTAGES as error:
            self._failed(describe(error))
        except Exception as error:
            if self._told.get(job) != describe(error):
                self._told[job] = describe(error)
                log.error("job failed", extra={"job": job, "error": describe(error)})
        else:
            if ran:
                self._told.pop(job, None)
            if ran or self._gateway.database.is_postgres:  # a full SQLite can still be read
                self._since, self._announced = None, False

    def _failed(self, cause: str) -> None:
        with self._lock:
            if (since := self._since) is None:
                self._since = since = time.monotonic()
                log.error("database outage", extra={"error": cause})
            if not self._announced and time.monotonic() - since >= self._seconds:
                self._announced = announce_outage(self._gateway, cause)
