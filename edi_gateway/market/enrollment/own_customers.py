"""A supplier's customers, as far as that supplier may know them.

It never learns what a customer owes anyone else, nor who supplies the customer before or after it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Literal

from sqlalchemy import func, select

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.tables import Account, SupplyEvent
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.posting import load_ledgers
from edi_gateway.market.usage.icap_tags import Tags
from stored import col

_BATCH = 2000


@dataclass(frozen=True)
class OwnService:
    meter: str
    rate: str
    bill_code: str | None


@dataclass(frozen=True)
class OwnCustomer:
    account: str
    name: str
    district: str
    cycle: str
    status: Literal["pending", "current", "former"]  # a former one is shown while it owes the supplier
    since: date | None
    until: date | None  # the first day that is no longer the supplier's
    supplier_account: str | None
    billing_option: str | None
    services: list[OwnService]
    icap_kw: Decimal | None
    balance: Decimal
    past_due: Decimal
    earlier_balance: Decimal  # the part of the balance that earlier customers on this account number owe


def own_customers(gateway: Gateway, partner: str, *, after: str = "", limit: int) -> list[OwnCustomer]:
    """In order of account number, from the first that is above `after`."""
    with gateway.read() as work:
        return list(islice(every_customer(work, partner, after, min(limit, _BATCH)), limit))


def every_customer(work: Work, partner: str, after: str = "", batch: int = _BATCH) -> Iterator[OwnCustomer]:
    work.partner(partner)
    account = col(SupplyEvent.account)
    ever = select(account).where(col(SupplyEvent.supplier) == partner).distinct().order_by(account)
    while numbers := [row.account for row in work.rows(ever.where(account > after).limit(batch))]:
        yield from _among(work, partner, numbers)
        after = numbers[-1]


def own_customer(gateway: Gateway, partner: str, account: str) -> OwnCustomer:
    """An account that is someone else's is refused in the same words as one that does not exist."""
    with gateway.read() as work:
        work.partner(partner)
        for customer in _among(work, partner, [account]):
            return customer
    raise NotFoundError(f"{partner} has no customer with account {account}", field="account")


def find_own_customers(gateway: Gateway, partner: str, text: str, limit: int) -> list[OwnCustomer]:
    """By the utility's account number, the supplier's own, or words of the name."""
    account, words = col(SupplyEvent.account), text.upper().split()
    ever = select(account).where(col(SupplyEvent.supplier) == partner)
    named = ever.join(Account).where(*(func.upper(Account.name).contains(w, autoescape=True) for w in words))
    with gateway.read() as work:
        numbered = {
            text,
            *work.distinct(account, SupplyEvent.supplier_account == text, SupplyEvent.supplier == partner),
        }
        alike = [row.account for row in work.rows(named.distinct().order_by(account).limit(2 * limit))]
        found = _among(work, partner, sorted({*numbered, *alike}))
    # The name on the account may be a newcomer's, so it is the supplier's own customer's name that must match.
    return [c for c in found if c.account in numbered or all(w in c.name.upper() for w in words)][:limit]


def _among(work: Work, partner: str, numbers: list[str]) -> list[OwnCustomer]:
    customers = load_customers(work, numbers)
    ledgers, tags = load_ledgers(work, list(customers)), Tags(work, customers)
    views = (_view(work.today, partner, customers[n], ledgers[n], tags) for n in numbers if n in customers)
    return [view for view in views if view]


def _view(today: date, partner: str, customer: Customer, ledger: Ledger, tags: Tags) -> OwnCustomer | None:
    timeline, owed = customer.timeline, ledger.owed_to(partner)
    tenure = next(iter(timeline.tenures(partner, today)), None)
    if tenure is None and not owed:
        return None
    debts = [debt for debt in ledger.debts.values() if debt.owner == partner and debt.balance]
    day = max(tenure.start, today) if tenure else max(debt.day for debt in debts)
    account = customer.facts.customer(day, today)
    terms = timeline.on(tenure.start) if tenure else None
    latest = tenure or next(reversed(timeline.tenures(partner, BEGINNING)), None)
    since = terms.since if terms else latest.start if latest else BEGINNING
    overdue = (debt for debt in debts if debt.is_past_due(today))
    moved_in = max((each for each in customer.facts.newcomers if each <= day), default=date.min)
    return OwnCustomer(
        account=account.number,
        name=account.name,
        district=account.district,
        cycle=account.cycle,
        status="former" if tenure is None else "pending" if tenure.start > today else "current",
        since=None if since == BEGINNING else since,
        until=latest.end if latest and latest.end != date.max else None,
        supplier_account=terms.supplier_account if terms else timeline.supplier_account(partner),
        billing_option=terms.billing_option if terms else None,
        services=[OwnService(s.meter, s.rate, terms.bill_code(s.line)) for s in customer.services]
        if terms
        else [],
        icap_kw=tags.kw(customer.facts.on(day), day) if tenure else None,
        balance=owed,
        past_due=sum((debt.balance for debt in overdue), ZERO),
        earlier_balance=sum((debt.balance for debt in debts if debt.day < moved_in), ZERO),
    )
