"""What is kept for month-end and the exports, against the ledger, the bills, the fees and the timelines."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import case, func, select, union

from edi_gateway.accounting.kinds import account_of, column_of
from edi_gateway.audit import invoices
from edi_gateway.audit.progress import account_batches, each_row
from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import GatewayError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.tables import ClosedMonth
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_timelines
from edi_gateway.market.accounts.supply_log import changes_in, changes_logged
from edi_gateway.market.accounts.tables import SupplyChange, SupplyEvent
from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.tables import Bill, BillEvent
from edi_gateway.market.journal import keeping
from edi_gateway.market.journal.keeping import Balances, Heading
from edi_gateway.market.journal.tables import BookBalance, JournalEntry
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.tables import Entry, Receivable
from edi_gateway.market.suppliers.tables import Fee
from stored import col


def problems(work: Work) -> Iterator[str]:
    kept, true = keeping.totals(work, date.min, date.max), keeping.added_up(_sources(work))
    for h in sorted(kept.keys() | true.keys()):
        if kept.get(h, ZERO) != true.get(h, ZERO):
            yield (
                f"the journal has {kept.get(h, ZERO)} of {h.owner}'s {h.kind} entries on {h.posted}; "
                f"the ledger, bills and fees make {true.get(h, ZERO)}"
            )
    yield from sorted(set(_unplaced(kept)))
    yield from _balances(work, kept)
    yield from _closed_months(work)
    yield from _bill_events(work)
    yield from _supply_log(work)


def _sources(work: Work) -> Iterator[tuple[Heading, Decimal]]:
    names = ("posted", "owner", "kind", "debit", "credit", "rule")
    keys = [*(col(getattr(Entry, name)) for name in names), col(Receivable.dated)]
    entries: Any = select(*keys, func.sum(col(Entry.amount))).group_by(*keys)
    entries = entries.outerjoin(Receivable, col(Receivable.id) == Entry.receivable_id)
    for row in work.stream_rows(entries):
        posted, owner, kind, debit, credit, rule, dated, amount = row
        age = keeping.age_of(dated, posted)
        yield Heading(posted, owner, keeping.journal_kind(kind, rule), debit, credit, age), amount
    fees = select(col(Fee.dated), col(Fee.partner), func.sum(col(Fee.amount)))
    for dated, partner, amount in work.rows(fees.group_by(col(Fee.dated), col(Fee.partner))):
        yield keeping.fee_heading(dated, partner), amount
    yield from invoices.journal_sources(work)
    for bill in each_row(work, "sales tax", Bill):
        for share in from_json(bill.content).shares:
            yield keeping.tax_heading(bill.dated, share.owner), share.tax
            if bill.cancelled:
                yield keeping.tax_heading(bill.cancelled, share.owner), -share.tax


def _unplaced(kept: Mapping[Heading, Decimal]) -> Iterator[str]:
    for heading in kept:
        try:
            for book in (heading.debit, heading.credit):
                account_of(book, heading.owner, heading.kind)
            if heading.sign_in("receivable"):
                column_of(heading.kind)
        except GatewayError as error:
            yield str(error)


def _balances(work: Work, kept: Mapping[Heading, Decimal]) -> Iterator[str]:
    stored: defaultdict[date, dict[tuple[str, str], Decimal]] = defaultdict(dict)
    for row in work.all(BookBalance):
        stored[row.day][row.owner, row.book] = row.amount
    true: Balances = defaultdict(lambda: ZERO)
    since = date.min
    for day, balances in stored.items():
        true = keeping.carried_forward(true, {h: n for h, n in kept.items() if since <= h.posted < day})
        since = day
        for owner, book in sorted(balances.keys() | true.keys()):
            if (amount := balances.get((owner, book), ZERO)) != true[owner, book]:
                yield f"{owner}'s {book} balance before {day} is {amount}; the journal makes {true[owner, book]}"


def _closed_months(work: Work) -> Iterator[str]:
    for closed in work.all(ClosedMonth):
        later = (JournalEntry.id > closed.last_entry, JournalEntry.posted < add_months(closed.month, 1))
        if entry := work.first(JournalEntry, *later, order=[col(JournalEntry.posted).desc()]):
            yield f"journal entry {entry.id} was posted on {entry.posted} after {closed.month:%Y-%m} was closed"


def _bill_events(work: Work) -> Iterator[str]:
    key = col(BillEvent.bill_id)
    logged = select(key, func.count().label("events")).group_by(key).subquery()
    expected = case((col(Bill.cancelled).is_(None), 1), else_=2)
    query = select(col(Bill.id)).outerjoin(logged, logged.c.bill_id == Bill.id)
    for (bill_id,) in work.rows(query.where(func.coalesce(logged.c.events, 0) != expected).limit(100)):
        yield f"the bills export does not have bill {bill_reference(bill_id)}, or its cancel, exactly once"


def _supply_log(work: Work) -> Iterator[str]:
    supplied = union(select(col(SupplyEvent.account)), select(col(SupplyChange.account)))
    for numbers in account_batches(work, "the supply export", supplied):
        timelines = load_timelines(work, numbers)
        logged = work.grouped(SupplyChange, col(SupplyChange.account), timelines)
        for number, timeline in timelines.items():
            if changes_logged(logged[number]) != changes_in(timeline):
                yield f"account {number}: the supply export does not agree with its history of suppliers"
