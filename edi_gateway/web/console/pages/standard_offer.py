"""Standard offer's awards and retainage, and one provider's month. The portal shows a provider its own."""

from collections.abc import Iterable

from starlette.responses import Response

from edi_gateway.basics.dates import add_months, month_span
from edi_gateway.desk import providers
from edi_gateway.desk.links import link_to
from edi_gateway.desk.standing import Standing
from edi_gateway.web.console.forms import identifier, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.page("/standard-offer")
def show_standard_offer(visit: Visit) -> Response:
    if partner := visit.filters(partner=optional(identifier))["partner"]:
        return show_provider(visit, partner)
    found = providers.show_standard_offer(visit.gateway)
    return visit.page(
        "standard_offer.html",
        providers=sorted({each.partner for each in found.awards} | {each.partner for each in found.payable}),
        awards=_awards(found.awards),
        retainage=Table(
            ("Class", "$Balance"), ((f"{r.district}-{r.customer_class}", r.balance) for r in found.retainage)
        ),
        payable=_payable(found.payable),
    )


def show_provider(visit: Visit, partner: str) -> Response:
    asked = visit.query.shown("month") or f"{visit.gateway.clock.today():%Y-%m}"
    found, first = providers.provider_month(visit.gateway, partner, asked), month_span(asked)[0]
    credits = (
        (c.billed, c.code, c.kwh, str(c.price), c.amount, c.uncollectible, c.fee, c.invoice or "The next")
        for c in found.credits
    )
    return visit.page(
        "provider.html",
        found=found,
        first=first,
        months=[f"{add_months(first, step):%Y-%m}" for step in (-1, 1)],
        credits=Table(("Billed", "Class", "#kWh", "#Price", "$Amount", "$Withheld", "$Fee", "=810"), credits),
        payments=Table(
            ("Date", "=Reference", "=ACH trace", "Status", "$Amount"),
            ((p.dated, p.reference, p.ach_trace, _status(p), p.amount) for p in found.payments),
        ),
        awards=_awards(found.awards),
        payable=_payable(found.payable),
    )


def _awards(shares: Iterable[providers.ShareView]) -> Table:
    return Table(
        ("Class", "From", "Until", "Provider", "#Share", "#Price", "#Uncollectible", "=Load asset", "=Load"),
        (
            (
                *(f"{s.district}-{s.customer_class}", s.effective, s.until, link_to("partner", s.partner)),
                *(f"{s.percent}%", str(s.price), f"{s.uncollectible_percent}%"),
                *(s.load_asset or "Its profile's", link_to("load", s.load)),
            )
            for s in shares
        ),
    )


def _payable(payable: Iterable[providers.Payable]) -> Table:
    return Table(
        ("Due", "Provider", "$Amount"), ((p.due, link_to("partner", p.partner), p.amount) for p in payable)
    )


def _status(payment: providers.PaymentView) -> Standing:
    if payment.amount < 0:
        return Standing("Owed back", "bad")
    return Standing("Paid", "good") if payment.paid else Standing("Not paid yet", "wait")
