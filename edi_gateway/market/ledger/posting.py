"""Loading ledgers and saving what was posted to them, many accounts at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal
from operator import attrgetter
from typing import Any

from sqlalchemy import text

from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.accounts.former_numbers import present_numbers
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.journal.keeping import Heading, add_to_journal, age_of, journal_kind
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.charge_book import charges_at_work, need_their_past, save_books, whole_books
from edi_gateway.market.ledger.items import Credit, Debt, Posting, is_supplier
from edi_gateway.market.ledger.tables import Arrangement, DirectPayment, Entry, Payment, Receivable, RemitLine
from edi_gateway.store.transaction import Condition
from stored import col

OWED = text("balance <> 0")
# Naming the owner turns SQLite to the index of open balances, from that of all an account's past.
_OWED_TO_ANYONE = text("balance <> 0 AND owner >= ''")
_UNBILLED = text("due IS NULL")
IN_CREDIT = text("(unapplied <> 0 OR reserved <> 0)")
IN_CASH = text("(debit = 'cash' OR credit = 'cash')")
_HAS_NEWCOMERS = text("newcomers IS NOT NULL")
_BETWEEN_BILLS = timedelta(days=70)

# The entries that reach a supplier in an 820, and whether they move cash. All others reach it in an 810.
REMITTED = {
    "payment": True,
    "returned-payment": True,
    "bill-cancelled": True,
    "voided-payment": True,
    "moved-payment": True,
    "adjustment-credit": True,
    "adjustment": False,
    "direct-payment": False,
    "handed-back": False,
    "late-charge-cancelled": False,
}

_credit_values, _posting_values = (
    attrgetter(*Credit.__struct_fields__),
    attrgetter(*Posting.__struct_fields__),
)


def credit_of(row: Payment) -> Credit:
    return Credit(*_credit_values(row))


def load_ledgers(
    work: Work, accounts: Collection[str], whole: Collection[str] = (), on_a_plan: Collection[str] = ()
) -> dict[str, Ledger]:
    """Those of `whole` come with their past, as do those whose payments depend on it.

    Those `on_a_plan` come with their last bill's debts even if it is paid, since these hold the plan's running total.
    """
    policy = work.settings.billing
    ledgers = {account: Ledger(account, work.today, policy, work.numbers.next) for account in accounts}
    if not ledgers:
        return ledgers
    recent = (Receivable.dated > work.today - _BETWEEN_BILLS, Receivable.kind == "charge")
    last_billed = list(work.among_as(Debt, col(Receivable.account), on_a_plan, *recent))
    with_past = set(whole) | _load_newcomers(work, ledgers)
    with_past |= set(on_a_plan) - {debt.account for debt in last_billed}
    for plan in work.all(Arrangement, col(Arrangement.ended).is_(None)):
        if plan.account in ledgers:
            ledgers[plan.account].arrangement = plan
            with_past.add(plan.account)
    lately = work.now - timedelta(days=policy.duplicate_payment_days + 366)  # a payment can be posted late
    with_past.update(
        d.account for d in work.all(DirectPayment, DirectPayment.reported_at >= lately, order=["reported_at"])
    )
    books = charges_at_work(work, ledgers)
    with_past = (with_past | need_their_past(books)) & ledgers.keys()
    for account, book in (books | whole_books(work, with_past)).items():
        ledgers[account].charge_book = book
    others = [account for account in ledgers if account not in with_past]
    for account in with_past:
        ledgers[account].whole = True

    for numbers, owed, unspent in ((others, [_OWED_TO_ANYONE], [IN_CREDIT]), (with_past, [], [])):
        debts = work.among_as(Debt, col(Receivable.account), numbers, *owed)
        for debt in sorted(debts, key=attrgetter("dated", "id")):
            ledgers[debt.account].debts[debt.id] = debt
        for credit in work.among_as(Credit, col(Payment.account), numbers, *unspent):
            ledgers[credit.account].credits[credit.id] = credit
    for debt in work.among_as(Debt, col(Receivable.account), others, _UNBILLED):  # even if already paid
        ledgers[debt.account].debts[debt.id] = debt
    for debt in last_billed:
        ledgers[debt.account].debts.setdefault(debt.id, debt)
    for entry in entries_of(work, with_past):
        ledgers[entry.account or ""].stored.append(Posting(*_posting_values(entry)))
    return ledgers


def entries_of(work: Work, accounts: Collection[str], *where: Condition) -> list[Entry]:
    """Oldest first. One from before its account was renumbered is given with the present number."""
    present = present_numbers(work, accounts)
    entries = sorted(
        work.among(Entry, col(Entry.account), [*accounts, *present], *where), key=attrgetter("id")
    )
    for entry in entries if present else ():
        entry.account = present.get(entry.account or "", entry.account)
    return entries


def _load_newcomers(work: Work, ledgers: dict[str, Ledger]) -> set[str]:
    """Returns the accounts whose latest newcomer has not been charged lately. Their past says whose a payment is."""
    latest = {}
    for account in work.among(Account, col(Account.number), ledgers, _HAS_NEWCOMERS):
        days = ledgers[account.number].newcomers = list(
            map(date.fromisoformat, (account.newcomers or "").split())
        )
        latest[account.number] = days[-1]
    lately = work.among(
        Receivable, col(Receivable.account), latest, Receivable.dated > work.today - _BETWEEN_BILLS
    )
    return latest.keys() - {d.account for d in lately if (d.customer_day or d.dated) >= latest[d.account]}


@contextmanager
def changing_ledger(gateway: Gateway, account: str) -> Iterator[tuple[Work, Ledger]]:
    """One account's whole ledger, saved at the end."""
    with gateway.write() as work, whole_ledger(work, account) as ledger:
        yield work, ledger


@contextmanager
def whole_ledger(work: Work, account: str) -> Iterator[Ledger]:
    """As `changing_ledger`, within a commit that is under way."""
    load_customer(work, account)
    ledger = load_ledgers(work, [account], whole=[account])[account]
    yield ledger
    save_ledgers(work, [ledger])


def save_ledgers(work: Work, ledgers: Iterable[Ledger]) -> None:
    ledgers = list(ledgers)
    new_debts, new_credits = list[Debt](), list[Credit]()
    debts, credits, postings = list[Debt](), list[Credit](), list[Posting]()
    for ledger in ledgers:
        for debt in ledger.changed_debts.values():
            (new_debts if debt.id in ledger.new_debts else debts).append(debt)
        for credit in ledger.changed_credits.values():
            (new_credits if credit.id in ledger.new_credits else credits).append(credit)
        postings += ledger.postings
    work.add_records(Receivable, Debt.__struct_fields__, new_debts)
    work.update_records(Receivable, ("id", "balance", "bill_id", "due", "deferred"), debts)
    work.add_records(Payment, Credit.__struct_fields__, new_credits)
    work.update_records(Payment, ("id", "status", "unapplied", "reserved", "customer_day"), credits)
    save_books(work, [ledger.charge_book for ledger in ledgers if ledger.charge_book])
    add_entries(work, postings, {debt.id: debt.dated for debt in new_debts + debts})
    work.add_all(RemitLine, _remit_lines(postings))


def add_entries(
    work: Work, postings: Sequence[Posting], dated: Mapping[int | None, date] | None = None
) -> None:
    """The one way into the ledger. `dated` has the date of each debt that they name."""
    work.add_records(Entry, Posting.__struct_fields__, postings)
    sums: defaultdict[tuple[Any, ...], Decimal] = defaultdict(Decimal)
    for e in postings:
        since = dated.get(e.receivable_id) if dated else None
        sums[e.posted, e.owner, e.kind, e.rule, e.debit, e.credit, since] += e.amount
    add_to_journal(
        work,
        (
            (Heading(day, owner, journal_kind(kind, rule), debit, credit, age_of(since, day)), amount)
            for (day, owner, kind, rule, debit, credit, since), amount in sums.items()
        ),
    )


def _remit_lines(postings: list[Posting]) -> list[dict[str, Any]]:
    """Every change to what a customer owes a supplier that no 810 tells: a line for each cause, netted."""
    totals: defaultdict[tuple[Any, ...], Decimal] = defaultdict(Decimal)
    for entry in postings:
        if entry.kind in REMITTED and is_supplier(entry.owner):
            kind = "bill-cancelled" if (entry.kind, entry.rule) == ("payment", "rebill") else entry.kind
            if (entry.payment_id or "").startswith("adjustment#"):  # cash moves only if it pays another owner
                kind = "adjustment-credit"
            key = (entry.owner, entry.account, kind, entry.posted, entry.payment_id, entry.direct_payment_id)
            totals[key] -= entry.change_to("receivable")
    names = ("partner", "account", "kind", "posted", "payment_id", "direct_payment_id")
    lines = [
        dict(zip(names, key, strict=True), cash=REMITTED[key[2]], amount=amount)
        for key, amount in totals.items()
        if amount
    ]
    for line in lines:
        if line["kind"] == "payment" and line["amount"] < 0:  # it was moved to another owner's charges
            line["kind"] = "bill-cancelled"
        elif line["kind"] == "adjustment-credit":
            line["kind"] = "adjustment" if line["amount"] < 0 else "payment"
    return lines
