"""The jobs, and running each once for each of its times, whichever worker gets there and however late."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from edi_gateway.basics.clock import from_maine, maine_date
from edi_gateway.basics.errors import NotFoundError
from edi_gateway.certification.answering import answer_tests
from edi_gateway.daily.alerts import send_alerts
from edi_gateway.daily.dropped_feeds import load_dropped_feeds
from edi_gateway.daily.housekeeping import delete_idle_records, delete_stale_uploads
from edi_gateway.daily.run import DEADLINES, EXCHANGE, deliver_to_bank
from edi_gateway.daily.runs import Plan, run_plan
from edi_gateway.daily.schedule.exports import write_exports
from edi_gateway.daily.schedule.statements import send_statements
from edi_gateway.daily.schedule.tables import JobState
from edi_gateway.daily.schedule.timetable import Every, last_call, timetable
from edi_gateway.exchange.collecting import collect
from edi_gateway.exchange.delivery import deliver
from edi_gateway.exchange.intake import read_files
from edi_gateway.home.backup import daily_backup
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.price_files import take_price_files
from edi_gateway.market.enrollment.sync_list import send_sync_lists
from edi_gateway.market.settlement.jobs import settle_due

_FIRST_RETRY = timedelta(minutes=5)
_MOST_DOUBLINGS = 4
_CLOCK_SLACK = timedelta(minutes=10)
_GRACE = timedelta(seconds=20)


def _plans(*, back_off: bool) -> dict[str, Plan]:
    """The schedule backs off from a mailbox that fails. Someone who starts a job by hand wants it tried now."""
    delivery = ("files_delivered", partial(deliver, back_off=back_off))
    collection = (
        ("files_collected", partial(collect, back_off=back_off)),
        ("files_read", read_files),
        ("price_files", take_price_files),
        ("test_requests_answered", answer_tests),
        delivery,
    )
    housekeeping = (
        ("records_deleted", delete_idle_records),
        ("uploads_deleted", delete_stale_uploads),
        ("backups", daily_backup),
    )
    plans = (
        Plan("collection", collection),
        EXCHANGE,
        Plan("settlement", (("settled", settle_due),)),
        Plan("statements", (("statements", send_statements), delivery)),
        Plan("customer-lists", (("customer_lists", send_sync_lists), delivery)),
        Plan("feeds", (("feeds_loaded", load_dropped_feeds),)),
        Plan("delivery", (delivery, ("ach_files", deliver_to_bank))),
        Plan("exports", (("export_files", write_exports),)),
        Plan("deadlines", DEADLINES),
        Plan("alerts", (("alerts", send_alerts),)),
        Plan("housekeeping", housekeeping),
    )
    return {plan.job: plan for plan in plans}


JOBS = tuple(_plans(back_off=False))


def run_job(gateway: Gateway, job: str) -> dict[str, int]:
    """Run it now. Its next time in the timetable still stands."""
    if job not in JOBS:
        raise NotFoundError(f"there is no job {job!r}; the jobs are {', '.join(JOBS)}", field="job")
    return run_plan(gateway, _plans(back_off=False)[job])


def start_counting(gateway: Gateway) -> None:
    """A job that the schedule has never seen has missed nothing."""
    with gateway.write() as work:
        known = {state.job for state in work.all(JobState)}
        work.add_all(
            JobState, [{"job": j, "done_through": work.now, "failures": 0} for j in JOBS if j not in known]
        )


def run_if_due(gateway: Gateway, job: str) -> bool:
    """Say whether it ran here. However many of its times were missed, it runs once.

    A time counts as served only when its run has ended well, so one that was killed or failed is made up.
    """
    when = timetable(gateway)[job].when
    if not _owed(gateway, job, when.last):
        return False
    with gateway.database.lock(f"job {job}", wait=False) as had:
        if not (had and (state := _owed(gateway, job, when.last))):
            return False
        served = {"done_through": when.last(gateway.clock.now()), "failures": 0, "retry_at": None}
        try:
            run_plan(gateway, _plans(back_off=True)[job])
        except Exception:
            wait = _FIRST_RETRY * 2 ** min(state.failures, _MOST_DOUBLINGS)
            retry = {"failures": state.failures + 1, "retry_at": gateway.clock.now() + wait}
            _save(gateway, job, served if isinstance(when, Every) else retry)  # its next time is soon enough
            raise
        _save(gateway, job, served)
        return True


def is_last_call_late(gateway: Gateway) -> bool:
    """Whether the cut-off is near, and the last collection before it has had its time but has not ended."""
    now = gateway.clock.now()
    called = from_maine(datetime.combine(maine_date(now), last_call(gateway)))
    is_near = _GRACE <= now - called < timedelta(minutes=1)
    return is_near and _owed(gateway, "collection", lambda _: called) is not None


def _owed(gateway: Gateway, job: str, last_time: Callable[[datetime], datetime]) -> JobState | None:
    with gateway.read() as work:
        state = work.get(JobState, job)
    if state is None:
        return None
    clock_was_ahead = state.done_through > work.now + _CLOCK_SLACK  # the job must not wait for that day
    is_due = clock_was_ahead or state.done_through < last_time(work.now)
    is_resting = timedelta() < (state.retry_at or work.now) - work.now <= _FIRST_RETRY * 2**_MOST_DOUBLINGS
    return state if is_due and not is_resting else None


def _save(gateway: Gateway, job: str, values: dict[str, object]) -> None:
    with gateway.write(shared=True) as work:
        work.update(JobState, JobState.job == job, **values)
