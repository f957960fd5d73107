"""The first page."""

from starlette.responses import Response

from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()


@routes.page("/")
def show_overview(visit: PortalVisit) -> Response:
    return visit.page("overview.html")
