from datetime import datetime
from typing import Literal

from pydantic import Json

from edi_gateway import audit
from edi_gateway.exchange import tables
from edi_gateway.exchange.run import run_exchange
from edi_gateway.web.api.fields import Key
from edi_gateway.web.api.paging import Cursor, Limit, Page, newest_first
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routing import Call, Routes

routes = Routes("Runs")


class JobRun(Reply):
    id: int
    job: str
    started_at: datetime
    finished_at: datetime | None
    status: str
    summary: Json[dict[str, int]] | None
    error: str | None


@routes.change("/runs", "run", one_commit=False)
def run(call: Call) -> dict[str, int]:
    """One whole exchange: collect, acknowledge, answer, bill, post payments, remit, deliver

    It answers when the run is over, with what each step did. If the connection drops, the run goes on.
    """
    return run_exchange(call.gateway)


@routes.get("/runs")
def list_runs(
    call: Call,
    job: Key | None = None,
    status: Literal["running", "done", "failed", "interrupted"] | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[JobRun]:
    """List the runs, newest first"""
    return newest_first(call.gateway, tables.Run, JobRun, limit, cursor, {"job": job, "status": status})


@routes.get("/check")
def check_books(call: Call) -> audit.Audit:
    """Audit the books: ledger, remittances, control numbers, archive

    It reads everything, which can take minutes.
    """
    return audit.check(call.gateway)
