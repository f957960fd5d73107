"""The supplier's customer list, one customer, and searching."""

from contextlib import suppress

from starlette.responses import Response

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.market.enrollment.own_customers import find_own_customers, own_customer, own_customers
from edi_gateway.market.enrollment.sync_list import sync_list
from edi_gateway.market.suppliers.options import options_of
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.html_tables import PAGE_ROWS, Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.pages.partner_lists import STATUSES, customer_table
from edi_gateway.web.console.rendering import path_of
from edi_gateway.web.portal.pages.archive import document_table, own_documents
from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()


@routes.place("portal-customers")
@routes.page("/accounts")
def show_customers(visit: PortalVisit) -> Response:
    after = visit.filters(after=optional(forms.identifier))["after"] or ""
    found = own_customers(visit.gateway, visit.partner, after=after, limit=PAGE_ROWS + 1)
    return visit.page(
        "customers.html",
        customers=customer_table(found[:PAGE_ROWS]),
        later=visit.here(after=found[PAGE_ROWS - 1].account) if len(found) > PAGE_ROWS else None,
        options=options_of(visit.gateway, visit.partner),
        offers=offers(visit, "portal-customers"),
    )


@routes.page("/accounts/{account:path}")
def show_customer(visit: PortalVisit, account: str) -> Response:
    """Another's account reads just as one that does not exist. The supplier's own documents may name either."""
    customer = None
    with suppress(NotFoundError):
        customer = own_customer(visit.gateway, visit.partner, account)
    documents = own_documents(visit, PAGE_ROWS, account=account) if account else []
    if not (customer or documents):
        raise NotFoundError("you have no customer with that account number")
    services = customer.services if customer else []
    return visit.page(
        "customer.html",
        account=account,
        customer=customer,
        status=STATUSES[customer.status] if customer else None,
        services=Table(("=Meter", "=Rate", "=Bill code"), ((s.meter, s.rate, s.bill_code) for s in services)),
        documents=document_table(documents).without("Account"),
    )


@routes.page("/search")
def search(visit: PortalVisit) -> Response:
    text = visit.filters(q=optional(forms.line))["q"]
    customers = find_own_customers(visit.gateway, visit.partner, text, PAGE_ROWS) if text else []
    documents = own_documents(visit, PAGE_ROWS, reference=text) if text else []
    if text and not (customers or documents):
        documents = own_documents(visit, PAGE_ROWS, account=text)
    if len(customers) == 1 and not documents:
        return visit.redirect(path_of("account", customers[0].account))
    return visit.page("search.html", customers=customer_table(customers), documents=document_table(documents))


@routes.page("/customers.csv")
def download_customers(visit: PortalVisit) -> Response:
    made = sync_list(visit.gateway, visit.partner)
    return visit.download(made.name, made.csv.encode("utf-8-sig"), "text/csv; charset=utf-8")
