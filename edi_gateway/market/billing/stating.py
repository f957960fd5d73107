"""The balances that a new bill states."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from operator import itemgetter

from edi_gateway.basics.money import ZERO
from edi_gateway.market.billing.content import BillContent
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.allocation import is_arrears
from edi_gateway.market.ledger.budget_plan import overdue


def settle_and_state(ledger: Ledger, bills: Sequence[tuple[date, BillContent]]) -> None:
    """Spend credit on bills just charged, and say on each what its own customer owed before it.

    Working back from the balances as they now are counts all that had settled a cancelled bill.
    """
    for at, (day, content) in enumerate(bills):
        owed: defaultdict[str, Decimal] = defaultdict(lambda: ZERO)
        for debt in ledger.debts_of(day):
            owed[debt.owner] += debt.balance
        fees = ZERO
        for other, later in bills[at:]:
            if ledger.same_customer(day, other):
                fees = sum(map(itemgetter(1), later.fees), fees)
                for share in later.shares:
                    owed[share.owner] -= share.total
        for share in content.shares:
            share.balance_before = owed[share.owner]
        content.balance_before = sum(owed.values(), ZERO) - fees - ledger.credit_of(day)
    ledger.apply_credit()
    for day, content in bills:
        content.past_due = overdue(ledger.debts_of(day), ledger.today)
        if ledger.charge_book and (before := ledger.arrears_before(day, ledger.today)):
            content.arrears = sum((d.balance for d in ledger.debts_of(day) if is_arrears(d, before)), ZERO)
            content.past_due = max(content.past_due - content.arrears, ZERO)
        content.credit_kept = sum([credit.reserved for credit in ledger.credits_of(day)], ZERO)
