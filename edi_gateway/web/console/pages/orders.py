"""What customers ask for: a drop to standard offer, and a supplier from the first day of service."""

from starlette.responses import Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.words import sentence
from edi_gateway.market.enrollment import pending_orders
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.pages.whose import looked_up
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.place("drops")
@routes.page("/drops")
def show_drops(visit: Visit) -> Response:
    with visit.gateway.read() as work:
        fees, earliest = work.fees_on(work.today), work.calendar.notice_day(work.now)
    return visit.page(
        "drops.html", customer=looked_up(visit), fees=fees, earliest=earliest, offers=offers(visit, "drops")
    )


@routes.place("pending-orders")
@routes.page("/pending-orders")
def show_orders(visit: Visit) -> Response:
    found = pending_orders.open_orders(visit.gateway)
    orders = Table(
        ("Order", "=Account", "Partner", "Kind", "File expected", "Service starts", "Status"),
        (
            (
                o.id,
                link_to("account", o.account),
                o.partner,
                sentence(o.kind),
                o.file_date,
                o.service_date,
                o.status,
            )
            for o in found
        ),
    )
    return visit.page(
        "pending_orders.html", found=found, orders=orders, offers=offers(visit, "pending-orders")
    )
