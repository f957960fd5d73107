"""Invoices, payments and aging, as people see them."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.invoicing.lines import INVOICED, describe
from edi_gateway.market.invoicing.tables import PartnerInvoice, PartnerInvoiceLine, PartnerPayment
from edi_gateway.market.invoicing.watching import UNPAID
from edi_gateway.market.journal.keeping import balances_before
from edi_gateway.store.transaction import Condition
from stored import col

_DAYS_PAST_DUE = (0, 30, 60, 90)


@dataclass(frozen=True)
class InvoiceLine:
    kind: str
    description: str
    account: str | None
    kwh: Decimal | None
    amount: Decimal


@dataclass(frozen=True)
class InvoiceView:
    number: str
    partner: str
    kind: str  # fees or generation
    month: str
    dated: date
    due: date
    amount: Decimal
    balance: Decimal
    status: str  # open, overdue, paid, credit or void
    voided: date | None
    reason: str | None
    lines: list[InvoiceLine]


@dataclass(frozen=True)
class PartnerPaymentView:
    partner: str
    reference: str
    received: date
    amount: Decimal
    invoice: str | None
    voided: date | None
    reason: str | None


@dataclass(frozen=True)
class PartnerAging:
    """What a partner owes today, by days past due. `credit` is what it has overpaid, and lowers the balance."""

    partner: str
    current: Decimal
    days_1_to_30: Decimal
    days_31_to_60: Decimal
    days_61_to_90: Decimal
    over_90: Decimal
    credit: Decimal
    balance: Decimal


def list_invoices(gateway: Gateway, partner: str | None = None, *, unpaid: bool = False) -> list[InvoiceView]:
    """Newest first."""
    with gateway.read() as work:
        where: list[Condition] = [*([UNPAID] if unpaid else []), *_of(work, PartnerInvoice, partner)]
        return _views(work, work.all(PartnerInvoice, *where)[::-1])


def show_invoice(gateway: Gateway, number: str) -> InvoiceView:
    with gateway.read() as work:
        return _views(work, [find_invoice(work, number)])[0]


def find_invoice(work: Work, number: str) -> PartnerInvoice:
    for invoice in work.among(PartnerInvoice, col(PartnerInvoice.number), [number.strip().upper()]):
        return invoice
    raise NotFoundError(f"there is no invoice {number}", field="invoice")


def list_payments(gateway: Gateway, partner: str | None = None) -> list[PartnerPaymentView]:
    """Newest first."""
    with gateway.read() as work:
        found = work.all(PartnerPayment, *_of(work, PartnerPayment, partner))[::-1]
    return [
        PartnerPaymentView(p.partner, p.reference, p.received, p.amount, p.invoice, p.voided, p.reason)
        for p in found
    ]


def aging(gateway: Gateway, partner: str | None = None) -> list[PartnerAging]:
    """Of the partner that is named, or of each that has a balance."""
    with gateway.read() as work:
        books, unpaid = balances_before(work, date.max), work.all(PartnerInvoice, UNPAID, order=["due"])
        owing = [each for each in sorted(work.partners) if books[each, INVOICED]]
        found = []
        for each in [work.partner(partner).profile.id] if partner else owing:
            ages = [ZERO] * (len(_DAYS_PAST_DUE) + 1)
            for invoice in (invoice for invoice in unpaid if invoice.partner == each):
                ages[bisect_left(_DAYS_PAST_DUE, (work.today - invoice.due).days)] += invoice.balance
            balance = books[each, INVOICED]
            found.append(PartnerAging(each, *[*ages, sum(ages, ZERO) - balance, balance]))
    return found


def _of(work: Work, table: type[PartnerInvoice | PartnerPayment], partner: str | None) -> list[bool]:
    return [table.partner == work.partner(partner).profile.id] if partner else []


def _views(work: Work, invoices: Sequence[PartnerInvoice]) -> list[InvoiceView]:
    lines = work.grouped(PartnerInvoiceLine, col(PartnerInvoiceLine.invoice_id), [i.id for i in invoices])
    return [
        InvoiceView(
            number=each.number,
            partner=each.partner,
            kind=each.kind,
            month=f"{each.month:%Y-%m}",
            dated=each.dated,
            due=each.due,
            amount=each.amount,
            balance=each.balance,
            status=_status(each, work.today),
            voided=each.voided,
            reason=each.reason,
            lines=[
                InvoiceLine(n.kind, describe(n.kind), n.account, n.kwh, n.amount)
                for n in sorted(lines[each.id], key=lambda line: line.id)
            ],
        )
        for each in invoices
    ]


def _status(invoice: PartnerInvoice, today: date) -> str:
    if invoice.voided:
        return "void"
    if invoice.balance:
        return "overdue" if invoice.due < today else "open"
    return "credit" if invoice.amount < 0 else "paid"
