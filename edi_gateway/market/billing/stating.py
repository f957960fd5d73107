"""The balances that a new bill states."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter

from edi_gateway.basics.money import ZERO
from edi_gateway.market.billing.content import BillContent
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import is_arrears
from edi_gateway.market.ledger.budget_plan import overdue

_RESERVED = attrgetter("reserved")


def settle_and_state(ledger: Ledger, bills: Sequence[tuple[date, BillContent]]) -> None:
    """Spend credit on bills just charged, and say on each what its own customer owed before it.

    Working back from the balances as they now are counts all that had settled a cancelled bill.
    """
    for at, (day, content) in enumerate(bills):
        owed: dict[str, Decimal] = {}
        for debt in ledger.debts_of(day):
            owed[debt.owner] = owed.get(debt.owner, ZERO) + debt.balance
        besides = ledger.credit_of(day) if ledger.credits else ZERO
        for other, later in bills[at:]:
            if ledger.same_customer(day, other):
                for _, fee in later.fees:
                    besides += fee
                for share in later.shares:
                    owed[share.owner] = owed.get(share.owner, ZERO) - share.total
        for share in content.shares:
            share.balance_before = owed[share.owner]
        content.balance_before = sum(owed.values(), ZERO) - besides
    ledger.apply_credit()
    for day, content in bills:
        content.past_due = overdue(ledger.debts_of(day), ledger.today)
        if ledger.charge_book and (before := ledger.arrears_before(day, ledger.today)):
            content.arrears = sum((d.balance for d in ledger.debts_of(day) if is_arrears(d, before)), ZERO)
            content.past_due = max(content.past_due - content.arrears, ZERO)
        content.credit_kept = sum(map(_RESERVED, ledger.credits_of(day)), ZERO)
