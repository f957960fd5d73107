"""Reads against bills: every billable kWh is on exactly one current bill, or an exception names it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from sqlalchemy import select, union

from edi_gateway.audit.progress import account_batches
from edi_gateway.feeds.feed import batches
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.milestones import BILLED
from edi_gateway.market.accounts.tables import Milestone, Review
from edi_gateway.market.billing import troubles
from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.records import WAITING
from edi_gateway.market.billing.run import compare
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.ledger.references import bill_number, bill_reference
from edi_gateway.market.usage.quantities import kind_of, read_subject, tidy
from edi_gateway.market.usage.tables import Read
from stored import col
from transactions.documents import Invoice

_CURRENT = col(Bill.cancelled).is_(None)
_NAMES_AN_ACCOUNT = (troubles.UNBILLED, troubles.HELD, "account-failed")


def problems(work: Work) -> Iterator[str]:
    billed = union(select(col(Bill.account)), select(col(Read.account)).where(col(Read.status) == "billed"))
    for numbers in account_batches(work, "reads against bills", billed):
        bills = work.grouped(Bill, col(Bill.account), numbers, _CURRENT)
        reads = work.grouped(Read, col(Read.account), numbers, col(Read.status).not_in(("history", "aside")))
        for number in numbers:
            yield from _billed_once(number, bills[number], reads[number])
    yield from _set_aside(work)
    yield from _passed_over(work)


def invoiced_kwh(work: Work, invoices: Sequence[tuple[str, Invoice]]) -> Iterator[str]:
    """The kWh on each 810 are its supplier's part of those billed. `_billed_once` ties the parts to the reads."""
    originals = [(supplier, each) for supplier, each in invoices if each.reference.startswith("B")]
    bills = {
        b.id: b
        for b in work.among(Bill, col(Bill.id), [bill_number(each.reference) for _, each in originals])
    }
    for supplier, invoice in originals:
        bill = bills.get(bill_number(invoice.reference))
        shares = (
            [share for share in from_json(bill.content).shares if share.owner == supplier] if bill else []
        )
        billed = sum((each.quantities["kwh"] for share in shares for each in share.services), Decimal(0))
        measures = (measure for service in invoice.services for measure in service.measures)
        told = sum((m.quantity for m in measures if (m.unit, m.period) == ("kwh", "total")), Decimal(0))
        if told != billed:
            yield f"{supplier}'s 810 {invoice.reference} has {tidy(told):f} kWh, but its bill {tidy(billed):f}"


def _billed_once(account: str, bills: list[Bill], reads: list[Read]) -> Iterator[str]:
    current = {bill.id for bill in bills}
    last: dict[str, Read] = {}
    for read in sorted((each for each in reads if each.status == "billed"), key=lambda each: each.start):
        if read.bill_id not in current:
            yield f"account {account}: {_named(read)} is marked as billed, but is on no current bill"
        if (before := last.get(read.meter)) and read.start < before.end:
            yield f"account {account}: {_named(read)} is billed, and so is one that runs to {before.end}"
        last[read.meter] = read
    on_bills = [each for each in reads if each.bill_id in current and not _only_divides(each, reads)]
    read_kwh = sum((each.kwh if each.net_kwh is None else each.net_kwh for each in on_bills), Decimal(0))
    billed_kwh = Decimal(0)
    for bill in bills:
        content = from_json(bill.content)
        delivered, *supplied = (
            sum((s.quantities["kwh"] for s in own.services), Decimal(0)) for own in content.shares
        )
        billed_kwh += delivered
        if not content.lacks_supply and sum(supplied) != delivered:
            yield (
                f"bill {bill_reference(bill.id)} delivers {tidy(delivered):f} kWh, "
                f"but its suppliers' parts come to {tidy(sum(supplied, Decimal(0))):f}"
            )
    if read_kwh != billed_kwh:
        yield (
            f"account {account}: its current bills are for {tidy(billed_kwh):f} kWh, "
            f"but their reads for {tidy(read_kwh):f}"
        )


def _only_divides(read: Read, reads: list[Read]) -> bool:
    return read.status == "divided" or (
        kind_of(read) == "off-cycle"
        and any(
            each.bill_id == read.bill_id
            and each.meter == read.meter
            and each.start <= read.start
            and read.end < each.end
            for each in reads
        )
    )


def _set_aside(work: Work) -> Iterator[str]:
    """Such a read is never tried again by itself, so its exception counts when a coordinator has closed it too."""
    named = set(work.distinct(col(ExceptionItem.subject), ExceptionItem.kind == troubles.ASIDE))
    for read in work.stream(Read, Read.status == "aside"):
        if read_subject(read) not in named:
            yield f"account {read.account}: {_named(read)} is not billed, and no exception says so"


def _passed_over(work: Work) -> Iterator[str]:
    """A read that a run has seen is billed, or awaits the rest of its period, or has an open exception."""
    if (seen := work.get(Milestone, BILLED)) is None:
        return
    kinds = col(ExceptionItem.kind).in_(_NAMES_AN_ACCOUNT)
    named = set(work.distinct(col(ExceptionItem.account), kinds, OPEN))
    left: defaultdict[str, list[Read]] = defaultdict(list)
    for read in work.all(Read, WAITING):
        if read.account not in named:
            left[read.account].append(read)
    # An account with a read or a fact that is newer than the last run has not had its turn.
    newer = {n for n, own in left.items() if any(r.id > (seen.number or 0) or r.end > seen.day for r in own)}
    newer |= set(work.distinct(col(Review.account), ~col(Review.done)))
    for numbers in batches(sorted(left.keys() - newer), 2000):
        for record, outcome, _ in compare(work, numbers, today=seen.day):
            awaited = {read.id for read in outcome.awaited}
            for read in left[record.customer.number]:
                if read.id not in awaited:
                    yield f"account {read.account}: {_named(read)} is on no bill, and no open exception names it"


def _named(read: Read) -> str:
    return f"meter {read.meter}'s read of {tidy(read.kwh):f} kWh from {read.start} to {read.end}"
