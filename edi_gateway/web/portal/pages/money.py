"""What the supplier is paid, and its monthly statement and fees."""

from typing import Any

from starlette.responses import Response

from edi_gateway.basics.dates import add_months
from edi_gateway.desk.partner import partner_month
from edi_gateway.desk.short_820 import explain_820, waiting_for
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.invoicing.showing import aging, list_invoices, list_payments
from edi_gateway.web.api.routes.invoices import show_invoice as own_invoice
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.pages import partners as console
from edi_gateway.web.console.pages.invoices import invoice_table, line_table, payment_table, status_of
from edi_gateway.web.portal.pages.archive import own_documents
from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()


def _month(visit: PortalVisit) -> dict[str, Any]:
    """The month asked for, and its neighbors for months_tabs.html."""
    asked = visit.query.shown("month") or f"{visit.gateway.clock.today():%Y-%m}"
    month = partner_month(visit.gateway, visit.partner, asked)
    return {"month": month, "months": [f"{add_months(month.first, step):%Y-%m}" for step in (-1, 0, 1)]}


@routes.page("/remittances")
def show_remittances(visit: PortalVisit) -> Response:
    values = _month(visit)
    with visit.gateway.read() as work:
        waiting = waiting_for(work, visit.partner)
    remittances = Table(
        ("Dated", "Trace number", "Kind", "ACH trace", "Total"),
        (
            (r.dated, r.reference, "Cash" if r.cash else "Credits only", r.ach_trace, r.total)
            for r in values["month"].remittances
        ),
    )
    return visit.page("remittances.html", **values, remittances=remittances, waiting=waiting)


@routes.page("/remittances/{reference}")
def show_remittance(visit: PortalVisit, reference: str) -> Response:
    """`next` is the one that is being gathered."""
    why = explain_820(visit.gateway, visit.partner, None if reference == "next" else reference)
    advices = own_documents(visit, 1, direction="out", type="820", reference=reference)
    return visit.page("remittance.html", why=why, advices=advices, account_links=True)


@routes.page("/statements")
def show_statement(visit: PortalVisit) -> Response:
    values = _month(visit)
    fees = Table(
        ("Fee", "#Count", "$Amount"), ((f.description, f.count, f.amount) for f in values["month"].fees)
    )
    made = statement(visit.gateway, visit.partner, values["months"][1])
    return visit.page("statements.html", **values, statement=made, fees=fees, **_invoices(visit))


def _invoices(visit: PortalVisit) -> dict[str, Any]:
    """Those of every month, since an old one may still be owed."""
    gateway, partner = visit.gateway, visit.partner
    return {
        "invoices": invoice_table(list_invoices(gateway, partner)).without("Partner"),
        "payments": payment_table(list_payments(gateway, partner)).without("Partner"),
        "owed": aging(gateway, partner)[0].balance,
    }


@routes.page("/invoices/{invoice}")
def show_invoice(visit: PortalVisit, invoice: str) -> Response:
    found = own_invoice(visit.call, invoice)
    return visit.page(
        "own_invoice.html", invoice=found, status=status_of(found), lines=line_table(found), offers={}
    )


@routes.page("/statements/statement.csv")
def download_statement(visit: PortalVisit) -> Response:
    return console.download_statement(visit, visit.partner)


@routes.page("/statements/fees.csv")
def download_fees(visit: PortalVisit) -> Response:
    return console.download_fees(visit, visit.partner)
