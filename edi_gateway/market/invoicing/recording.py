"""What a coordinator records: a partner's payment, and the void of a payment or an invoice."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.money import ZERO, require_money
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import require_reason, require_reference
from edi_gateway.market.invoicing.issuing import post_and_send, rebalance
from edi_gateway.market.invoicing.lines import payment_heading
from edi_gateway.market.invoicing.showing import InvoiceView, aging, find_invoice, show_invoice
from edi_gateway.market.invoicing.tables import PartnerInvoice, PartnerPayment
from edi_gateway.market.invoicing.watching import watch_invoices
from edi_gateway.market.journal.keeping import add_to_journal


@dataclass(frozen=True)
class Recorded:
    partner: str
    reference: str
    amount: Decimal
    changed: bool  # otherwise it had been done already
    balance: Decimal  # what the partner now owes. Below zero, it has a credit

    @property
    def outcome(self) -> str:
        owes = f"has a credit of ${-self.balance:,}" if self.balance < 0 else f"owes ${self.balance:,}"
        return f"{'Done' if self.changed else 'That was done already'}. {self.partner} {owes}."


def record_payment(
    gateway: Gateway,
    partner: str,
    amount: Decimal,
    reference: str,
    *,
    received: date | None = None,
    invoice: str | None = None,
) -> Recorded:
    """The same reference again records nothing more, unless its payment was voided."""
    amount, reference = require_money(amount), require_reference(reference)
    with gateway.write() as work:
        work.partner(partner)
        number = _payable(work, partner, invoice)
        earlier = _latest(work, partner, reference)
        if earlier and not earlier.voided:
            if (amount, received or earlier.received, number) != (
                earlier.amount,
                earlier.received,
                earlier.invoice,
            ):
                raise InputError(
                    f"{partner}'s payment {reference} is already recorded, as ${earlier.amount:,} received on "
                    f"{earlier.received} for {earlier.invoice or 'its oldest invoices'}; to change it, void it first",
                    field="reference",
                )
            return _recorded(gateway, partner, reference, amount, changed=False)
        if received and received > work.today:
            raise InputError(f"{received} is after today, {work.today}", field="received")
        given = {"partner": partner, "reference": reference, "amount": amount, "invoice": number}
        work.add(PartnerPayment, **given, received=received or work.today, posted=work.today)
        add_to_journal(work, [(payment_heading(work.today, partner), amount)])
        _reconsider(gateway, work, partner)
        return _recorded(gateway, partner, reference, amount, changed=True)


def void_payment(gateway: Gateway, partner: str, reference: str, reason: str) -> Recorded:
    """For one that was entered in error, or that the bank returned."""
    reference, reason = require_reference(reference), require_reason(reason)
    with gateway.write() as work:
        work.partner(partner)
        if (payment := _latest(work, partner, reference)) is None:
            raise NotFoundError(f"{partner} has no payment {reference}", field="reference")
        if not payment.voided:
            work.update(PartnerPayment, PartnerPayment.id == payment.id, voided=work.today, reason=reason)
            add_to_journal(work, [(payment_heading(work.today, partner), -payment.amount)])
            _reconsider(gateway, work, partner)
        return _recorded(gateway, partner, reference, payment.amount, changed=not payment.voided)


def void_invoice(gateway: Gateway, number: str, reason: str) -> InvoiceView:
    """What was paid on it becomes credit. The next run invoices anew whatever is still owed for its month."""
    reason = require_reason(reason)
    with gateway.write() as work:
        invoice = find_invoice(work, number)
        if not invoice.voided:
            invoice.voided = work.today
            work.update(
                PartnerInvoice,
                PartnerInvoice.id == invoice.id,
                voided=work.today,
                reason=reason,
                balance=ZERO,
            )
            post_and_send(work, invoice)
            _reconsider(gateway, work, invoice.partner)
        return show_invoice(gateway, number)


def _payable(work: Work, partner: str, number: str | None) -> str | None:
    if number is None:
        if not (
            work.settings.invoices.fees_from or work.first(PartnerInvoice, PartnerInvoice.partner == partner)
        ):
            raise InputError(
                f"{partner} has no invoices; to have its fees invoiced, set fees_from under [invoices]",
                field="partner",
            )
        return None
    invoice = find_invoice(work, number)
    if invoice.partner != partner:
        raise InputError(f"invoice {invoice.number} is {invoice.partner}'s, not {partner}'s", field="invoice")
    return invoice.number


def _latest(work: Work, partner: str, reference: str) -> PartnerPayment | None:
    own = (PartnerPayment.partner == partner, PartnerPayment.reference == reference)
    return next(reversed(work.all(PartnerPayment, *own)), None)


def _reconsider(gateway: Gateway, work: Work, partner: str) -> None:
    rebalance(work, partner)
    watch_invoices(gateway)


def _recorded(gateway: Gateway, partner: str, reference: str, amount: Decimal, *, changed: bool) -> Recorded:
    return Recorded(partner, reference, amount, changed, aging(gateway, partner)[0].balance)
