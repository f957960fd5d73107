"""A partner's customers and its prices."""

from starlette.responses import Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.partner_prices import PriceLine, partner_prices
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import choice_name, figure
from edi_gateway.exchange.partners import show_partner
from edi_gateway.market.enrollment.own_customers import OwnCustomer, own_customers
from edi_gateway.market.enrollment.sync_list import sync_list
from edi_gateway.pricing import Charge
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.html_tables import PAGE_ROWS, Shortcut, Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit
from partners.profile import STANDARD_OFFER

routes = Routes()

STATUSES = {
    "pending": Standing("Pending", "wait"),
    "future": Standing("Future", "wait"),
    "current": Standing("Current", "good"),
    "former": Standing("Former", "plain"),
    "past": Standing("Past", "plain"),
}


def customer_table(customers: list[OwnCustomer]) -> Table:
    return Table(
        (
            "=Account",
            "Name",
            "Status",
            "From",
            "Until",
            "=Bill code",
            "=Cycle",
            "#ICAP kW",
            "$Balance",
            "$Past due",
        ),
        (
            (
                *(link_to("account", c.account), c.name, STATUSES[c.status], c.since, c.until),
                ", ".join(dict.fromkeys(s.bill_code for s in c.services if s.bill_code)) or c.billing_option,
                *(c.cycle, c.icap_kw, c.balance, c.past_due or None),
            )
            for c in customers
        ),
    )


@routes.page("/partners/{partner}/customers")
def show_customers(visit: Visit, partner: str) -> Response:
    after = visit.filters(after=optional(forms.identifier))["after"] or ""
    found = own_customers(visit.gateway, partner, after=after, limit=PAGE_ROWS + 1)
    return visit.page(
        "partner_customers.html",
        view=show_partner(visit.gateway, partner),
        customers=customer_table(found[:PAGE_ROWS]),
        later=visit.here(after=found[PAGE_ROWS - 1].account) if len(found) > PAGE_ROWS else None,
    )


@routes.page("/partners/{partner}/customers.csv")
def download_customers(visit: Visit, partner: str) -> Response:
    made = sync_list(visit.gateway, partner)
    return visit.download(made.name, made.csv.encode("utf-8-sig"), "text/csv; charset=utf-8")


@routes.place("partner-prices")
@routes.page("/partners/{partner}/prices")
def show_prices(visit: Visit, partner: str) -> Response:
    """The address, or a form that was rejected, names the price to correct."""
    lines = partner_prices(visit.gateway, partner)
    asked = visit.form if visit.sent_to else visit.query
    chosen = next((each for each in lines if all(asked[k] == v for k, v in _address(each).items())), None)
    prices = Table(
        ("=Bill code", "From", "#Price in dollars", "Charged", "Status", "=Load", ">Change"),
        (
            (
                *(each.code, each.effective, each.charge.rate, _describe(each.charge), STATUSES[each.when]),
                link_to("load", each.load) if each.load else None,
                Shortcut("Correct", visit.here(**_address(each))) if visit.may("coordinator") else None,
            )
            for each in lines
            if each.when != "past" or visit.query["show"] == "all"
        ),
    )
    return visit.page(
        "partner_prices.html",
        view=None if partner == STANDARD_OFFER else show_partner(visit.gateway, partner),
        prices=prices,
        chosen=chosen,
        describe=_describe,
        offers=offers(visit, "partner-prices", chosen, partner=partner),
    )


def _address(price: PriceLine) -> dict[str, str]:
    return {"code": price.code, "effective": str(price.effective), "line": str(price.line)}


def _describe(charge: Charge) -> str:
    parts = (
        "Each month" if charge.per == "month" else f"Per {choice_name(charge.per)}",
        charge.period and charge.period.replace("offpeak", "off-peak"),
        f"above {figure(charge.block_from)}" if charge.block_from else None,
        f"up to {figure(charge.block_to)}" if charge.block_to else None,
        f"in months {' '.join(map(str, sorted(charge.months)))}" if charge.months else None,
    )
    return ", ".join(part for part in parts if part)
