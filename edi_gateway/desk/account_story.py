"""One account as a coordinator sees it: supplier, history, bills and ledger."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from edi_gateway.basics.money import ZERO
from edi_gateway.desk.account_facts import DatedFact, dated_facts
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.accounts.customers import Customer, load_customer
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.charges.managing import ChargeView, view_of
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.explanation import LedgerLine, ledger_lines
from edi_gateway.market.ledger.posting import load_ledgers
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.usage.tables import Read
from partners.profile import STANDARD_OFFER, UTILITY
from stored import col


@dataclass(frozen=True)
class ServiceView:
    meter: str
    rate: str
    bill_code: str | None


@dataclass(frozen=True)
class SupplyChange:
    start: date | None  # None: since before the first load
    cause: str
    supplier: str
    billing_option: str | None
    bill_code: str | None
    reference: str | None
    event: int  # its number, for `account undo`


@dataclass(frozen=True)
class BillSummary:
    id: int
    reference: str
    dated: date
    due: date
    start: date
    end: date
    total: Decimal
    cancelled: date | None
    forgone: bool  # it was canceled with no rebill


@dataclass(frozen=True)
class CustomerView:
    """One of the customers who have had the number."""

    name: str
    start: date | None
    end: date | None
    balance: Decimal


@dataclass(frozen=True)
class AccountStory:
    account: str
    name: str
    district: str
    cycle: str
    in_service: bool
    supplier: str
    supplier_account: str | None
    billing_option: str | None
    services: list[ServiceView]
    history: list[SupplyChange]
    balances: dict[str, Decimal]  # the utility's is less any credit
    credit: Decimal
    past_due: Decimal
    deposit_held: Decimal
    bills: list[BillSummary]
    ledger: list[LedgerLine]
    facts: list[DatedFact]
    customers: list[CustomerView]
    charges: list[ChargeView]


def show_account(gateway: Gateway, number: str) -> AccountStory:
    with gateway.read() as work:
        customer = load_customer(work, number)
        ledger = load_ledgers(work, [number], whole=[number])[number]
        bills = work.all(Bill, Bill.account == number)
        forgone = set(work.distinct(col(Read.bill_id), Read.account == number, Read.status == "history"))
        charges = [view_of(work, each) for each in ledger.charge_book.charges] if ledger.charge_book else []
        account, terms = customer.account, customer.timeline.on(work.today)
    unpaid_deposit = sum((debt.balance for debt in ledger.debts.values() if debt.kind == "deposit"), ZERO)
    return AccountStory(
        account=number,
        name=account.name,
        district=account.district,
        cycle=account.cycle,
        in_service=terms.in_service,
        supplier=terms.supplier,
        supplier_account=terms.supplier_account,
        billing_option=terms.billing_option,
        services=[ServiceView(s.meter, s.rate, terms.bill_code(s.line)) for s in customer.services],
        history=_history(customer),
        balances=_balances(customer, ledger),
        credit=ledger.credit(),
        past_due=sum(
            (debt.balance for debt in ledger.debts.values() if debt.is_past_due(ledger.today)), ZERO
        ),
        deposit_held=max(
            ZERO, -sum((entry.change_to("deposits") for entry in ledger.stored), unpaid_deposit)
        ),
        bills=[
            BillSummary(
                b.id,
                bill_reference(b.id),
                b.dated,
                b.due,
                b.start,
                b.end,
                b.total,
                b.cancelled,
                b.id in forgone,
            )
            for b in bills
        ],
        ledger=ledger_lines(ledger),
        facts=dated_facts(customer),
        customers=_customers(customer, ledger),
        charges=charges,
    )


def _history(customer: Customer) -> list[SupplyChange]:
    changes = []
    for event in sorted(customer.timeline.events, key=lambda event: (event.start, event.sequence)):
        terms = customer.timeline.without(
            [e for e in customer.timeline.events if e.sequence > event.sequence]
        ).on(event.start)
        start = None if event.start == BEGINNING else event.start
        changes.append(
            SupplyChange(
                start,
                event.cause,
                event.supplier,
                terms.billing_option,
                terms.bill_code(1),
                event.reference,
                event.sequence,
            )
        )
    return changes


def _customers(customer: Customer, ledger: Ledger) -> list[CustomerView]:
    facts = customer.facts
    return [
        CustomerView(
            facts.customer(start or BEGINNING, date.max).name,
            start,
            end,
            ledger.balance_of(start or BEGINNING),
        )
        for start, end in pairwise([None, *facts.newcomers, None])
    ]


def _balances(customer: Customer, ledger: Ledger) -> dict[str, Decimal]:
    suppliers = {event.supplier for event in customer.timeline.events} | {
        debt.owner for debt in ledger.debts.values()
    }
    balances = {owner: ledger.owed_to(owner) for owner in (UTILITY, STANDARD_OFFER, *sorted(suppliers))}
    balances[UTILITY] -= ledger.credit()
    return balances
