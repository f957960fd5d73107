"""What a budget plan has charged but not asked for. Each bill's debts hold the running total, as `deferred`."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.items import Debt


def deferred(debts: Iterable[Debt]) -> Decimal:
    """As of the latest bill still owed among one customer's debts. A bill on no plan asks for everything."""
    latest = max((d for d in debts if d.kind == "charge" and d.balance), key=billing_order, default=None)
    return (latest and latest.deferred) or ZERO


def overdue(debts: Iterable[Debt], day: date) -> Decimal:
    """What is past due among one customer's debts, less what has not been asked for."""
    past_due = [debt for debt in debts if debt.is_past_due(day)]
    if not past_due:
        return ZERO
    return max(sum((debt.balance for debt in past_due), ZERO) - max(deferred(past_due), ZERO), ZERO)


def deferred_so_far(ledger: Ledger, day: date) -> Decimal:
    """For that day's customer. Credit is money that was asked for ahead of the charges."""
    balance = ledger.balance_of(day)
    return deferred(ledger.debts_of(day)) if balance > 0 else balance


def lower_deferred(ledger: Ledger, first: Debt, amount: Decimal) -> None:
    """A bill has been lowered, and so has the running total on it and on those after it."""
    for debt in ledger.debts_of(first.day):
        if debt.deferred is not None and billing_order(debt) >= billing_order(first):
            debt.deferred -= amount
            ledger.changed_debts[debt.id] = debt


def defer_on_bill(ledger: Ledger, bill_id: int | None, amount: Decimal) -> None:
    """Fees or credits have been put on a bill that is issued, or taken off it. It asks for no more and no less."""
    planned = (d for d in ledger.debts.values() if d.bill_id == bill_id and d.deferred is not None)
    if amount and (first := min(planned, key=billing_order, default=None)):
        lower_deferred(ledger, first, -amount)


def billing_order(debt: Debt) -> tuple[date, date]:
    return debt.dated, debt.day
