"""A payment to a summary account is shared over its accounts, oldest charges first, as of its own date."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import oldest_first
from edi_gateway.market.ledger.holds import is_held
from edi_gateway.market.ledger.items import Debt
from edi_gateway.market.ledger.parts import divide, holders, returns_of
from edi_gateway.market.ledger.payments import UNPOSTED, name_of
from edi_gateway.market.ledger.posting import load_ledgers
from edi_gateway.market.ledger.tables import Payment
from edi_gateway.market.ledger.unsent import netting_unsent_lines
from stored import col


def summary_accounts(work: Work, numbers: Collection[str]) -> set[str]:
    return set(work.existing(col(Account.summary_account), numbers))


def share_waiting(
    work: Work, summaries: Collection[str], through: date, released: Collection[str] = ()
) -> int:
    rows, count = work.among(Payment, col(Payment.account), summaries, UNPOSTED), 0
    for payment in sorted((row for row in rows if row.dated <= through and not row.returns), key=_order):
        ledgers = load_ledgers(
            work, work.distinct(col(Account.number), Account.summary_account == payment.account)
        )
        owed = sum((ledger.balance() for ledger in ledgers.values()), ZERO)
        if name_of(payment) in released or returns_of(work, [payment.id]) or not is_held(work, payment, owed):
            with netting_unsent_lines(work):
                shares = summary_shares(work, payment, payment.account)
                share_again(work, divide(work, payment, shares, payment.account))
            count += 1
    return count


def share_again(work: Work, since: Mapping[str, date]) -> None:
    """These accounts have changed from these days on, so later payments to their summary accounts may go elsewhere."""
    first: dict[str, date] = {}
    for account in work.among(Account, col(Account.number), since):
        if summary := account.summary_account:
            first[summary] = min(since[account.number], first.get(summary, date.max))
    for payment in sorted(work.among(Payment, col(Payment.shared_over), first), key=_order):
        summary = payment.shared_over or ""
        if payment.dated >= first[summary] and not payment.returns:
            parts = {
                part.account: part.amount for part in holders(work, [payment]) if part.status == "posted"
            }
            if parts and parts != (shares := summary_shares(work, payment, summary)):
                divide(work, payment, shares, summary)


def summary_shares(work: Work, payment: Payment, summary: str) -> dict[str, Decimal]:
    """By account. Anything more than they all owed goes to the lowest number, as credit."""
    accounts = work.distinct(col(Account.number), Account.summary_account == summary)
    ledgers = load_ledgers(work, accounts, whole=accounts).values()
    wholes = {credit.id: credit.part_of or credit.id for each in ledgers for credit in each.credits.values()}
    earlier = {
        row.id
        for row in work.among(Payment, col(Payment.id), wholes.values())
        if _order(row) < _order(payment)
    }
    before = {part for part, whole in wholes.items() if whole in earlier}
    shares, left = defaultdict[str, Decimal](Decimal), payment.amount
    for debt in oldest_first(debt for ledger in ledgers for debt in _owed_on(ledger, payment.dated, before)):
        shares[debt.account] += (part := min(left, debt.balance))
        left -= part
    shares[min(accounts)] += left
    return {account: amount for account, amount in sorted(shares.items()) if amount}


def _owed_on(ledger: Ledger, day: date, payments: Collection[str]) -> Iterator[Debt]:
    """The debts of that day's customer, as they stood then with only these payments made."""
    debts = {debt.id: replace(debt) for debt in ledger.debts_of(day) if debt.dated <= day}
    spare = sum((credit.unapplied for credit in ledger.credits_of(day) if credit.id in payments), ZERO)
    for (debt_id, payment_id, _), amount in ledger.paid_by(ledger.debts_of(day)).items():
        if debt_id in debts and payment_id not in payments:
            debts[debt_id].balance += amount
        elif debt_id not in debts and payment_id in payments:
            spare += amount
    for entry in ledger.entries:
        if (
            entry.kind == "handed-back"
            and entry.receivable_id in debts
            and (entry.as_of or entry.posted) >= day
        ):
            debts[entry.receivable_id or 0].balance -= entry.change_to("receivable")
    for debt in oldest_first(debts.values()):
        covered = min(spare, debt.balance)
        spare -= covered
        yield replace(debt, balance=debt.balance - covered)


def _order(payment: Payment) -> tuple[date, int]:
    return payment.dated, payment.sequence
