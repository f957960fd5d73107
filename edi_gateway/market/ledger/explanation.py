"""The ledger in plain words: an account's entries, and where each cent of a payment went."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import RULES
from edi_gateway.market.ledger.items import STANDING, Posting
from edi_gateway.market.ledger.payments import find_payment, name_of
from edi_gateway.market.ledger.posting import load_ledgers
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.tables import Payment, RemitLine, Remittance
from stored import col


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
    account: str


@dataclass(frozen=True)
class Remitted:
    partner: str
    kind: str
    amount: Decimal
    reference: str | None  # of the 820; None while the line waits
    ach_trace: str | None


@dataclass(frozen=True)
class Part:
    account: str
    amount: Decimal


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
    parts: list[Part]  # where it is now, if it was moved, split or shared over a summary account
    account_exists: bool


def ledger_lines(ledger: Ledger) -> list[LedgerLine]:
    return [_line(ledger, entry) for entry in ledger.stored]


def explain_payment(gateway: Gateway, payment_id: str) -> PaymentStory:
    with gateway.read() as work:
        payment = find_payment(work, payment_id)
        rows = {row.id: row for row in [payment, *work.all(Payment, Payment.part_of == payment.id)]}
        accounts = set(work.existing(col(Account.number), {row.account for row in rows.values()}))
        ledgers = load_ledgers(work, accounts, whole=accounts)
        lines = sorted(
            (n for n in work.among(RemitLine, col(RemitLine.account), accounts) if n.payment_id in rows),
            key=lambda line: line.id,
        )
        sent = {
            r.id: r
            for r in work.among(Remittance, col(Remittance.id), [line.remittance_id or 0 for line in lines])
        }
        returns = payment.returns and name_of(find_payment(work, payment.returns))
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
    entries = [
        _line(ledgers[row.account], entry)
        for row in sorted(rows.values(), key=lambda row: row.sequence)
        if row.account in ledgers
        for entry in ledgers[row.account].stored
        if entry.payment_id == row.id
    ]
    parts = sorted((r for r in rows.values() if r.part_of and r.status in STANDING), key=lambda r: r.sequence)
    account = parts[0].account if len(parts) == 1 else payment.shared_over or payment.account
    return PaymentStory(
        name_of(payment),
        account,
        payment.dated,
        payment.amount,
        (parts[0] if parts else payment).status,
        returns,
        sum((row.unapplied + row.reserved for row in rows.values()), ZERO),
        entries,
        remitted,
        [Part(part.account, part.amount) for part in parts],
        account in accounts,
    )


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
    payment = ledger.credits[entry.payment_id].name if entry.payment_id else None
    return LedgerLine(
        entry.posted,
        kind,
        *books,
        item,
        payment,
        entry.rule,
        RULES.get(entry.rule or ""),
        ledger.account,
    )
