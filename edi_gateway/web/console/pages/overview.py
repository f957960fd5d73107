"""Today, the search, the runs and the audit log."""

from datetime import timedelta

from starlette.responses import Response

from edi_gateway.access import audit_log
from edi_gateway.daily.runs import list_runs
from edi_gateway.daily.schedule.timetable import upcoming
from edi_gateway.desk.deadlines import deadlines
from edi_gateway.desk.links import link_to
from edi_gateway.desk.search import IN_PART, search
from edi_gateway.desk.standing import Standing, standing
from edi_gateway.desk.today import today
from edi_gateway.desk.words import DOCUMENT_KINDS, capital, choice_name, sentence
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import FORMS, offers
from edi_gateway.web.console.rendering import path_of
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

_THINGS = {
    "account": "An account",
    "read": "A read",
    "bill": "A bill",
    "payment": "A payment",
    "credit": "A direct payment",
    "ach-file": "An ACH file",
    "partner": "A partner",
    "partner-prices": "A partner's prices",
    "load": "A load",
    "connection": "A connection",
    "request": "A supplier request",
    "exception": "An exception",
    "inbound-file": "A file received",
    "outbound-file": "A file sent",
    "outbound-document": "A document sent",
}


@routes.place("today")
@routes.page("/")
def show_today(visit: Visit) -> Response:
    words = {"kinds": DOCUMENT_KINDS, "one_day": timedelta(days=1)}
    return visit.page(
        "today.html",
        today=today(visit.gateway),
        offers=offers(visit, "today"),
        next_at={job.job: job.next_at for job in upcoming(visit.gateway)},
        **words,
    )


@routes.page("/deadlines")
def show_deadlines(visit: Visit) -> Response:
    due = Table(
        ("Date", "What", "Details", "Status"),
        (
            (d.day, d.link, d.detail, Standing("Late", "bad") if d.late else None)
            for d in deadlines(visit.gateway)
        ),
    )
    return visit.page("deadlines.html", due=due)


@routes.page("/search")
def show_search(visit: Visit) -> Response:
    found = search(visit.gateway, visit.query["q"])
    if len(found.hits) == 1 and found.hits[0].matched not in IN_PART and not visit.query["csv"]:
        return visit.redirect(path_of(found.hits[0].target, found.hits[0].key))
    hits = Table(
        ("Found", "Details", "Matched on"),
        ((link_to(hit.target, hit.key, hit.title), hit.detail, hit.matched) for hit in found.hits),
    )
    return visit.page("search.html", hits=hits, more=found.more)


@routes.place("runs")
@routes.page("/runs")
def show_runs(visit: Visit) -> Response:
    found = visit.paged(
        list_runs(visit.gateway, **visit.filters(before=optional(forms.whole)), limit=visit.limit)
    )
    runs = Table(
        ("=Run", "Job", "Started", "#Seconds", "Status", "What it did"),
        (
            (
                *(run.id, sentence(run.job), run.started_at),
                round((run.finished_at - run.started_at).total_seconds()) if run.finished_at else None,
                standing(run.status),
                run.error
                or " · ".join(f"{choice_name(name)} {count:,}" for name, count in run.counts.items()),
            )
            for run in found
        ),
    )
    schedule = Table(
        ("Job", "What", "When", "Next"),
        ((sentence(job.job), job.what, capital(job.when), job.next_at) for job in upcoming(visit.gateway)),
    )
    return visit.page("runs.html", runs=runs, schedule=schedule, offers=offers(visit, "runs"))


@routes.place("general")
@routes.page("/actions", role="coordinator")
def show_actions(visit: Visit) -> Response:
    """The forms that are about no one thing, and where to find those that are."""
    elsewhere = [
        (thing, " · ".join(buttons))
        for place, thing in _THINGS.items()
        if (buttons := [f.form.button for f in FORMS if f.form.on == place and visit.may(f.operation.role)])
    ]
    return visit.page("actions.html", offers=offers(visit, "general"), elsewhere=elsewhere)


@routes.page("/audit", role="admin")
def show_audit_log(visit: Visit) -> Response:
    asked = visit.filters(
        actor=optional(forms.line), subject=optional(forms.line), before=optional(forms.whole)
    )
    found = visit.paged(audit_log.list_entries(visit.gateway, **asked, limit=visit.limit))
    entries = Table(
        ("When", "Who", "=Did", "=To", "Details"),
        (
            (e.at, e.actor, e.action, e.subject, ", ".join(f"{k}: {v}" for k, v in e.details.items() if v))
            for e in found
        ),
    )
    return visit.page("audit.html", entries=entries)
