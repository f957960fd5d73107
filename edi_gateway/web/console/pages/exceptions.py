"""The exception queue, and each exception with the forms that put it right."""

from starlette.responses import Response

from edi_gateway.daily import exception_handling as handling
from edi_gateway.desk.exceptions import exception_story, latest_exceptions
from edi_gateway.desk.today import open_by_kind
from edi_gateway.desk.words import counted, day_name, figure
from edi_gateway.exchange.connections import try_connection
from edi_gateway.market.enrollment.actual_read import record_actual_read
from edi_gateway.market.ledger.payments import place_payment
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.pages.whose import looked_up
from edi_gateway.web.console.rendering import path_of, with_query
from edi_gateway.web.console.routing import Done, Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.page("/exceptions")
def show_queue(visit: Visit) -> Response:
    asked = visit.filters(
        kind=optional(forms.identifier), partner=optional(forms.identifier), before=optional(forms.whole)
    )
    closed = visit.query["show"] == "closed"
    items = visit.paged(latest_exceptions(visit.gateway, **asked, closed=closed, limit=visit.limit))
    with visit.gateway.read() as work:
        kinds = open_by_kind(work)
    table = Table(
        ("Exception", "Opened", "Kind", "Partner", "Account", "Cause", "Fix", "Closed", "How"),
        (
            (i.id, i.opened_at, i.kind, i.partner, i.account, i.cause, i.fix, i.resolved_at, i.resolution)
            for i in items
        ),
    )
    return visit.page("exceptions.html", items=items, exceptions=table, kinds=kinds, closed=closed)


@routes.page("/exceptions/{number:id}")
def show_exception(visit: Visit, number: int) -> Response:
    return visit.page(
        "exception.html", story=exception_story(visit.gateway, number), customer=looked_up(visit)
    )


@routes.action("/exceptions/retry", "exceptions retry", show_queue, how="runs")
def retry_many(visit: Visit) -> Done:
    return _retry(visit, visit.form.ticked("id"), _the_queue(visit))


@routes.action("/exceptions/close", "exceptions close", show_queue)
def close_many(visit: Visit) -> Done:
    return _close(visit, visit.form.ticked("id"), _the_queue(visit))


@routes.action("/exceptions/{number:id}/retry", "exceptions retry", show_exception, how="runs")
def retry_one(visit: Visit, number: int) -> Done:
    return _retry(visit, [number], path_of("exception", number))


@routes.action("/exceptions/{number:id}/close", "exceptions close", show_exception)
def close_one(visit: Visit, number: int) -> Done:
    return _close(visit, [number], "/exceptions")


@routes.action("/exceptions/{number:id}/place", "payment place", show_exception)
def place(visit: Visit, number: int) -> Done:
    typed = visit.form.read(payment_id=forms.identifier, account=forms.identifier)
    place_payment(visit.gateway, **typed)
    notice = f"Payment {typed['payment_id']} is posted to account {typed['account']}."
    return Done(notice, path_of("exception", number), typed["account"], typed)


@routes.action("/exceptions/{number:id}/actual-read", "account actual-read", show_exception)
def actual_read(visit: Visit, number: int) -> Done:
    typed = visit.form.read(
        account=forms.identifier, on=forms.day, kwh=forms.quantity, meter=optional(forms.identifier)
    )
    start = record_actual_read(visit.gateway, **typed)
    notice = f"{figure(typed['kwh'])} kWh since {day_name(start)} is held for the next bill. The next run closes this."
    return Done(notice, path_of("exception", number), typed["account"], typed)


@routes.action("/exceptions/{number:id}/test", "connection test", show_exception, how="runs")
def try_mailbox(visit: Visit, number: int) -> Done:
    mailbox = exception_story(visit.gateway, number).item.subject
    tried, then = try_connection(visit.gateway, mailbox), path_of("exception", number)
    if tried.ok:
        return Done(f"The way to {tried.mailbox} is clear. Retry to move what waits.", then, mailbox)
    return Done(f"It still fails: {tried.problem}", then, mailbox, {"problem": tried.problem}, "bad")


def _the_queue(visit: Visit) -> str:
    return with_query("/exceptions", {name: visit.query.shown(name) for name in ("kind", "partner")})


def _retry(visit: Visit, ids: list[int], then: str) -> Done:
    still_open = sum(item.resolved_at is None for item in handling.retry(visit.gateway, ids))
    if not still_open:
        return Done(f"{counted(len(ids), 'exception')} put right.", then, _subject(ids), {"ids": ids})
    notice = f"The exchange has run: {len(ids) - still_open:,} put right, {still_open:,} still open."
    return Done(notice, then, _subject(ids), {"ids": ids}, "wait")


def _close(visit: Visit, ids: list[int], then: str) -> Done:
    typed = visit.form.read(note=forms.note)
    handling.close(visit.gateway, ids, typed["note"])
    return Done(f"{counted(len(ids), 'exception')} closed.", then, _subject(ids), {"ids": ids} | typed)


def _subject(ids: list[int]) -> str:
    return " ".join(map(str, ids))
