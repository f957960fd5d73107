from edi_gateway.market.invoicing import recording, showing
from edi_gateway.market.invoicing.recording import Recorded
from edi_gateway.market.invoicing.showing import InvoiceView, PartnerAging, PartnerPaymentView
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Key, Line, Money
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import Routes

routes = Routes("Invoices to partners")


class PartnerPayment(Body):
    partner: Key
    amount: Money
    reference: Key
    """The check's or the transfer's number."""
    received: Day | None = None
    """If it came before today."""
    invoice: Key | None = None
    """The one that it pays first. Otherwise the oldest."""


class InvoiceVoid(Body):
    reason: Line


class PartnerPaymentVoid(Body):
    partner: Key
    reference: Key
    reason: Line


@routes.get("/invoices", suppliers=True)
def list_invoices(
    call: Call, partner: Key | None = None, unpaid: bool = False, limit: Limit = 100, cursor: Cursor = None
) -> Page[InvoiceView]:
    """List invoices to partners, newest first"""
    return part_of(showing.list_invoices(call.gateway, call.whose(partner), unpaid=unpaid), limit, cursor)


@routes.get("/invoices/{invoice}", suppliers=True)
def show_invoice(call: Call, invoice: Key) -> InvoiceView:
    """Show an invoice"""
    return call.own(f"invoice {invoice}", lambda: showing.show_invoice(call.gateway, invoice))


@routes.change(
    "/invoices/{invoice}/void",
    "invoice void",
    form=Form(
        "invoice",
        "Void the invoice",
        lambda done: f"{done.number} is void.",
        when=lambda shown: not shown.voided,
    ),
)
def void_invoice(call: Call, invoice: Key, body: InvoiceVoid) -> InvoiceView:
    """Void an invoice

    What was paid on it becomes credit. The next run invoices anew whatever is still owed for its month.
    """
    return recording.void_invoice(call.gateway, invoice, body.reason)


@routes.get("/invoice-aging", suppliers=True)
def list_invoice_aging(
    call: Call, partner: Key | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[PartnerAging]:
    """List what each partner owes today, by days past due"""
    return part_of(showing.aging(call.gateway, call.whose(partner)), limit, cursor)


@routes.get("/partner-payments", suppliers=True)
def list_partner_payments(
    call: Call, partner: Key | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[PartnerPaymentView]:
    """List partners' payments, newest first"""
    return part_of(showing.list_payments(call.gateway, call.whose(partner)), limit, cursor)


@routes.change(
    "/partner-payments",
    "invoice pay",
    form=[
        Form("invoices", "Record a payment", lambda done: done.outcome, at="pay"),
        Form(
            "invoice",
            "Record a payment",
            lambda done: done.outcome,
            when=lambda shown: shown.balance,
            at="pay",
        ),
    ],
)
def record_partner_payment(call: Call, body: PartnerPayment) -> Recorded:
    """Record a partner's payment

    If you enter the same reference twice, it counts only once. Anything more than is owed pays later invoices.
    """
    return recording.record_payment(
        call.gateway, body.partner, body.amount, body.reference, received=body.received, invoice=body.invoice
    )


@routes.change(
    "/partner-payments/void",
    "invoice void-payment",
    form=Form("invoices", "Void a payment", lambda done: done.outcome, at="void-payment"),
)
def void_partner_payment(call: Call, body: PartnerPaymentVoid) -> Recorded:
    """Void a partner's payment that was entered in error, or that the bank returned"""
    return recording.void_payment(call.gateway, body.partner, body.reference, body.reason)
