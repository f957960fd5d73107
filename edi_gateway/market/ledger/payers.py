"""Whose payment it is, on an account that has had more than one customer (Terms and Conditions 3-K)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal

from edi_gateway.market.accounts.facts import Facts
from edi_gateway.market.accounts.names import same_name
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.ledger.items import Credit, Debt, customer_since


def former_payer(
    payment: Credit, debts: Iterable[Debt], newcomers: Sequence[date], *, charged: bool
) -> date | None:
    """A day of the former customer whose payment this plainly is, if there is one.

    `charged` says whether the customer of the payment's date has ever been charged.
    """
    owed: defaultdict[date, Decimal] = defaultdict(Decimal)
    for debt in debts:
        owed[customer_since(newcomers, debt.day)] += debt.balance
    present = customer_since(newcomers, payment.dated)
    owing = [since for since, amount in owed.items() if amount and since < present]
    exactly = [since for since in owing if owed[since] == payment.amount != owed[present]]
    return max(exactly or ([] if charged else owing), default=None)


def customers_named(
    facts: Facts, name: str, today: date, matches: Callable[[str, str], bool] = same_name
) -> list[date]:
    """The first day of each customer with that name, the latest first."""
    days = (*reversed(facts.newcomers), BEGINNING)
    return [since for since in days if matches(name, facts.customer(since, today).name)]
