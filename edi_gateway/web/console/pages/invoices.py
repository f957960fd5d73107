"""Invoices to partners, and the small generators whose output is on them."""

from collections.abc import Sequence
from dataclasses import astuple

from starlette.responses import Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.standing import Standing, Tone
from edi_gateway.desk.words import sentence
from edi_gateway.market.generators import showing as generators
from edi_gateway.market.invoicing import showing
from edi_gateway.market.invoicing.showing import InvoiceView, PartnerPaymentView
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

_TONES: dict[str, Tone] = {"open": "wait", "overdue": "bad", "paid": "good"}


def status_of(invoice: InvoiceView) -> Standing:
    return Standing(sentence(invoice.status), _TONES.get(invoice.status, "plain"))


def invoice_table(found: Sequence[InvoiceView]) -> Table:
    return Table(
        ("=Invoice", "Partner", "For", "Due", "Status", "$Amount", "$Balance"),
        (
            (
                link_to("invoice", i.number),
                i.partner,
                f"{sentence(i.kind)}, {i.month}",
                i.due,
                status_of(i),
                i.amount,
                i.balance,
            )
            for i in found
        ),
    )


def payment_table(found: Sequence[PartnerPaymentView]) -> Table:
    return Table(
        ("Received", "Partner", "=Reference", "=Invoice", "Voided", "$Amount"),
        (
            (p.received, p.partner, p.reference, p.invoice, p.voided and f"{p.voided}: {p.reason}", p.amount)
            for p in found
        ),
    )


def line_table(invoice: InvoiceView) -> Table:
    return Table(
        ("For", "=Account", "#kWh", "$Amount"),
        ((n.description, n.account, n.kwh, n.amount) for n in invoice.lines),
    )


@routes.place("invoices")
@routes.page("/invoices")
def show_invoices(visit: Visit) -> Response:
    gateway, partner = visit.gateway, visit.query.shown("partner") or None
    return visit.page(
        "invoices.html",
        invoices=invoice_table(
            showing.list_invoices(gateway, partner, unpaid=visit.query["show"] == "unpaid")
        ),
        aging=Table(
            ("Partner", "$Current", "$1 to 30", "$31 to 60", "$61 to 90", "$Over 90", "$Credit", "$Balance"),
            map(astuple, showing.aging(gateway, partner)),
        ),
        payments=payment_table(showing.list_payments(gateway, partner)),
        generators=Table(
            ("=Account", "Name", "Option", "From", "Until", "$Payable"),
            (
                (link_to("generator", g.account), g.name, sentence(g.option), g.start, g.end, g.payable)
                for g in generators.list_generators(gateway)
            ),
        ),
        offers=offers(visit, "invoices"),
    )


@routes.place("invoice")
@routes.page("/invoices/{invoice}")
def show_invoice(visit: Visit, invoice: str) -> Response:
    found = showing.show_invoice(visit.gateway, invoice)
    return visit.page(
        "invoice.html",
        invoice=found,
        status=status_of(found),
        lines=line_table(found),
        offers=offers(visit, "invoice", found, invoice=found.number, partner=found.partner),
    )


@routes.place("generator")
@routes.page("/generators/{account:path}")
def show_generator(visit: Visit, account: str) -> Response:
    found = generators.show_generator(visit.gateway, account)
    return visit.page(
        "generator.html",
        generator=found,
        months=Table(
            ("Month", "#kWh", "$Invoiced", "$Received", "$Fee", "$Earned"), map(astuple, found.months[::-1])
        ),
        payments=Table(
            ("Date", "=Reference", "$Amount", "Why it was voided"), map(astuple, found.payments[::-1])
        ),
        offers=offers(visit, "generator", found, account=found.account),
    )
