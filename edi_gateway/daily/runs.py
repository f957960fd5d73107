"""Running a table of steps, and the record that each run leaves."""

import hashlib
import json
import logging
import os
import secrets
import socket
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from importlib.metadata import version

from sqlalchemy import text

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import GatewayError, NotFoundError
from edi_gateway.daily.tables import Run
from edi_gateway.home.exceptions import OPEN, Trouble
from edi_gateway.home.faults import describe
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.store.database import OUTAGES
from edi_gateway.store.transaction import Condition
from stored import col

# A step commits its own work, and gives its count, or several by name.
Step = tuple[str, Callable[[Gateway], int | Mapping[str, int]]]

RUN_FAILED = "run-failed"

_RUNNING = text("status = 'running'")
# These count what stands, not what a run did.
_NOT_WORK = (
    "exceptions_open",
    "disputes_open",
    "adjustments_waiting",
    "charges_waiting",
    "reads_awaited",
    "estimates_overdue",
    "reports_at_risk",
    "waiting",
    "blocked",
)
_OF_ONE_MACHINE = {
    "database_url",
    "exchange",
    "schedule",
    "sftp_server",
    "mail",
    "alerts",
    "web",
    "readiness",
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    job: str
    steps: Sequence[Step]
    waits_for: Mapping[str, Collection[str]] = field(
        default_factory=dict
    )  # a step is left out if these failed
    shared: Collection[str] = ()  # the steps that other workers may help with


@dataclass(frozen=True)
class RunRecord:
    id: int
    job: str
    started_at: datetime
    finished_at: datetime | None
    status: str  # running, done, failed or interrupted
    counts: dict[str, int]  # those that are not zero
    error: str | None
    worker: str | None


def run_plan(gateway: Gateway, plan: Plan) -> dict[str, int]:
    """Say what each step did. A step that fails stops only those that wait for it; its error is raised last."""
    if gateway.is_writing:
        raise GatewayError("a run commits as it goes, so it cannot be part of another change")
    _close_interrupted(gateway)
    lock, counts, faults = f"run {secrets.token_hex(8)}", Counter[str](), dict[str, Exception]()
    run_id = None
    try:
        with gateway.database.lock(lock):
            with gateway.write(shared=True) as work:
                who = {"worker": _this_worker(), "lock": lock}
                run_id = work.add(Run, job=plan.job, started_at=work.now, status="running", **who)
            _take_steps(gateway, plan, run_id, counts, faults)
            _finish(gateway, plan.job, run_id, counts, faults)
    except (*OUTAGES, OSError) as error:
        faults.setdefault("the record", error)
        if run_id is not None:
            with suppress(*OUTAGES, OSError):  # the next run then finds this one interrupted
                _finish(gateway, plan.job, run_id, counts, faults)
    if faults:
        raise next(iter(faults.values()))
    return dict(counts)


def lend_a_hand(gateway: Gateway, plan: Plan) -> bool:
    """Join a step that another worker's run of today has come to, and say whether there was one."""
    with gateway.read() as work:
        sharing = work.all(Run, _RUNNING, col(Run.shared_step).is_not(None), order=[col(Run.status)])
        runs = [run for run in sharing if run.job == plan.job and maine_date(run.started_at) == work.today]
    for run in runs:
        if run.worker == _this_worker() or not _is_alive(gateway, run):
            continue
        if run.rules != _rules(gateway):
            raise GatewayError(
                f"this worker does not help with run {run.id}: its release, tariffs or settings are not "
                f"those of {run.worker}"
            )
        done = dict(plan.steps)[run.shared_step or ""](gateway)
        log.log(logging.INFO if done else logging.DEBUG, "helped", extra={"run": run.id, "done": done})
        return True
    return False


def list_runs(
    gateway: Gateway,
    *,
    job: str | None = None,
    idle_too: bool = False,
    before: int | None = None,
    limit: int = 50,
) -> list[RunRecord]:
    """Newest first; `before` is the last id of the page before. An idle run is one that found nothing to do."""
    where: list[Condition] = [
        *([Run.job == job] if job else []),
        *([] if idle_too else [~col(Run.idle)]),
        *([Run.id < min(before, 2**63 - 1)] if before and before > 0 else []),
    ]
    with gateway.read() as work:
        return [_record(run) for run in work.all(Run, *where, order=[col(Run.id).desc()], limit=limit)]


def show_run(gateway: Gateway, run_id: int) -> RunRecord:
    with gateway.read() as work:
        if run := work.get(Run, run_id):
            return _record(run)
    raise NotFoundError(f"there is no run {run_id}")


def _take_steps(
    gateway: Gateway, plan: Plan, run_id: int, counts: Counter[str], faults: dict[str, Exception]
) -> None:
    undone, sharing = set[str](), None
    for name, step in plan.steps:
        if undone.intersection(plan.waits_for.get(name, ())):
            undone.add(name)
            continue
        if gateway.database.is_postgres and sharing != (share := name if name in plan.shared else None):
            with gateway.write(shared=True) as work:
                work.update(Run, Run.id == run_id, shared_step=share, rules=share and _rules(gateway))
            sharing = share
        try:
            done = step(gateway)
        except Exception as error:
            log.exception("step failed", extra={"job": plan.job, "run": run_id, "step": name})
            faults.setdefault(name, error)
            if isinstance(error, OUTAGES):
                raise
            undone.add(name)
        else:
            counts.update({name: done} if isinstance(done, int) else done)


def _finish(
    gateway: Gateway, job: str, run_id: int, counts: Counter[str], faults: dict[str, Exception]
) -> None:
    error = (
        "; ".join(f"{step.replace('_', ' ')}: {describe(fault)}" for step, fault in faults.items()) or None
    )
    idle = not (error or job == "exchange" or any(n for name, n in counts.items() if name not in _NOT_WORK))
    with gateway.write(shared=not error) as work:  # so that an idle job never holds up billing
        if error:
            _flag(work, job, f"run {run_id} of the {job} job failed at {error}")
        else:
            work.clear(RUN_FAILED, [job], f"run {run_id} went well")
        work.flush()
        counts["exceptions_open"] = work.count(ExceptionItem, OPEN)
        outcome = {"status": "failed" if error else "done", "error": error, "idle": idle, "shared_step": None}
        work.update(Run, Run.id == run_id, finished_at=work.now, summary=json.dumps(counts), **outcome)
    facts = {"job": job, "run": run_id, "status": outcome["status"], "counts": +counts}
    log.log(logging.DEBUG if idle else logging.INFO, "run ended", extra=facts)


def _close_interrupted(gateway: Gateway) -> None:
    with gateway.read() as work:
        running = work.all(Run, _RUNNING, order=[col(Run.status)])
    for run in running:
        if not _is_alive(gateway, run):
            with gateway.write() as work:
                why = f"its process ({run.worker}) ended, or lost the database"
                if work.update(
                    Run, Run.id == run.id, _RUNNING, status="interrupted", error=why, shared_step=None
                ):
                    _flag(work, run.job, f"run {run.id} of the {run.job} job was interrupted: {why}")


def _this_worker() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def _rules(gateway: Gateway) -> str:
    """Two workers that differ in this could price one read in two ways."""
    settings = gateway.settings.model_dump_json(exclude=_OF_ONE_MACHINE)
    facts = f"{version('edi-gateway')} {gateway.tariff_folder.digest()} {settings}"
    return hashlib.sha256(facts.encode()).hexdigest()


def _is_alive(gateway: Gateway, run: Run) -> bool:
    with gateway.database.lock(run.lock or "", wait=False) as had:
        return not had


def _flag(work: Work, job: str, cause: str) -> None:
    fix = "The work it finished is saved. Fix the cause; the job's next run does the rest and closes this exception."
    work.flag(Trouble(RUN_FAILED, job, cause, fix))


def _record(run: Run) -> RunRecord:
    counts = {name: count for name, count in json.loads(run.summary or "{}").items() if count}
    return RunRecord(
        run.id, run.job, run.started_at, run.finished_at, run.status, counts, run.error, run.worker
    )
