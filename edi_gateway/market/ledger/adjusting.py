"""The entries of an adjustment, a waiver and a write-off. All need a whole ledger.

A credit adjustment is money that its owner gives the customer. It pays that owner's charges first, which moves
no cash, and from then on it follows rebills and replays as a payment does. A write-off has the entries of
arrears that go back to a supplier, so it follows them too.
"""

from datetime import date

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.items import Debt
from edi_gateway.market.ledger.reversals import cancel_debt, credited, handed_back_on, take_back
from edi_gateway.market.ledger.tables import Adjustment
from partners.profile import UTILITY


def fees_standing(ledger: Ledger, day: date) -> list[Debt]:
    """Those of that day's customer, paid or not, oldest first."""
    standing = {}
    for entry in ledger.entries_of(day):
        if entry.kind in ("fee", "fee-cancelled"):
            standing[entry.receivable_id or 0] = entry.debit == "receivable"
    return [ledger.debts[number] for number, stands in standing.items() if stands]


def owed_by(ledger: Ledger, day: date, owner: str | None) -> list[Debt]:
    """What can be written off. An unpaid deposit is no loss, and is released instead."""
    return [d for d in ledger.debts_of(day) if d.balance and d.kind != "deposit" and owner in (None, d.owner)]


def post_adjustment(ledger: Ledger, row: Adjustment) -> date | None:
    """Fill in on `row` what it made, and give the day from which the past has changed, if it has."""
    if row.kind == "waiver":
        fee = ledger.debts[row.receivable_id or 0]
        if fee not in fees_standing(ledger, row.customer_day):
            raise InputError(f"the fee of waiver {row.id} is canceled already; reject the waiver")
        cancel_debt(ledger, fee, "fee-cancelled")
        return fee.dated
    if row.kind == "write-off":
        _write_off(ledger, row)
        return None
    owner, day = row.owner or UTILITY, row.customer_day
    words = f"Adjustment to {'delivery' if owner == UTILITY else 'supply'} charges"
    debt = ledger.new_debt(owner, "adjustment", max(row.amount, ZERO), description=words, day=day)
    row.receivable_id = debt.id
    if row.amount > 0:
        ledger.post("adjustment", "receivable", "owner", row.amount, debt)
    else:
        debt.due = ledger.today  # it only carries the entries, and is no charge for the next bill
        ledger.post("adjustment", "owner", "receivable", -row.amount, debt)
        credit = ledger.new_credit("adjustment", "receivable", -row.amount, ledger.today, day, debt)
        credit.owner, row.payment_id = owner, credit.id
    ledger.apply_credit()
    return None


def _write_off(ledger: Ledger, row: Adjustment) -> None:
    debts = owed_by(ledger, row.customer_day, row.owner)
    owed = sum((debt.balance for debt in debts), ZERO)
    if not 0 < owed <= -row.amount:
        raise InputError(
            f"write-off {row.id} was for {-row.amount}, but {owed} is now owed; reject it and ask again"
        )
    row.amount = -owed
    for debt in debts:
        ledger.post(
            "handed-back", "owner", "receivable", debt.balance, debt, rule="written-off", as_of=ledger.today
        )


def reverse(ledger: Ledger, row: Adjustment) -> date:
    """Gives the day from which the past has changed."""
    if row.kind == "write-off":
        for number, day in handed_back_on(ledger).items():
            debt = ledger.debts[number]
            theirs = row.owner in (None, debt.owner) and ledger.same_customer(debt.day, row.customer_day)
            if theirs and day == row.posted:
                amount = credited(ledger, debt)["handed-back", None]
                ledger.post("handed-back", "receivable", "owner", amount, debt, rule="written-off", as_of=day)
        return row.posted or ledger.today
    debt = ledger.debts[row.receivable_id or 0]
    if ledger.withdrew(debt.id):
        raise InputError(
            f"the charge of waiver {row.id} has since been taken back, so there is nothing to restore"
        )
    if row.kind == "waiver":
        rule = None if debt.bill_id else "never-billed"
        ledger.post("fee-cancelled", "receivable", "owner", debt.amount, debt, rule=rule)
        debt.due = debt.due if debt.bill_id else None
    elif row.payment_id:
        take_back(ledger, credit := ledger.credits[row.payment_id], "voided")
        ledger.post("adjustment-credit", "unapplied", "receivable", credit.amount, debt, credit)
        ledger.post("adjustment", "receivable", "owner", credit.amount, debt)
    else:
        cancel_debt(ledger, debt, "adjustment")
    return debt.dated
