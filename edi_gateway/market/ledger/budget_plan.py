"""What a budget plan has charged but not asked for. Each bill's debts hold the running total, as `deferred`."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.items import Debt


def running_total(debts: Iterable[Debt]) -> Decimal:
    """As of the latest bill among one customer's debts. A bill on no plan asks for everything."""
    charges = (debt for debt in debts if debt.kind == "charge")
    latest = max(charges, key=lambda debt: (billing_order(debt), debt.id), default=None)
    return (latest and latest.deferred) or ZERO


def deferred(debts: Iterable[Debt]) -> Decimal:
    """As of the latest bill that is still owed."""
    return running_total(debt for debt in debts if debt.balance)


def overdue(debts: Iterable[Debt], day: date) -> Decimal:
    """What is past due among one customer's debts, less what has not been asked for."""
    past_due = [debt for debt in debts if debt.is_past_due(day)]
    if not past_due:
        return ZERO
    return max(sum((debt.balance for debt in past_due), ZERO) - max(deferred(past_due), ZERO), ZERO)


def deferred_so_far(ledger: Ledger, day: date, dated: date) -> Decimal:
    """For that day's customer, before a bill for the period from that day. The last bill counts, paid or not.

    No more stands asked for than is owed or held as credit, so credit that was refunded is not asked for again.
    """
    earlier = (each for each in _charges(ledger, day) if billing_order(each) <= (dated, day))
    return max(running_total(earlier), min(ledger.balance_of(day), ZERO))


def defer(ledger: Ledger, day: date, dated: date, amount: Decimal) -> None:
    """Add to the running total on the bill of that period and date, and on those after it on the same plan."""
    for debt in sorted(_charges(ledger, day), key=billing_order):
        if debt.deferred is not None and billing_order(debt) >= (dated, day):
            debt.deferred += amount
            ledger.changed_debts[debt.id] = debt
        elif billing_order(debt) > (dated, day):
            break


def defer_on_bill(ledger: Ledger, bill_id: int | None, amount: Decimal) -> None:
    """A bill that is issued charges this much more, or asks for this much less."""
    planned = (d for d in ledger.debts.values() if d.bill_id == bill_id and d.deferred is not None)
    if amount and (first := min(planned, key=billing_order, default=None)):
        defer(ledger, first.day, first.dated, amount)


def keep_on_plan(ledger: Ledger, bill_id: int, unasked: Decimal) -> None:
    """A bill that was wrongly taken for the customer's last asked for everything. The plan goes on through it."""
    own = [debt for debt in ledger.debts.values() if debt.bill_id == bill_id and debt.kind == "charge"]
    if own and all(debt.deferred is None for debt in own):
        first = min(own, key=billing_order)
        before = running_total(
            d for d in _charges(ledger, first.day) if billing_order(d) < billing_order(first)
        )
        for debt in own:
            debt.deferred = ZERO
        defer(ledger, first.day, first.dated, before + unasked)


def _charges(ledger: Ledger, day: date) -> list[Debt]:
    return [debt for debt in ledger.debts_of(day) if debt.kind == "charge"]


def billing_order(debt: Debt) -> tuple[date, date]:
    return debt.dated, debt.day
