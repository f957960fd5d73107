"""Each generator's contract, its months and its payments."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer, load_customers
from edi_gateway.market.generators.contracts import NONE, contracts_of, load_contracts
from edi_gateway.market.generators.paying import FEE, PAYMENT, PROCEEDS, payables
from edi_gateway.market.generators.tables import GeneratorContract, GeneratorEntry
from edi_gateway.market.invoicing.issuing import invoiced
from edi_gateway.market.invoicing.lines import GENERATION, Line
from edi_gateway.market.usage.quantities import tidy


@dataclass(frozen=True)
class GeneratorSummary:
    """Its latest contract, which may have ended or be still to start."""

    account: str
    name: str  # of the customer who made it
    option: str
    nameplate_kw: Decimal | None
    node: str | None
    start: date | None
    end: date | None
    payable: Decimal


@dataclass(frozen=True)
class GeneratorMonth:
    month: str
    kwh: Decimal
    invoiced: Decimal  # to the providers, less their ISO-NE costs
    received: Decimal
    fee: Decimal
    earned: Decimal  # received, less the fee


@dataclass(frozen=True)
class GeneratorPayment:
    date: date
    reference: str | None
    amount: Decimal  # below zero for a void
    reason: str | None


@dataclass(frozen=True)
class GeneratorView(GeneratorSummary):
    months: list[GeneratorMonth]
    payments: list[GeneratorPayment]


def list_generators(gateway: Gateway) -> list[GeneratorSummary]:
    with gateway.read() as work:
        rows, owed = load_contracts(work), payables(work)
        customers = load_customers(work, rows.keys() | owed.keys())
    return [_summary(customers[n], rows.get(n, []), owed.get(n, ZERO)) for n in sorted(customers)]


def show_generator(gateway: Gateway, account: str) -> GeneratorView:
    with gateway.read() as work:
        customer, rows = load_customer(work, account), load_contracts(work).get(account, [])
        entries = work.all(GeneratorEntry, GeneratorEntry.account == account)
        if not (rows or entries):
            raise NotFoundError(f"account {account} is not in the generators feed", field="account")
        summary = _summary(customer, rows, sum((each.amount for each in entries), ZERO))
        payments = [
            GeneratorPayment(e.posted, e.reference, -e.amount, e.reason) for e in entries if e.kind == PAYMENT
        ]
        return GeneratorView(**vars(summary), months=_months(work, account, entries), payments=payments)


def _summary(customer: Customer, rows: list[GeneratorContract], payable: Decimal) -> GeneratorSummary:
    if not (contracts := contracts_of(rows, customer.facts)):
        return GeneratorSummary(customer.number, customer.account.name, NONE, None, None, None, None, payable)
    last = contracts[-1]
    name = customer.facts.customer(last.start, customer.today).name
    terms = (last.option, tidy(last.nameplate_kw), last.node or None)
    return GeneratorSummary(
        customer.number, name, *terms, last.start, None if last.end == date.max else last.end, payable
    )


def _months(work: Work, account: str, entries: list[GeneratorEntry]) -> list[GeneratorMonth]:
    lines: defaultdict[date, list[Line]] = defaultdict(list)
    for (_, month), own in invoiced(work, GENERATION, date.min).items():
        lines[month] += [line for line in own if line.account == account]
    posted: defaultdict[tuple[date | None, str], Decimal] = defaultdict(lambda: ZERO)
    for entry in entries:
        posted[entry.month, entry.kind] += entry.amount
    return [
        GeneratorMonth(
            month=f"{month:%Y-%m}",
            kwh=tidy(sum((line.kwh or Decimal(0) for line in own), Decimal(0))),
            invoiced=sum((line.amount for line in own), ZERO),
            received=posted[month, PROCEEDS],
            fee=ZERO - posted[month, FEE],
            earned=posted[month, PROCEEDS] + posted[month, FEE],
        )
        for month, own in sorted(lines.items())
        if own
    ]
