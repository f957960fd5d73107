"""Undoing things with new entries: a payment, its return, a debt or a bill. All need a whole ledger."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import oldest_first
from edi_gateway.market.ledger.items import Book, Credit, Debt, is_supplier
from partners.profile import UTILITY


def return_payment(ledger: Ledger, payment: Credit, fee: Decimal) -> None:
    """Undo exactly this payment's allocation, and charge the fee of Terms and Conditions 4-I."""
    _gather(ledger, payment, "returned-payment", f"returned payment {payment.name}")
    ledger.post("returned", "unapplied", "cash", payment.amount, payment=payment)
    payment.status = "returned"
    ledger.charge(UTILITY, "fee", fee, description=_fee_for(payment), day=payment.day)
    ledger.apply_credit()


def undo_return(ledger: Ledger, payment: Credit) -> None:
    """The bank did not return it after all. It is credit again, until the ledger is restated."""
    ledger.post("return-voided", "cash", "unapplied", payment.amount, payment=payment)
    payment.status = "posted"
    recalled = {
        e.receivable_id for e in ledger.entries if (e.kind, e.payment_id) == ("refund-recalled", payment.id)
    }
    for debt in ledger.debts.values():
        if debt.id in recalled:
            cancel_debt(ledger, debt, "refund-recalled", "unapplied", payment)
        elif debt.description == _fee_for(payment):
            cancel_debt(ledger, debt, "fee-cancelled")


def take_back(ledger: Ledger, payment: Credit, status: str) -> None:
    """Gather a payment or a credit that was never this account's. The caller posts where it then goes."""
    kind = "moved-payment" if status == "moved" else "voided-payment"
    source = f"payment {payment.name}" if payment.source == "feed" else "a credit"
    _gather(ledger, payment, kind, f"{source}, since taken off this account", "taken-back")
    payment.status = status


def _gather(ledger: Ledger, payment: Credit, kind: str, what: str, rule: str | None = None) -> None:
    """Make all of a payment unapplied again. What was refunded of it, the customer then owes."""
    for (debt_id, payment_id, book), amount in ledger.paid_by(ledger.debts.values()).items():
        if payment_id == payment.id:
            ledger.post(kind, "receivable", book, amount, ledger.debts[debt_id], payment)
    ledger.post("reserved", "reserved", "unapplied", payment.reserved, payment=payment)
    if refunded := payment.amount - payment.unapplied:
        debt = ledger.new_debt(
            UTILITY, "fee", refunded, description=f"Refund made from {what}", day=payment.day
        )
        ledger.post("refund-recalled", "receivable", "unapplied", refunded, debt, payment, rule=rule)


def _fee_for(payment: Credit) -> str:
    return f"Fee for returned payment {payment.name}"


def cancel_debt(
    ledger: Ledger, debt: Debt, kind: str, book: Book = "owner", payment: Credit | None = None
) -> None:
    """Take away a debt that is no usage charge, as if it had never been. What was paid on it becomes credit."""
    for (_, payment_id, source), paid in ledger.paid_by([debt]).items():
        ledger.post("bill-cancelled", "receivable", source, paid, debt, ledger.credits[payment_id])
    for (credit_kind, direct_id), amount in credited(ledger, debt).items():
        if direct_id:
            raise InputError(
                f"Exhibit D credit {direct_id} paid {amount} of this debt on account {debt.account}; "
                f"first take that back, with `exhibit-d correct {direct_id} --amount 0`"
            )
        ledger.post(credit_kind, "receivable", "owner", amount, debt)
    ledger.post(
        kind, book, "receivable", debt.balance, debt, payment, rule=None if debt.due else "never-billed"
    )
    debt.due = debt.due or ledger.today  # so that no bill shows it


@dataclass
class Released:
    """What had settled some cancelled charges, by owner. It goes to their replacements first."""

    cash: list[tuple[str, Credit, Book, Decimal]] = field(default_factory=list)
    direct: list[tuple[str, int, Decimal]] = field(default_factory=list)
    handed_back: list[tuple[Debt, date]] = field(default_factory=list)


def cancel_charges(ledger: Ledger, bill_ids: Collection[int]) -> Released:
    """Cancel some bills' charges. Their late charges and fees move to any rebill."""
    debts = [debt for debt in ledger.debts.values() if debt.bill_id in bill_ids and debt.kind == "charge"]
    released, handed_back = Released(), handed_back_on(ledger)
    for (debt_id, payment_id, book), amount in ledger.paid_by(debts).items():
        debt, payment = ledger.debts[debt_id], ledger.credits[payment_id]
        ledger.post("bill-cancelled", "receivable", book, amount, debt, payment)
        released.cash.append((debt.owner, payment, book, amount))
    for debt in debts:
        for (kind, direct_id), amount in credited(ledger, debt).items():
            ledger.post(kind, "receivable", "owner", amount, debt, direct_payment_id=direct_id, rule="rebill")
            if direct_id:
                released.direct.append((debt.owner, direct_id, amount))
            else:
                released.handed_back.append((debt, handed_back[debt.id]))
        ledger.post("cancel", "owner", "receivable", debt.amount, debt)
    return released


def drop_late_charges(ledger: Ledger, bill_ids: Collection[int]) -> None:
    """A late charge that no rebill carries goes with its bill.

    A supplier's cancel 810 takes all of it off, so no 820 does, and one puts back what an earlier 820 took.
    """
    for debt in [d for d in ledger.debts.values() if d.bill_id in bill_ids and d.kind == "late-charge"]:
        cancel_late_charge(ledger, debt)
        if is_supplier(debt.owner):
            ledger.post(
                "late-charge-cancelled", "receivable", "owner", debt.amount, debt, rule="left-standing"
            )
            ledger.post("cancel", "owner", "receivable", debt.amount, debt, rule="left-standing")


def settle_replacements(ledger: Ledger, released: Released, bill_ids: Collection[int]) -> None:
    """Each owner keeps what it had been paid, up to its new charges. Any more becomes the customer's credit."""

    def owed(owner: str) -> list[Debt]:
        return oldest_first(
            d
            for d in ledger.debts.values()
            if d.owner == owner and d.kind == "charge" and d.bill_id in bill_ids
        )

    for owner, direct_id, left in released.direct:  # first: what is left of these, we cannot refund
        for debt in owed(owner):
            part = min(left, debt.balance)
            ledger.post(
                "direct-payment",
                "owner",
                "receivable",
                part,
                debt,
                direct_payment_id=direct_id,
                rule="rebill",
            )
            left -= part
    for owner, payment, book, left in released.cash:
        for debt in owed(owner):
            part = min(left, debt.balance)
            ledger.post("payment", book, "receivable", part, debt, payment, rule="rebill")
            left -= part
    for old, day in released.handed_back:
        for debt in owed(old.owner):
            if ledger.same_customer(debt.day, old.day):
                ledger.post(
                    "handed-back", "owner", "receivable", debt.balance, debt, rule="rebill", as_of=day
                )


def cancel_late_charge(ledger: Ledger, debt: Debt, most: Decimal | None = None) -> Decimal:
    """Cancel a late charge, or so much of it. What the customer has paid on it becomes credit."""
    standing = debt.amount - sum(credited(ledger, debt).values(), ZERO)
    amount = standing if most is None else min(most, standing)
    for (_, payment_id, book), paid in ledger.paid_by([debt]).items():
        back = min(paid, max(amount - debt.balance, ZERO))
        ledger.post("bill-cancelled", "receivable", book, back, debt, ledger.credits[payment_id])
    ledger.post("late-charge-cancelled", "owner", "receivable", amount, debt)
    return amount


def standing_late_charge(ledger: Ledger, debt: Debt) -> Decimal:
    return debt.amount - credited(ledger, debt).get(("late-charge-cancelled", None), ZERO)


def handed_back_on(ledger: Ledger) -> dict[int, date]:
    """The debts that stand handed back, each with the day as of which it went."""
    days: dict[int, date] = {}
    amounts: defaultdict[int, Decimal] = defaultdict(Decimal)
    for entry in ledger.entries:
        if entry.kind == "handed-back" and entry.receivable_id:
            if not amounts[entry.receivable_id]:
                days[entry.receivable_id] = entry.as_of or entry.posted
            amounts[entry.receivable_id] += entry.change_to("receivable")
    return {debt_id: day for debt_id, day in days.items() if amounts[debt_id]}


def credited(ledger: Ledger, debt: Debt) -> dict[tuple[str, int | None], Decimal]:
    """What stands credited to a debt with no cash, by kind and Exhibit D report."""
    totals: defaultdict[tuple[str, int | None], Decimal] = defaultdict(Decimal)
    for entry in ledger.entries:
        if (
            entry.receivable_id == debt.id
            and entry.rule != "left-standing"
            and entry.kind
            in (
                "direct-payment",
                "handed-back",
                "late-charge-cancelled",
            )
        ):
            totals[entry.kind, entry.direct_payment_id] -= entry.change_to("receivable")
    return {key: amount for key, amount in totals.items() if amount}
