"""Exhibit A, Late Charges: one method and one rate, for the utility and for every supplier."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.market.ledger.budget_plan import deferred
from edi_gateway.market.ledger.items import Debt
from edi_gateway.pricing import round_cents


def late_charges(
    debts: Collection[Debt], day: date, percent: Decimal, arrearage_program: date | None
) -> dict[str, Decimal]:
    """By owner, on one customer's debts.

    Late charges and deposits bear none, nor do arrears in the program of Terms and Conditions 31-G,
    nor what a budget plan has not asked for.
    """
    past_due = [debt for debt in debts if debt.balance and debt.is_past_due(day)]
    if not past_due:
        return {}
    bearing: defaultdict[str, Decimal] = defaultdict(Decimal)
    asked = -deferred(past_due)
    for debt in past_due:
        if arrearage_program is None or debt.dated >= arrearage_program:
            asked += debt.balance
            if debt.kind in ("charge", "fee", "tax", "adjustment"):
                bearing[debt.owner] += debt.balance
    total = sum(bearing.values(), ZERO)
    late = min(max(asked, ZERO), total)
    return {
        owner: charge
        for owner, balance in bearing.items()
        if (charge := round_cents(balance * late / total * percent / 100))
    }
