"""The first page: the supplier's money, what waits for it, and what is coming."""

from starlette.responses import Response

from edi_gateway.desk.partner import latest_820s, partner_month
from edi_gateway.desk.published import read_calendar
from edi_gateway.desk.rejections import latest_rejections
from edi_gateway.desk.supplier_todo import things_to_do
from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()

_SHOWN = 5


@routes.page("/")
def show_overview(visit: PortalVisit) -> Response:
    gateway, partner = visit.gateway, visit.partner
    return visit.page(
        "overview.html",
        month=partner_month(gateway, partner, f"{gateway.clock.today():%Y-%m}"),
        todo=things_to_do(gateway, partner),
        rejections=latest_rejections(gateway, partner, _SHOWN),
        remittances=latest_820s(gateway, partner, _SHOWN),
        reads=[each for each in read_calendar(gateway, visit.districts) if each.open][:_SHOWN],
    )
