"""A meter that is listed on two accounts. Its usage is billed on only one of them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from operator import attrgetter

from sqlalchemy import func, select

from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.tables import Service
from edi_gateway.market.billing.matching import Record
from edi_gateway.market.usage.segments import days_served
from edi_gateway.market.usage.tables import NOT_WITHDRAWN, Read
from stored import col

_days = attrgetter("meter", "start", "end")
_LISTED_TWICE = select(col(Service.meter)).group_by(col(Service.meter)).having(func.count() > 1)


def reads_of_others(work: Work, records: Collection[Record]) -> Iterator[tuple[Record, Read, str]]:
    """Each read whose usage is another account's to bill, and why."""
    doubted = [
        (record, read)
        for record in records
        for read in record.reads
        if read.status != "replaced" and not read.deemed and (record.bills or read.bill_id is None)
    ]
    meter, listing = col(Service.meter), defaultdict[str, list[str]](list)
    listed_twice = [name for (name,) in work.matching(_LISTED_TWICE, meter, [r.meter for _, r in doubted])]
    for service in work.among(Service, meter, listed_twice):
        listing[service.meter].append(service.account)
    shared = [(record, read) for record, read in doubted if read.meter in listing]
    if not shared:
        return
    customers = load_customers(work, {account for _, read in shared for account in listing[read.meter]})
    since, versions = min(read.end for _, read in shared), defaultdict[object, list[Read]](list)
    for each in work.among(Read, col(Read.account), customers, Read.end >= since, NOT_WITHDRAWN):
        versions[each.account, _days(each)].append(each)
    for record, read in shared:
        customer = record.customer
        rate = work.installation.tariffs.describe(
            customer.account.district, customer.facts.service(read.meter, read.start).rate
        )
        if (rate and rate.unmetered) or not days_served(customer, read.start, read.end):
            continue
        for number in sorted(set(listing[read.meter]) - {read.account}):
            theirs = versions[number, _days(read)]
            if why := _why_theirs(
                customer, read, versions[read.account, _days(read)], customers[number], theirs
            ):
                yield record, read, why
                break


def _why_theirs(
    customer: Customer, read: Read, ours: Sequence[Read], other: Customer, theirs: Sequence[Read]
) -> str | None:
    """`ours` and `theirs` are each account's reads of those days, with any that were corrected."""
    if not read.first_release_bill and not _has_meter(customer, read) and _has_meter(other, read):
        return f"the meter was on account {other.number} on those days"
    rival = next((each for each in theirs if each.status in ("waiting", "held", "billed")), None)
    if read.bill_id or rival is None or not (rival.bill_id or _has_meter(other, read)):
        return None
    # One read is still the same after either account's is corrected, unless that takes all its usage away.
    corrected = read.kwh in (each.kwh for each in theirs) or rival.kwh in (each.kwh for each in ours)
    if not (read.kwh == rival.kwh or (corrected and read.kwh and rival.kwh)):
        return None
    had_it_first = _precedence(theirs) < _precedence(ours)
    return (
        f"account {other.number} has the same read of the same meter"
        if rival.bill_id or had_it_first
        else None
    )


def _precedence(versions: Sequence[Read]) -> tuple[bool, int]:
    """A correction stays with the account that was billed. Otherwise the first to be loaded wins."""
    return not any(each.bill_id for each in versions), min(each.id for each in versions)


def _has_meter(customer: Customer, read: Read) -> bool:
    """In service, on any of a read's days. A meter that was added with no date may have been there sooner."""
    return any(
        days_served(
            customer, max(read.start, stint.start) if stint.dated else read.start, min(read.end, stint.end)
        )
        for stint in customer.facts.stints
        if stint.service.meter == read.meter
    )
