"""The month's report, and closing a month."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import func, select

from edi_gateway.accounting.kinds import account_of, column_of
from edi_gateway.basics.dates import add_months, month_span
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.exceptions import is_restore_open
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ClosedMonth
from edi_gateway.home.work import Work
from edi_gateway.market.invoicing.lines import GENERATORS, INVOICE, INVOICED
from edi_gateway.market.journal import keeping
from edi_gateway.market.journal.keeping import OLDEST, Balances, Heading
from edi_gateway.market.journal.tables import JournalEntry
from edi_gateway.market.ledger.provider_books import RETAINAGE
from partners.profile import STANDARD_OFFER, UTILITY
from stored import col

_HELD = {"suspense": ("suspense",), "deposits": ("deposits",), "customer_credit": ("unapplied", "reserved")}


@dataclass(frozen=True)
class RollForward:
    """What customers owe one owner. The three figures before `closing_balance` lower it, and the others raise it."""

    owner: str
    opening_balance: Decimal
    opening_balances_loaded: Decimal
    billed: Decimal  # less cancels, and before tax
    tax_billed: Decimal
    late_charges: Decimal
    fees: Decimal  # customers', less those waived
    deposits: Decimal  # asked for
    collected: Decimal
    credited: Decimal  # Exhibit D, canceled late charges and adjustments
    written_off: Decimal
    closing_balance: Decimal


@dataclass(frozen=True)
class Aging:
    """A closing balance, by the month in which it was first billed."""

    owner: str
    this_month: Decimal
    one_month: Decimal
    two_months: Decimal
    older: Decimal


@dataclass(frozen=True)
class Held:
    """Money that the utility holds for others: suspense, deposits, customer_credit, retainage or small_generators."""

    name: str
    opening_balance: Decimal
    added: Decimal
    removed: Decimal
    closing_balance: Decimal


@dataclass(frozen=True)
class SupplierFees:
    partner: str
    amount: Decimal


@dataclass(frozen=True)
class PartnerInvoices:
    """What a partner owes on its invoices. Both movements are less voids."""

    partner: str
    opening_balance: Decimal
    invoiced: Decimal
    paid: Decimal
    closing_balance: Decimal


@dataclass(frozen=True)
class JournalTotal:
    account: str  # its name in `[account_codes]`
    debit: Decimal
    credit: Decimal


@dataclass(frozen=True)
class MonthReport:
    month: str
    closed_at: datetime | None
    closed_by: str | None
    obstacles: list[str]  # to closing it
    receivables: list[RollForward]
    aging: list[Aging]
    held: list[Held]
    tax_billed: Decimal
    supplier_fees: list[SupplierFees]
    partner_invoices: list[PartnerInvoices]
    journal: list[JournalTotal]


def show_month(gateway: Gateway, month: str) -> MonthReport:
    first, after = month_span(month)
    with gateway.read() as work:
        opening = keeping.balances_before(work, first)
        recent = keeping.totals(work, add_months(first, 1 - OLDEST), after)
        closed = work.first(ClosedMonth, ClosedMonth.month >= first, order=[col(ClosedMonth.month)])
        obstacles = [] if closed else _obstacles(work, first)
    during = {heading: amount for heading, amount in recent.items() if heading.posted >= first}
    owners = {owner for (owner, book), amount in opening.items() if book == "receivable" and amount}
    owners |= {heading.owner for heading in during if heading.sign_in("receivable")}
    receivables = [
        _roll_forward(owner, opening[owner, "receivable"], during)
        for owner in sorted(owners, key=lambda owner: (owner != UTILITY, owner != STANDARD_OFFER, owner))
    ]
    return MonthReport(
        month=f"{first:%Y-%m}",
        closed_at=closed.closed_at if closed else None,
        closed_by=closed.closed_by if closed else None,
        obstacles=obstacles,
        receivables=receivables,
        aging=[_aging(each, first, recent) for each in receivables],
        held=[_held(name, books, opening, during) for name, books in _HELD.items()]
        + _held_if_any(opening, during),
        tax_billed=sum((each.tax_billed for each in receivables), ZERO),
        supplier_fees=_supplier_fees(during),
        partner_invoices=_partner_invoices(opening, during),
        journal=_journal(during),
    )


def list_months(gateway: Gateway) -> dict[str, bool]:
    """Whether each is closed, from this month back to the first in which anything was posted."""
    with gateway.read() as work:
        earliest, first, found = _first_month(work), work.today.replace(day=1), {}
        while first >= earliest:
            found[f"{first:%Y-%m}"] = first < work.open_from
            first = add_months(first, -1)
    return found


def close_month(gateway: Gateway, month: str) -> MonthReport:
    """The first month that a home closes takes all earlier ones with it. Closing one again changes nothing."""
    first, _ = month_span(month)
    with gateway.write() as work:
        if first >= work.open_from:
            if obstacles := _obstacles(work, first):
                raise InputError(f"{first:%Y-%m} cannot be closed: {'; '.join(obstacles)}", field="month")
            last = work.rows(select(func.max(col(JournalEntry.id))))[0][0] or 0
            work.add(ClosedMonth, month=first, closed_at=work.now, closed_by=gateway.actor, last_entry=last)
    return show_month(gateway, month)


def _first_month(work: Work) -> date:
    """That of the first entry, or else this one. The months before it need no closing."""
    earliest: date = work.rows(select(func.min(col(JournalEntry.posted))))[0][0] or work.today
    return earliest.replace(day=1)


def _obstacles(work: Work, first: date) -> list[str]:
    found = []
    if work.today < (after := add_months(first, 1)):
        found.append(f"it is not over until {after}")
    if date.min < work.open_from and (next_to_close := max(work.open_from, _first_month(work))) < first:
        found.append(f"{next_to_close:%Y-%m} is still open, and months close in order")
    if is_restore_open(work):
        found.append("the `restored` exception is open, so the books may lack what came after the backup")
    return found


def _roll_forward(owner: str, opening: Decimal, during: Mapping[Heading, Decimal]) -> RollForward:
    change: defaultdict[str, Decimal] = defaultdict(lambda: ZERO)
    tax = ZERO
    for heading, amount in during.items():
        if heading.owner == owner:
            tax -= heading.sign_in(keeping.TAX) * amount
            if sign := heading.sign_in("receivable"):
                change[column_of(heading.kind)] += sign * amount
    return RollForward(
        owner=owner,
        opening_balance=opening,
        opening_balances_loaded=change["opening_balances_loaded"],
        billed=change["billed"] - tax,
        tax_billed=tax,
        late_charges=change["late_charges"],
        fees=change["fees"],
        deposits=change["deposits"],
        collected=ZERO - change["collected"],
        credited=ZERO - change["credited"],
        written_off=ZERO - change["written_off"],
        closing_balance=sum(change.values(), opening),
    )


def _aging(rolled: RollForward, first: date, recent: Mapping[Heading, Decimal]) -> Aging:
    """Every entry on a recent debt is recent too. What those debts leave of the balance is older."""
    by_age = [ZERO] * OLDEST
    for heading, amount in recent.items():
        if (
            heading.owner == rolled.owner
            and (age := heading.age + keeping.age_of(heading.posted, first)) < OLDEST
        ):
            by_age[age] += heading.sign_in("receivable") * amount
    this_month, one_month, two_months = by_age
    return Aging(rolled.owner, this_month, one_month, two_months, rolled.closing_balance - sum(by_age))


def _held_if_any(opening: Balances, during: Mapping[Heading, Decimal]) -> list[Held]:
    books = {f"retainage {code}": book for code, book in RETAINAGE.items()} | {"small_generators": GENERATORS}
    found = (_held(name, (book,), opening, during) for name, book in books.items())
    return [each for each in found if each.opening_balance or each.added or each.removed]


def _held(name: str, books: tuple[str, ...], opening: Balances, during: Mapping[Heading, Decimal]) -> Held:
    before = ZERO - sum(amount for (_, book), amount in opening.items() if book in books)
    added = sum((amount for heading, amount in during.items() if heading.credit in books), ZERO)
    removed = sum((amount for heading, amount in during.items() if heading.debit in books), ZERO)
    return Held(name, before, added, removed, before + added - removed)


def _supplier_fees(during: Mapping[Heading, Decimal]) -> list[SupplierFees]:
    fees: defaultdict[str, Decimal] = defaultdict(Decimal)
    for heading, amount in during.items():
        if heading.kind == keeping.SUPPLIER_FEE:
            fees[heading.owner] += amount
    return [SupplierFees(*each) for each in sorted(fees.items())]


def _partner_invoices(opening: Balances, during: Mapping[Heading, Decimal]) -> list[PartnerInvoices]:
    moved = {heading: amount for heading, amount in during.items() if heading.sign_in(INVOICED)}
    owing = {owner for (owner, book), amount in opening.items() if book == INVOICED and amount}
    found = []
    for partner in sorted(owing | {heading.owner for heading in moved}):
        invoiced = sum((n for h, n in moved.items() if h.owner == partner and h.kind == INVOICE), ZERO)
        paid = sum((n for h, n in moved.items() if h.owner == partner and h.kind != INVOICE), ZERO)
        before = opening[partner, INVOICED]
        found.append(PartnerInvoices(partner, before, invoiced, paid, before + invoiced - paid))
    return found


def _journal(during: Mapping[Heading, Decimal]) -> list[JournalTotal]:
    """Each account's net change."""
    net: defaultdict[str, Decimal] = defaultdict(Decimal)
    for heading, amount in during.items():
        net[account_of(heading.debit, heading.owner, heading.kind)] += amount
        net[account_of(heading.credit, heading.owner, heading.kind)] -= amount
    return [JournalTotal(name, max(ZERO, n), max(ZERO, -n)) for name, n in sorted(net.items()) if n]
