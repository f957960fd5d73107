from typing import Annotated

from fastapi import Response
from pydantic import Field

from edi_gateway.basics.spreadsheet import records_csv
from edi_gateway.market.settlement import icap, icap_totals
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Id, Key, Quantity, Reasoned
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.replies import CSV, download
from edi_gateway.web.api.routing import Routes
from partners.profile import District

routes = Routes("ICAP tags")


class Peak(Body):
    district: District
    day: Day
    """The day of ISO New England's peak."""
    hour: Annotated[Key, Field(examples=["18"])]
    """From 1 to 24, or 02X."""
    mw: Quantity | None = None
    """The district's load in that hour. Without it, the hour's system load."""


@routes.work_out("/icap/runs/preview")
def preview_tags(call: Call, body: Peak) -> icap.Computed:
    """Work out the tags, and store and send nothing"""
    return icap.compute_tags(call.gateway, body.district, body.day, body.hour, body.mw, preview=True)


def _preview(call: Call, body: Peak) -> dict[str, object]:
    found = preview_tags(call, body)
    return {"warnings": found.warnings, "effects": found.effects, "classes": found.classes}


def _computed(done: icap.Computed) -> Notice:
    text = f"Run {done.run} gives {done.district}'s tags from {done.effective}."
    return Notice(text, tone="wait" if done.warnings else "good")


@routes.change(
    "/icap/runs",
    "icap compute",
    status=201,
    one_commit=False,
    form=Form(
        "icap",
        "Compute the tags",
        _computed,
        preview=_preview,
        labels={"day": "Peak day", "hour": "Hour ending", "mw": "Peak, MW"},
    ),
)
def compute_tags(call: Call, body: Peak) -> icap.Computed:
    """Share the peak hour among the accounts

    The tags hold from the next June 1, in place of any that were computed for that date before.
    """
    done = icap.compute_tags(call.gateway, body.district, body.day, body.hour, body.mw)
    call.noted["run"] = done.run
    return done


@routes.get("/icap/runs")
def list_tag_runs(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[icap.TagRun]:
    """List every computation of tags, newest first"""
    return part_of(icap.list_tag_runs(call.gateway), limit, cursor)


@routes.work_out("/icap/runs/{run}/undo/preview")
def preview_tags_undo(call: Call, run: Id, body: Reasoned) -> icap.UndoneTags:
    """Show what undoing a run of tags would do"""
    return icap.undo_tags(call.gateway, run, body.reason, preview=True)


@routes.change(
    "/icap/runs/{run}/undo",
    "icap undo",
    form=Form(
        "icap",
        "Undo a run",
        lambda done: f"Run {done.run} is undone.",
        when=lambda runs: any(not run.undone_at for run in runs),
        preview=lambda call, run, body: {"effects": preview_tags_undo(call, run, body).effects},
        hints={"run": "Its number, from the table of runs.", "reason": "Why. It is kept on record."},
    ),
)
def undo_tags(call: Call, run: Id, body: Reasoned) -> icap.UndoneTags:
    """Take a run of tags back

    The tags that it replaced hold again.
    """
    return icap.undo_tags(call.gateway, run, body.reason)


@routes.get("/icap/tags.csv", gives=CSV)
def district_tags(call: Call, district: District, day: Day) -> Response:
    """The tag of every account in service on a day, as CSV"""
    found = icap_totals.district_tags(call.gateway, district, day)
    return download(f"icap-tags-{district}-{day}.csv", records_csv(icap_totals.AccountTag, found), CSV)


@routes.get("/accounts/{account}/icap-tag")
def show_account_tag(call: Call, account: Key, day: Day | None = None) -> icap_totals.AccountTag:
    """An account's ICAP tag, today or on another day"""
    return icap_totals.account_tag(call.gateway, account, day or call.gateway.clock.today())


@routes.get("/icap/totals", suppliers=True)
def total_tags(
    call: Call, district: District, day: Day, through: Day | None = None, partner: Key | None = None
) -> icap_totals.TagTotals:
    """Each day's tags, totaled by load asset

    A supplier or a provider gets only its own.
    """
    return icap_totals.total_tags(call.gateway, district, day, through, call.whose(partner))


@routes.get("/icap/totals.csv", suppliers=True, gives=CSV)
def tag_totals_report(
    call: Call, district: District, day: Day, through: Day | None = None, partner: Key | None = None
) -> Response:
    """The same, as CSV"""
    found = total_tags(call, district, day, through, partner)
    return download(f"icap-totals-{district}-{day}.csv", records_csv(icap_totals.TagTotal, found.totals), CSV)
