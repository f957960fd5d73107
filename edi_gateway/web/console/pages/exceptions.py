"""The exception queue, and each exception with the forms that fix it."""

from starlette.responses import Response

from edi_gateway.daily.exception_handling import RELEASABLE, by_cause
from edi_gateway.desk.exceptions import exception_story, latest_exceptions
from edi_gateway.desk.links import link_to
from edi_gateway.desk.today import open_by_kind
from edi_gateway.market.billing.watching import MISSING, missing_reads
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.pages.whose import looked_up
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.place("exceptions")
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
    return visit.page(
        "exceptions.html",
        items=items,
        exceptions=table,
        kinds=kinds,
        groups=[]
        if closed
        else [g for g in by_cause(visit.gateway) if g.count > 1 and asked["kind"] in (None, g.kind)],
        releasable=RELEASABLE,
        closed=closed,
        offers=offers(visit, "exceptions"),
    )


@routes.place("exception")
@routes.page("/exceptions/{exception_id:id}")
def show_exception(visit: Visit, exception_id: int) -> Response:
    story = exception_story(visit.gateway, exception_id)
    offered = offers(visit, "exception", story.item, exception_id=exception_id)
    unread = missing_reads(visit.gateway, story.item.subject) if story.item.kind == MISSING else []
    accounts = Table(("=Account", "Due"), ((link_to("account", each.account), each.due) for each in unread))
    return visit.page(
        "exception.html", unread=accounts, story=story, customer=looked_up(visit), offers=offered
    )
