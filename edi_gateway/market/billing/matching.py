"""Pairing an account's issued bills with its billing periods, by the reads that they have in common."""

from collections.abc import Sequence
from datetime import date
from operator import attrgetter

from msgspec import field

from edi_gateway.basics.quick import Quick
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.billing.net_billing import Bank
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.usage.periods import BillingPeriod
from edi_gateway.market.usage.tables import Read

UNBILLED = frozenset({"waiting", "held", "aside"})
_STATUS = attrgetter("status")


class Record(Quick):
    """What is known of one account: all of it, or enough for the periods that are not billed yet."""

    customer: Customer
    scheduled: Sequence[date]
    reads: list[Read]  # to be billed or on a bill, and those since replaced on a current bill
    bills: list[Bill] = field(default_factory=list)  # current ones
    opening_bank: Bank = field(default_factory=list)
    changed_since: date | None = None  # facts from this day on may differ from those that bills were made on


class Match(Quick):
    """Bills and periods that have reads in common, and so stand or fall together."""

    bills: list[Bill]
    periods: list[BillingPeriod]
    reads_changed: bool


def matches(record: Record, periods: list[BillingPeriod]) -> list[Match]:
    """Oldest first. A period that is wholly billed, on bills that are not in the record, is left out."""
    if not record.bills:
        return [
            Match([], [each], True) for each in periods if not UNBILLED.isdisjoint(map(_STATUS, each.reads))
        ]
    bills = {bill.id: bill for bill in record.bills}
    replaced = [read for read in record.reads if read.status == "replaced" and read.bill_id in bills]
    # A read that spans two customers names only the later one's bill. The other is known by its days.
    named = {read.bill_id for read in record.reads}
    unnamed = [bill for bill in record.bills if bill.id not in named]
    line_of = record.customer.line_of
    # Each period is tied to the bills that hold its reads, or held those which its reads replace.
    groups: list[tuple[set[int], list[BillingPeriod]]] = []
    for period in periods:
        own: set[int | None] = {read.bill_id for read in period.reads if read.bill_id in bills}
        own |= {
            old.bill_id
            for old in replaced
            for read in period.reads
            if old.start < read.end and read.start < old.end and read.bill_id is None
            if line_of(old.meter, old.start) == line_of(read.meter, read.start)
        }
        own |= {bill.id for bill in unnamed if bill.start < period.end and period.start < bill.end}
        ids, together = {each for each in own if each is not None}, [period]
        for group in [each for each in groups if each[0] & ids or _share_a_read(each[1][-1], period)]:
            groups = [each for each in groups if each is not group]
            ids, together = ids | group[0], group[1] + together
        groups.append((ids, sorted(together, key=lambda each: each.end)))
    alone = bills.keys() - {bill_id for ids, _ in groups for bill_id in ids}
    lost = {read.bill_id for read in replaced}
    found = [
        Match(
            sorted((bills[each] for each in ids), key=lambda bill: (bill.start, bill.id)),
            own_periods,
            bool(ids & lost)
            or any(
                r.status in UNBILLED or r.bill_id not in bills for each in own_periods for r in each.reads
            ),
        )
        for ids, own_periods in [*groups, *(({each}, []) for each in alone)]
    ]
    return sorted(found, key=lambda match: span_of(match)[::-1])


def _share_a_read(one: BillingPeriod, other: BillingPeriod) -> bool:
    return not {read.id for read in one.reads}.isdisjoint(read.id for read in other.reads)


def span_of(match: Match) -> tuple[date, date]:
    if not match.bills and len(match.periods) == 1:
        return match.periods[0].start, match.periods[0].end
    starts = [each.start for each in match.bills] + [each.start for each in match.periods]
    return min(starts), max([each.end for each in match.bills] + [each.end for each in match.periods])
