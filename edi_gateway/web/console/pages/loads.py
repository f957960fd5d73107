"""The loads of feeds, and each with its file, its rejected rows and its undo."""

from decimal import Decimal

from starlette.responses import Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import choice_name, dollars, figure
from edi_gateway.feeds.table import SUMMED
from edi_gateway.imports import history
from edi_gateway.imports.importing import KINDS, feed_of
from edi_gateway.web.api.replies import CSV, download
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.page("/loads")
def show_loads(visit: Visit) -> Response:
    asked = visit.filters(kind=optional(one_of(KINDS)), before=optional(forms.whole))
    loads = Table(
        (
            "=Load",
            "Kind",
            "File",
            "Loaded",
            "By",
            "Status",
            "#Rows loaded",
            "#Unchanged",
            "#Rejected",
            "#Total",
        ),
        (
            (
                *(link_to("load", each.load), each.kind, each.name, each.loaded_at, each.loaded_by),
                *(_standing(each), each.loaded, each.unchanged, each.refused, _total(each)),
            )
            for each in visit.paged(history.list_loads(visit.gateway, **asked, limit=visit.limit), "load")
        ),
    )
    return visit.page("loads.html", loads=loads, kinds=list(KINDS))


@routes.place("load")
@routes.page("/loads/{load:id}")
def show_load(visit: Visit, load: int) -> Response:
    found = history.show_load(visit.gateway, load)
    offered = offers(visit, "load", found, load=load)
    return visit.page("load.html", load=found, status=_standing(found), total=_total(found), offers=offered)


@routes.page("/loads/{load:id}/file")
def download_file(visit: Visit, load: int) -> Response:
    return download(history.show_load(visit.gateway, load).name, history.file_as_loaded(visit.gateway, load))


@routes.page("/loads/{load:id}/rejected")
def download_rejected(visit: Visit, load: int) -> Response:
    return download(f"rejected-{load}.csv", history.rejected_rows(visit.gateway, load), CSV)


def _total(load: history.LoadView) -> str | None:
    """In the unit of the column that was added up."""
    if load.total is None:
        return None
    summed = next(column.name for column in feed_of(load.kind).columns if column.name in SUMMED)
    total = Decimal(load.total)
    return dollars(total) if summed == "amount" else f"{figure(total)} {choice_name(summed)}"


def _standing(load: history.LoadView) -> Standing:
    if load.undone_at:
        return Standing("Undone", "plain")
    return Standing("Partly rejected", "bad") if load.refused else Standing("Loaded", "good")
