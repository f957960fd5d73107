"""Exhibit A, Late Charges: one method and one rate, for the utility and for every supplier."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from edi_gateway.market.ledger.items import Debt
from edi_gateway.pricing import round_cents


def late_charges(
    debts: Iterable[Debt], day: date, percent: Decimal, arrearage_program: date | None
) -> dict[str, Decimal]:
    """By owner. Late charges and deposits bear none, nor do arrears in the program of Terms and Conditions 31-G."""
    past_due: defaultdict[str, Decimal] = defaultdict(Decimal)
    for debt in debts:
        forgiven = arrearage_program is not None and debt.dated < arrearage_program
        if debt.kind in ("charge", "fee") and debt.is_past_due(day) and not forgiven:
            past_due[debt.owner] += debt.balance
    return {
        owner: charge
        for owner, balance in past_due.items()
        if (charge := round_cents(balance * percent / 100))
    }
