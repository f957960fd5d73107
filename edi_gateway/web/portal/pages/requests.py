"""What the supplier asks of the utility: Exhibit D credits, and non-standard work."""

from starlette.responses import Response

from edi_gateway.desk.remittances import advices_of_credit
from edi_gateway.market.suppliers.nonstandard import list_requests
from edi_gateway.web.api.routes import direct_payments, requests
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.pages.direct_payments import credit_table
from edi_gateway.web.console.pages.requests import request_status, request_table
from edi_gateway.web.portal.pages.archive import is_own
from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()


@routes.place("portal-direct-payments")
@routes.page("/direct-payments")
def show_credits(visit: PortalVisit) -> Response:
    before = visit.filters(before=optional(forms.whole))["before"]
    page = direct_payments.list_direct_payments(visit.call, limit=visit.limit, cursor=before and str(before))
    credits = credit_table(visit.paged(page.items)).without("Partner")
    return visit.page("direct_payments.html", credits=credits, offers=offers(visit, "portal-direct-payments"))


@routes.place("portal-credit")
@routes.page("/direct-payments/{credit_id:id}")
def show_credit(visit: PortalVisit, credit_id: int) -> Response:
    credit = direct_payments.show_direct_payment(visit.call, credit_id)
    return visit.page(
        "direct_payment.html",
        credit=credit,
        advices=[each for each in advices_of_credit(visit.gateway, credit_id) if is_own(visit, each)],
        offers=offers(visit, "portal-credit", credit, credit_id=credit_id),
    )


@routes.place("portal-requests")
@routes.page("/requests")
def show_requests(visit: PortalVisit) -> Response:
    found = list_requests(visit.gateway, partner=visit.partner, closed_too=True)
    table = request_table(found[::-1]).without("Partner")
    return visit.page("requests.html", requests=table, offers=offers(visit, "portal-requests"))


@routes.place("portal-request")
@routes.page("/requests/{request_id:id}")
def show_request(visit: PortalVisit, request_id: int) -> Response:
    request = requests.show_request(visit.call, request_id)
    return visit.page(
        "request.html",
        request=request,
        status=request_status(request),
        offers=offers(visit, "portal-request", request, request_id=request_id),
    )
