"""Exhibit D: a supplier's report of money it collected itself, and all that can follow it."""

from collections.abc import Iterable

from starlette.responses import Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.remittances import advices_of_credit
from edi_gateway.desk.standing import standing
from edi_gateway.market.ledger import direct_payments
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


def credit_table(credits: Iterable[direct_payments.DirectCredit]) -> Table:
    return Table(
        ("Credit", "Reported", "Partner", "=Account", "Status", "$Amount", "$Applied"),
        (
            (
                link_to("credit", c.id, f"Credit {c.id}"),
                c.reported,
                link_to("partner", c.partner),
                link_to("account", c.account),
                *(standing(c.status), c.amount, c.applied),
            )
            for c in credits
        ),
    )


@routes.place("direct-payments")
@routes.page("/direct-payments")
def show_credits(visit: Visit) -> Response:
    credits = credit_table(direct_payments.direct_payments(visit.gateway, limit=visit.limit - 1))
    return visit.page("direct_payments.html", credits=credits, offers=offers(visit, "direct-payments"))


@routes.place("credit")
@routes.page("/direct-payments/{credit_id:id}")
def show_credit(visit: Visit, credit_id: int) -> Response:
    credit = direct_payments.find_direct_payment(visit.gateway, credit_id)
    advices = advices_of_credit(visit.gateway, credit_id)
    return visit.page(
        "direct_payment.html",
        credit=credit,
        advices=advices,
        offers=offers(visit, "credit", credit, credit_id=credit_id),
    )
