"""Loading what is known of some accounts, for reconciling.

An ordinary read needs only the read or two before it, so that a day's cost does not grow with history.
An account's whole history is loaded when a bill that is already issued may have to change.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date, timedelta
from itertools import chain
from operator import attrgetter
from types import MappingProxyType

from sqlalchemy import text

from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.accounts.tables import Review
from edi_gateway.market.accounts.timeline import OUT_OF_SERVICE
from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.matching import UNBILLED, Record
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.usage.periods import LONGEST_BREAK, billing_periods
from edi_gateway.market.usage.quantities import kind_of, tidy
from edi_gateway.market.usage.tables import BankedKwh, Read
from stored import col

WAITING = text("status IN ('waiting', 'held')")
NO_CHANGES: Mapping[str, date] = MappingProxyType({})
_START, _CAUSE, _NET_BILLING = attrgetter("start"), attrgetter("cause"), attrgetter("account.net_billing")
_CURRENT = col(Bill.cancelled).is_(None)
_SETTLED = col(Read.status).not_in(("waiting", "held", "history"))


def load_records(
    work: Work,
    numbers: Collection[str],
    *,
    whole: Collection[str] = (),
    changed_since: Mapping[str, date] = NO_CHANGES,
) -> list[Record]:
    """For those of `numbers` that have a read to bill or facts to review, and all of `whole`.

    `changed_since` adds to the reviews that are stored.
    """
    waiting: defaultdict[str, list[Read]] = defaultdict(list)
    for read in work.among(Read, col(Read.account), numbers, WAITING):
        if read.end <= work.today:  # in the query, this would turn SQLite from the small index to all history
            waiting[read.account].append(read)
    reviews = {row.account: row.since for row in work.among(Review, col(Review.account), numbers)}
    for number in changed_since.keys() & numbers:
        reviews[number] = min(changed_since[number], reviews.get(number, date.max))
    customers, cycles = load_customers(work, {*waiting, *reviews, *whole}), Cycles(work)
    records = {
        number: Record(customer, cycles.dates(customer), [], changed_since=reviews.get(number))
        for number, customer in sorted(customers.items())
    }
    recent = {n: reads for n, reads in waiting.items() if n not in reviews and n not in whole}
    done = set(_with_recent_reads(work, records, recent))
    _with_history(work, {number: record for number, record in records.items() if number not in done})
    return list(records.values())


def _with_recent_reads(
    work: Work, records: Mapping[str, Record], waiting: Mapping[str, list[Read]]
) -> Iterator[str]:
    """Fill in the records whose waiting reads can change no issued bill, and name them."""
    by_day: defaultdict[date, list[str]] = defaultdict(list)
    plain = {number for number in waiting if _is_plain(records[number].customer)}
    for number, reads in waiting.items():
        if all(map(_is_new, reads)):
            first = min(map(_START, reads))
            by_day[first if number in plain else first - LONGEST_BREAK].append(number)
    near: defaultdict[str, list[Read]] = defaultdict(list)
    for since, numbers in by_day.items():
        for read in work.among(Read, col(Read.account), numbers, Read.end >= since, _SETTLED):
            near[read.account].append(read)
    netted = []
    for number in chain.from_iterable(by_day.values()):
        record = records[number]
        record.reads = waiting[number]
        if number not in near or _stands_alone(work, record, near[number], plain=number in plain):
            if any(map(_NET_BILLING, record.customer.facts.states)):
                netted.append(record)
            else:
                yield number
    yield from _with_last_bank(work, netted)


def _is_new(read: Read) -> bool:
    return read.reason != "correction" and not read.remnant and not read.bill_id


def _is_plain(customer: Customer) -> bool:
    """One meter that has never changed nor been out of service."""
    return (
        len(customer.meters) == 1
        and len(customer.facts.states) == 1
        and OUT_OF_SERVICE.isdisjoint(map(_CAUSE, customer.timeline.events))
    )


def _stands_alone(work: Work, record: Record, near: list[Read], *, plain: bool) -> bool:
    """Whether no period has both a waiting read and a billed one. The record comes with those that wait."""
    waiting = record.reads
    first = min(map(_START, waiting))
    if any(read.end > first for read in near if read.status in ("replaced", "aside")):
        return False
    billed = [read for read in near if read.status in ("billed", "divided")]
    usual = all(kind_of(r) == "regular" and not (r.fed_rate or r.remnant) for r in (*waiting, *billed))
    if not billed or (usual and plain):
        return True
    record.reads = [*billed, *waiting]
    starts_period = work.settings.billing.reconnection_starts_period
    found = billing_periods(
        record.customer, record.reads, record.scheduled, reconnection_starts_period=starts_period
    )
    return all(len({read.status in UNBILLED for read in period.reads}) == 1 for period in found.periods)


def _with_last_bank(work: Work, records: list[Record]) -> Iterator[str]:
    """A net-billing account needs its last bill's bank too, and that bill must come before all that waits."""
    firsts = {r.customer.number: min(read.start for read in r.reads if not read.bill_id) for r in records}
    since = min(firsts.values(), default=work.today) - timedelta(days=31)
    bills = work.grouped(Bill, col(Bill.account), firsts, Bill.dated >= since, _CURRENT)
    for record in records:
        number, facts = record.customer.number, record.customer.facts
        last = max(bills[number], key=lambda bill: bill.end, default=None)
        if last and last.end == firsts[number] and (net_billing := from_json(last.content).net_billing):
            same_customer = facts.customer_span(last.start) == facts.customer_span(last.end)
            record.opening_bank = net_billing.bank if same_customer else []
            yield number


def _with_history(work: Work, records: Mapping[str, Record]) -> None:
    reads = work.grouped(Read, col(Read.account), records, Read.status != "history")
    bills = work.grouped(Bill, col(Bill.account), records, _CURRENT)
    banked = work.grouped(BankedKwh, col(BankedKwh.account), records, col(BankedKwh.withdrawn_at).is_(None))
    for number, record in records.items():
        record.reads = [read for read in reads[number] if read.end <= work.today or read.bill_id]
        record.bills = bills[number]
        record.opening_bank = sorted((row.earned, tidy(row.kwh)) for row in banked[number])
        # A correction that ends after today waits for its day, and the bill that it will change stands until then.
        if any(
            read.end > work.today and read.reason == "correction"
            for read in reads[number]
            if not read.bill_id
        ):
            record.reads, record.bills, record.changed_since = [], [], None
