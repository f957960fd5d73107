"""The bills that no longer follow from the facts."""

from starlette.responses import Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.standing import Standing
from edi_gateway.market.billing.stale import stale_bills
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.place("stale-bills")
@routes.page("/stale-bills")
def show_stale_bills(visit: Visit) -> Response:
    found = stale_bills(visit.gateway)
    bills = Table(
        ("=Account", "=Bill", "From", "To", "Status", "$Billed", "$Should be", "$Difference"),
        (
            (
                link_to("account", each.account),
                link_to("bill", each.bills[0], ", ".join(each.bills)),
                *(each.start, each.end),
                Standing("Held", "bad") if each.held else Standing("Stale", "wait"),
                *(each.billed, each.should_be, each.difference),
            )
            for each in found.bills
        ),
    )
    return visit.page("stale_bills.html", found=found, bills=bills, offers=offers(visit, "stale-bills"))
