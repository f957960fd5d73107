"""A standard-offer provider's awards, billing days and payments."""

from starlette.responses import Response

from edi_gateway.web.console.pages.standard_offer import show_provider
from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()


@routes.page("/standard-offer")
def show_own_month(visit: PortalVisit) -> Response:
    return show_provider(visit, visit.partner)
