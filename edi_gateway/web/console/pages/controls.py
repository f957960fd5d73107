"""A day's proof with the items of each figure, readiness, and `check`."""

from datetime import date

from starlette.responses import Response

from edi_gateway import audit
from edi_gateway.audit.day.proof import LABELS, prove_day, side_total
from edi_gateway.audit.readiness import readiness
from edi_gateway.basics.business_days import DAY
from edi_gateway.desk.day_items import day_items
from edi_gateway.desk.links import link_to
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.page("/proof")
def show_proof(visit: Visit) -> Response:
    asked = visit.filters(
        day=optional(forms.day), figure=optional(one_of(LABELS)), owner=optional(forms.identifier)
    )
    today, figure = visit.gateway.clock.today(), asked["figure"]
    day: date = min(asked["day"] or today, today)
    if not figure:
        around = {"before": day - DAY, "after": day + DAY if day < today else None}
        return visit.page("proof.html", proof=prove_day(visit.gateway, day), side_total=side_total, **around)
    items = Table(
        ("=Account", "=Item", "Details", "$Amount"),
        (
            (each.account and link_to("account", each.account), each.item, each.detail, each.amount)
            for each in day_items(visit.gateway, day, figure, asked["owner"])
        ),
    )
    return visit.page(
        "proof_items.html", day=day, label=f"{LABELS[figure]} {asked['owner'] or ''}", items=items
    )


@routes.page("/readiness")
def show_readiness(visit: Visit) -> Response:
    return visit.page("readiness.html", found=readiness(visit.gateway))


@routes.page("/check")
def show_check(visit: Visit) -> Response:
    """It reads everything, so it waits to be asked."""
    return visit.page("check.html", found=audit.check(visit.gateway) if visit.query["now"] else None)
