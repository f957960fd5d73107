"""A payment to a summary account is shared over its accounts, oldest charges first, as of its own date."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.summary_members import is_member, members_of, summary_accounts
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import oldest_first
from edi_gateway.market.ledger.budget_plan import running_total
from edi_gateway.market.ledger.holds import is_held
from edi_gateway.market.ledger.items import Debt
from edi_gateway.market.ledger.parts import divide, holders, returns_of
from edi_gateway.market.ledger.payments import UNPOSTED, name_of
from edi_gateway.market.ledger.posting import load_ledgers
from edi_gateway.market.ledger.tables import Payment
from edi_gateway.market.ledger.unsent import netting_unsent_lines
from stored import col


class Shared(NamedTuple):
    """By account."""

    amounts: dict[str, Decimal]
    payers: dict[str, date]  # a day on which the account was the summary account's customer's


def share_waiting(
    work: Work, summaries: Collection[str], through: date, released: Collection[str] = ()
) -> int:
    rows, count = work.among(Payment, col(Payment.account), summaries, UNPOSTED), 0
    for payment in sorted((row for row in rows if row.dated <= through and not row.returns), key=_order):
        ledgers = load_ledgers(work, members_of(work, payment.account))
        owed = sum((ledger.balance() for ledger in ledgers.values()), ZERO)
        if name_of(payment) in released or returns_of(work, [payment.id]) or not is_held(work, payment, owed):
            with netting_unsent_lines(work):
                shares, payers = summary_shares(work, payment, payment.account)
                share_again(work, divide(work, payment, shares, payment.account, payers))
            count += 1
    return count


def share_again(work: Work, since: Mapping[str, date]) -> None:
    """These accounts have changed from these days on, so later payments to their summary accounts may go elsewhere."""
    first: dict[str, date] = {}
    for account in work.among(Account, col(Account.number), since):
        for summary in filter(None, (account.summary_account, *json.loads(account.other_summaries or "[]"))):
            first[summary] = min(since[account.number], first.get(summary, date.max))
    for payment in sorted(work.among(Payment, col(Payment.shared_over), first), key=_order):
        summary = payment.shared_over or ""
        if payment.dated >= first[summary] and not payment.returns:
            parts = {
                part.account: part.amount for part in holders(work, [payment]) if part.status == "posted"
            }
            # If every load that named the summary account is undone, the parts stay where they are.
            if parts and summary_accounts(work, [summary]):
                shares, payers = summary_shares(work, payment, summary)
                if parts != shares:
                    divide(work, payment, shares, summary, payers)


def summary_shares(work: Work, payment: Payment, summary: str) -> Shared:
    """What each was asked for comes first, and then what a budget plan has deferred.

    Anything more goes to the lowest number, as credit.
    """
    members, day = members_of(work, summary), payment.dated
    ledgers = load_ledgers(work, members, whole=members)
    wholes = {c.id: c.part_of or c.id for each in ledgers.values() for c in each.credits.values()}
    earlier = {
        row.id
        for row in work.among(Payment, col(Payment.id), wholes.values())
        if _order(row) < _order(payment)
    }
    before = {part for part, whole in wholes.items() if whole in earlier}
    present = [number for number, each in members.items() if is_member(each.facts, summary, day, day)]
    payers, asked, debts = dict.fromkeys(present or members, day), dict[str, Decimal](), list[Debt]()
    spare_to = min(payers)
    for number, ledger in sorted(ledgers.items()):
        if (
            number not in payers
        ):  # it has left, or its customer has, but what the summary bills showed is owed
            facts, billed = members[number].facts, (d for d in ledger.debts.values() if d.dated <= day)
            covered = [d for d in billed if is_member(facts, summary, d.day, d.dated)]
            if not covered:
                continue
            payers[number] = max(debt.day for debt in covered)
        own, spare = _owed_on(ledger, payers[number], day, before)
        if payers[number] != day:
            own = [debt for debt in own if is_member(members[number].facts, summary, debt.day, debt.dated)]
        asked[number] = max(sum((debt.balance for debt in own), -spare) - running_total(own), ZERO)
        debts += own
    amounts = _share_out(payment.amount, oldest_first(debts), asked, spare_to)
    return Shared(amounts, payers)


def _share_out(
    left: Decimal, debts: list[Debt], asked: Mapping[str, Decimal], spare_to: str
) -> dict[str, Decimal]:
    """A budget plan may ask for less than an account's debts, or for more."""
    shares, owed = defaultdict[str, Decimal](Decimal), defaultdict[str, Decimal](Decimal)
    deferred = defaultdict[str, Decimal](Decimal)
    by_bill, in_full = [], []  # each step brings an account's share up to so much
    for debt in (each for each in debts if each.balance):
        account = debt.account
        owed[account] += debt.balance
        if debt.kind == "charge":
            deferred[account] = debt.deferred or ZERO
        by_bill.append((account, min(owed[account] - deferred[account], asked[account])))
        in_full.append((account, owed[account]))
    for account, up_to in (*by_bill, *asked.items(), *in_full):
        shares[account] += (part := min(left, max(up_to - shares[account], ZERO)))
        left -= part
    shares[spare_to] += left
    return {account: amount for account, amount in sorted(shares.items()) if amount}


def _owed_on(ledger: Ledger, payer: date, day: date, payments: Collection[str]) -> tuple[list[Debt], Decimal]:
    """The debts and the credit of the customer of `payer`, as they stood on a day with only these payments made."""
    debts = {debt.id: replace(debt) for debt in ledger.debts_of(payer) if debt.dated <= day}
    spare = sum((credit.unapplied for credit in ledger.credits_of(payer) if credit.id in payments), ZERO)
    for (debt_id, payment_id, _), amount in ledger.paid_by(ledger.debts_of(payer)).items():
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
        debt.balance -= covered
    return list(debts.values()), spare


def _order(payment: Payment) -> tuple[date, int]:
    return payment.dated, payment.sequence
