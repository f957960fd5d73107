from dataclasses import dataclass, replace
from datetime import datetime
from typing import Annotated

from fastapi import Response
from pydantic import Field

from edi_gateway.basics.errors import InputError
from edi_gateway.desk.words import counted
from edi_gateway.market.settlement import (
    deadlines,
    explaining,
    jobs,
    reports,
    runs,
    settling,
    tables,
    watching,
)
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Id, Key, Month
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, newest_first, part_of
from edi_gateway.web.api.replies import CSV, Reply, download
from edi_gateway.web.api.routing import Routes
from partners.profile import District

routes = Routes("Settlement")


class PeriodToSettle(Body):
    district: District
    day: Day | None = None
    month: Month | None = None
    """In place of `day`: the month on its billed usage, with the differences from what was reported daily."""


@dataclass(frozen=True)
class Settlement:
    run: runs.Run
    totals: list[runs.Total]
    hours: list[runs.HourlyLoad]


@dataclass(frozen=True)
class OwedReport:
    district: str
    period: str
    due_at: datetime
    has_system_load: bool
    at_risk: bool


class _Stored(Reply):
    id: int


def _preview_totals(call: Call, body: PeriodToSettle) -> dict[str, object]:
    found = preview_settlement(call, body)
    return {"mwh": found.run.mwh, "warnings": found.run.warnings, "totals": found.totals}


def _settled(done: Settlement) -> Notice:
    run = done.run
    return Notice(
        f"{run.district} {run.period} is settled, as version {run.version}.", f"/settlement?run={run.id}"
    )


@routes.change(
    "/settlements",
    "settle",
    status=201,
    one_commit=False,
    form=Form(
        "settlement",
        "Settle a day or a month",
        _settled,
        preview=_preview_totals,
        hints={"month": "In place of a day, as 2022-04. It is settled on billed usage."},
    ),
)
def settle(call: Call, body: PeriodToSettle) -> Settlement:
    """Settle a day or a month, and send its reports

    Settling a period again makes a new version. A supplier gets another copy only if its figures changed.
    """
    run, loads = _settle(call, body, dry_run=False)
    call.noted |= {"run": run.id, "version": run.version}
    run.warnings.extend(jobs.send_out(call.gateway))
    return Settlement(run, runs.totals_of(loads), loads)


@routes.work_out("/settlements/preview")
def preview_settlement(call: Call, body: PeriodToSettle) -> Settlement:
    """Work out the loads, and store and send nothing"""
    run, loads = _settle(call, body, dry_run=True)
    return Settlement(run, runs.totals_of(loads), loads)


def _settle(call: Call, body: PeriodToSettle, *, dry_run: bool) -> settling.Settled:
    if body.day and not body.month:
        return settling.settle_day(call.gateway, body.district, body.day, dry_run=dry_run)
    if body.month and not body.day:
        return settling.settle_month(call.gateway, body.district, body.month, dry_run=dry_run)
    raise InputError("give either day or month", field="day")


def _settled_due(counts: dict[str, int]) -> Notice:
    text = f"Settled: {counted(counts['days'], 'day')} and {counted(counts['months'], 'month')}."
    if counts["blocked"]:
        return Notice(f"{text} {counts['blocked']:,} could not be: see the exceptions.", tone="wait")
    return Notice(text)


@routes.change(
    "/settlements/due",
    "settle due",
    one_commit=False,
    form=Form("settlement", "Settle what is ready", _settled_due, placed=True),
)
def settle_due(call: Call) -> dict[str, int]:
    """Settle every day and month that is owed and has its inputs, as the scheduler does"""
    return jobs.settle_due(call.gateway) | watching.watch(call.gateway)


@routes.get("/settlements/due")
def list_owed_reports(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[OwedReport]:
    """List the reports not yet made, soonest due first"""
    owed = sorted(deadlines.owed_reports(call.gateway), key=lambda each: each.due_at)
    found = [
        OwedReport(o.period.district, o.period.name, o.due_at, o.has_system_load, o.at_risk) for o in owed
    ]
    return part_of(found, limit, cursor)


@routes.get("/settlements")
def list_settlements(
    call: Call,
    district: District | None = None,
    start: Day | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[runs.Run]:
    """List the stored runs, newest first"""
    asked = {"district": district, "start": start}
    page = newest_first(call.gateway, tables.SettlementRun, _Stored, limit, cursor, asked)
    return Page([runs.get_run(call.gateway, each.id) for each in page.items], page.next)


@routes.get("/settlements/{run_id}")
def show_settlement(call: Call, run_id: Id, partner: Key | None = None) -> Settlement:
    """A stored run's hourly loads, or one supplier's"""
    run, loads = runs.get_run(call.gateway, run_id), runs.hourly_loads(call.gateway, run_id, partner)
    return Settlement(run, runs.totals_of(loads), loads)


@routes.get("/settlements/{run_id}/report", gives=CSV)
def settlement_report(call: Call, run_id: Id, partner: Key | None = None) -> Response:
    """The same, as the CSV that was sent"""
    found = show_settlement(call, run_id, partner)
    name = f"{found.run.district}-{found.run.period}-v{found.run.version}.csv"
    return download(name, reports.hourly_csv(found.run, found.hours), CSV)


@routes.get("/settlements/{run_id}/explanation")
def explain_hour(
    call: Call, run_id: Id, partner: Key, day: Day, hour: Annotated[Key, Field(examples=["18", "02X"])]
) -> explaining.Explanation:
    """Explain a supplier's hour: telemetered and profiled load, losses, and unaccounted-for energy (UFE)"""
    return explaining.explain_hour(call.gateway, run_id, partner, day, hour)


@dataclass(frozen=True)
class Resettled:
    settled: int


_AGAIN = Form(
    "settlement",
    "Resettle corrected days and months",
    lambda done: f"{counted(done.settled, 'report')} made again.",
)


@routes.change(
    "/settlements/again",
    "settle again",
    one_commit=False,
    form=[_AGAIN, replace(_AGAIN, on="exception", when=lambda item: item.kind == "settlement-stale")],
)
def settle_again(call: Call) -> Resettled:
    """Resettle the days and months whose data was corrected or undone, and send the new reports"""
    return Resettled(jobs.settle_again(call.gateway))
