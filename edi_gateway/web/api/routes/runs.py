from fastapi import Response

from edi_gateway import audit
from edi_gateway.audit.day.proof import Proof, prove_day
from edi_gateway.audit.readiness import Readiness, readiness
from edi_gateway.daily import runs
from edi_gateway.daily.dry_run import DryRun, dry_run
from edi_gateway.daily.run import run_exchange
from edi_gateway.daily.schedule import jobs, timetable
from edi_gateway.desk.day_items import DayItem, day_items
from edi_gateway.desk.words import counted, dollars
from edi_gateway.monitoring.metrics import metrics_text
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Day, Id, Key
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, cut, part_of
from edi_gateway.web.api.routing import Routes

routes = Routes("Runs")

_MARKDOWN, _PLAIN = "text/markdown", "text/plain"


def _exchanged(counts: dict[str, int]) -> str:
    came, went = counts["files_collected"], counts["files_delivered"]
    return f"The exchange has run: {counted(came, 'file')} came in and {went:,} went out."


def _preview(call: Call) -> dict[str, object]:
    """A dry run, laid out for the console."""
    found = dry_run(call.gateway)
    figures = {(f.name, f.owner): f for each in found.identities for f in (*each.left, *each.right)}
    return {
        "proof": "In balance" if found.ok else "Out of balance",
        "billed": f"{dollars(found.billed)} on {counted(found.bills, 'bill')}",
        "cash_received": dollars(found.cash_received),
        "remitted": dollars(found.remitted),
        "files_from_mailboxes": found.files,
        "differences": found.problems,
        "new_exceptions": [{"cause": cause} for cause in found.exceptions],
        "figures": [
            {"figure": f.label, "count": f.count, "amount": f.amount}
            for f in figures.values()
            if f.count or f.amount
        ],
        "feeds": [{"file": name} for name in found.feeds],
        "not_included": [{"cause": cause} for cause in found.left_out],
    }


@routes.change(
    "/runs",
    "run",
    one_commit=False,
    form=Form("today", "Run the exchange now", _exchanged, preview=_preview, at="run", placed=True),
)
def run(call: Call) -> dict[str, int]:
    """One whole exchange: collect, acknowledge, answer, bill, post payments, remit, deliver

    It answers when the run is over, with what each step did. If the connection drops, the run goes on.
    """
    return run_exchange(call.gateway)


@routes.work_out("/runs/preview")
def try_run(call: Call) -> DryRun:
    """The proof of what a run would do now

    It stores nothing, moves no file and sends nothing.
    """
    return dry_run(call.gateway)


@routes.get("/days/{day}")
def show_day(call: Call, day: Day) -> Proof:
    """A day's proof, in dollars and counts"""
    return prove_day(call.gateway, day)


@routes.get("/days/{day}/{figure}")
def list_day_items(
    call: Call, day: Day, figure: Key, owner: Key | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[DayItem]:
    """List the items behind a figure of a day's proof, given its `name`"""
    return part_of(day_items(call.gateway, day, figure, owner), limit, cursor)


@routes.get("/readiness")
def show_readiness(call: Call) -> Readiness:
    """What must be fixed before the gateway handles real money"""
    return readiness(call.gateway)


@routes.get("/runs")
def list_runs(
    call: Call, job: Key | None = None, idle_too: bool = False, limit: Limit = 100, cursor: Cursor = None
) -> Page[runs.RunRecord]:
    """List the runs, newest first

    An idle one is a scheduled job that found nothing to do.
    """
    before = int(cursor) if cursor else None
    return cut(
        runs.list_runs(call.gateway, job=job, idle_too=idle_too, before=before, limit=limit + 1), limit
    )


@routes.get("/runs/{run_id}")
def show_run(call: Call, run_id: Id) -> runs.RunRecord:
    """Show a run"""
    return runs.show_run(call.gateway, run_id)


@routes.get("/jobs")
def list_jobs(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[timetable.Upcoming]:
    """List the scheduled jobs, each with its next time, soonest first"""
    return part_of(timetable.upcoming(call.gateway), limit, cursor)


@routes.change(
    "/jobs/{job}/run",
    "schedule run",
    one_commit=False,
    form=Form(
        "general", "Run a job now", lambda _: Notice("The job has run.", "/runs"), choices={"job": jobs.JOBS}
    ),
)
def run_job(call: Call, job: Key) -> dict[str, int]:
    """Run a job now

    Its next scheduled time does not change.
    """
    return jobs.run_job(call.gateway, job)


@routes.get("/schedule", suppliers=True, gives=_MARKDOWN)
def show_schedule(call: Call) -> Response:
    """The processing schedule that Exhibit A has the utility post for suppliers"""
    return Response(timetable.supplier_notice(call.gateway), media_type=_MARKDOWN)


@routes.get("/metrics", gives=_PLAIN)
def show_metrics(call: Call) -> Response:
    """Figures for Prometheus"""
    return Response(metrics_text(call.gateway), media_type=_PLAIN)


@routes.get("/check")
def check_books(call: Call) -> audit.Audit:
    """Audit the books: ledger, remittances, control numbers, archive

    It reads everything, which can take minutes.
    """
    return audit.check(call.gateway)
