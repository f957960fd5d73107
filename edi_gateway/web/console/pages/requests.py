"""Suppliers' requests for non-standard rates, meters and bill formats."""

from starlette.responses import Response

from edi_gateway.basics.clock import maine_date
from edi_gateway.desk.links import link_to
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import sentence
from edi_gateway.market.suppliers import nonstandard as requests
from edi_gateway.market.suppliers.nonstandard import SupplierRequest
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


def request_table(found: list[SupplierRequest]) -> Table:
    return Table(
        ("Request", "Partner", "Received", "Estimate due", "Status", "$Price"),
        (
            (
                link_to("request", each.id, f"{each.id}. {sentence(each.kind)}"),
                link_to("partner", each.partner),
                *(maine_date(each.received_at), each.estimate_due, request_status(each), each.price),
            )
            for each in found
        ),
    )


@routes.place("requests")
@routes.page("/requests")
def show_queue(visit: Visit) -> Response:
    found = requests.list_requests(visit.gateway, closed_too=visit.query["show"] == "all")
    return visit.page("requests.html", requests=request_table(found), offers=offers(visit, "requests"))


@routes.place("request")
@routes.page("/requests/{request_id:id}")
def show_request(visit: Visit, request_id: int) -> Response:
    request = requests.find_request(visit.gateway, request_id)
    return visit.page(
        "request.html",
        request=request,
        status=request_status(request),
        offers=offers(visit, "request", request, request_id=request_id),
    )


def request_status(request: SupplierRequest) -> Standing:
    if request.overdue:
        return Standing("Estimate overdue", "bad")
    return Standing(sentence(request.status), "plain" if request.closed_on else "wait")
