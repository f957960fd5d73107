"""The supplier's own ICAP totals."""

from starlette.responses import Response

from edi_gateway.web.console.pages.icap import asked_totals
from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()


@routes.page("/icap")
def show_icap(visit: PortalVisit) -> Response:
    return visit.page("icap.html", **asked_totals(visit, visit.partner))
