"""The ledger in plain words: an account's entries, and where each cent of a payment went."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlmodel import col

from edi_gateway.home.gateway import Gateway
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import RULES
from edi_gateway.market.ledger.items import Posting
from edi_gateway.market.ledger.payments import find_payment
from edi_gateway.market.ledger.posting import load_ledgers
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.tables import RemitLine, Remittance


@dataclass(frozen=True)
class LedgerLine:
    posted: date
    kind: str
    owner: str
    debit: str
    credit: str
    amount: Decimal
    item: str | None  # the charge it made or paid
    payment_id: str | None
    rule: str | None
    why: str | None


@dataclass(frozen=True)
class Remitted:
    partner: str
    kind: str
    amount: Decimal
    reference: str | None  # of the 820; None while the line waits
    ach_trace: str | None


@dataclass(frozen=True)
class PaymentStory:
    payment_id: str
    account: str
    dated: date
    amount: Decimal
    status: str
    returns: str | None
    unapplied: Decimal
    entries: list[LedgerLine]
    remitted: list[Remitted]


def ledger_lines(ledger: Ledger) -> list[LedgerLine]:
    return [_line(ledger, entry) for entry in ledger.stored]


def explain_payment(gateway: Gateway, payment_id: str) -> PaymentStory:
    with gateway.read() as work:
        payment = find_payment(work, payment_id)
        ledger = load_ledgers(work, [payment.account], whole=[payment.account])[payment.account]
        lines = work.all(RemitLine, RemitLine.account == payment.account, RemitLine.payment_id == payment_id)
        sent = {
            r.id: r
            for r in work.among(Remittance, col(Remittance.id), [line.remittance_id or 0 for line in lines])
        }
    remitted = []
    for line in lines:
        by = sent.get(line.remittance_id or 0)
        remitted.append(
            Remitted(
                line.partner,
                line.kind,
                line.amount,
                by.reference if by else None,
                by.ach_trace if by else None,
            )
        )
    entries = [_line(ledger, entry) for entry in ledger.stored if entry.payment_id == payment_id]
    facts = (payment.account, payment.dated, payment.amount, payment.status, payment.returns)
    return PaymentStory(payment_id, *facts, payment.unapplied + payment.reserved, entries, remitted)


def _line(ledger: Ledger, entry: Posting) -> LedgerLine:
    item = None
    if debt := ledger.debts.get(entry.receivable_id or 0):
        item = (
            debt.description
            or f"{debt.kind.replace('-', ' ').capitalize()} on {bill_reference(debt.bill_id or 0)}"
        )
        item = f"{item} of {debt.dated}"
    books = (entry.owner, entry.debit, entry.credit, entry.amount)
    # A `cancel` line is of usage charges, so that charges less cancels are what the usage cost.
    kind = "late-charge-cancelled" if entry.rule == "left-standing" else entry.kind
    return LedgerLine(
        entry.posted, kind, *books, item, entry.payment_id, entry.rule, RULES.get(entry.rule or "")
    )
