"""The reads that did not come: those of a scheduled date, and those of a closing."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Date, bindparam, exists, func, or_, select, text

from edi_gateway.basics.business_days import DAY
from edi_gateway.feeds.feed import batches
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, accounts_listing, load_customers
from edi_gateway.market.accounts.cycles import READ_WINDOW
from edi_gateway.market.accounts.facts import FEED_LAG, first_day
from edi_gateway.market.accounts.milestones import FIRST_LOAD
from edi_gateway.market.accounts.tables import STOPS, Account, CycleRead, Milestone, Service, SupplyEvent
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.usage.quantities import kind_of
from edi_gateway.market.usage.tables import Read
from stored import col

_CLOSINGS_WATCHED = timedelta(days=400)
_A_CYCLE_READ = (col(Read.status) != "replaced") & (col(Read.status) != "held")
_READ_BEFORE = select(func.max(col(CycleRead.read_date))).where(
    col(CycleRead.district) == bindparam("district"),
    col(CycleRead.cycle) == bindparam("cycle"),
    col(CycleRead.read_date) < bindparam("day"),
)


class Scheduled(NamedTuple):
    district: str
    cycle: str
    day: date

    def __str__(self) -> str:
        return f"{self.district} {self.cycle} {self.day}"


def first_load_day(work: Work) -> date:
    """In a home from the first release, which did not keep it, that is the beginning."""
    first = work.get(Milestone, FIRST_LOAD)
    return first.day if first else date.max


def overdue_through(work: Work, today: date) -> date:
    """The latest day whose reads should have come by today."""
    day = today
    while work.calendar.after(day, work.settings.controls.missing_read_days) > today:
        day -= DAY
    return day


def unread_accounts(work: Work, read: Scheduled, among: Collection[str] | None = None) -> list[str]:
    """Those of the cycle that were loaded and in service before the day, and have a service that is not read."""
    if (home_loaded := first_load_day(work)) >= read.day:
        return []
    since = work.rows(_READ_BEFORE, **read._asdict())[0][0] or BEGINNING
    terms = read._asdict() | {"near": read.day - READ_WINDOW, "since": since, "home_loaded": home_loaded}
    doubtful = _doubtful()
    found = (
        work.rows(doubtful, **terms)
        if among is None
        else work.matching(doubtful, col(Account.number), among, **terms)
    )
    leaving, unread = leaving_cycle(work, read), []
    asked = {number for (number,) in found} | (leaving if among is None else leaving.intersection(among))
    for numbers in batches(sorted(asked), 2000):
        reads = work.grouped(Read, col(Read.account), numbers, _A_CYCLE_READ, Read.end > since - READ_WINDOW)
        for number, customer in load_customers(work, numbers).items():
            began = _began(customer, home_loaded)
            if is_due(customer, read, home_loaded) and _lacks_a_read(
                customer, reads[number], read.day, began if began > since else None
            ):
                unread.append(number)
    return sorted(unread)


def leaving_cycle(work: Work, read: Scheduled) -> set[str]:
    """Those that may be in the cycle, although their rows name one that they are to move to."""
    return set(accounts_listing(work, col(Account.other_cycles), [read.cycle]).get(read.cycle, ()))


@cache
def _doubtful() -> Any:
    """The accounts of a cycle that may lack a read. Each run asks this for every date that still has one."""
    same_meter = (col(Read.account) == Service.account, col(Read.meter) == Service.meter, _A_CYCLE_READ)
    near = bindparam("near", type_=Date)
    has_read = exists().where(*same_meter, col(Read.end) >= near, col(Read.start) < near)
    loaded = func.coalesce(col(Account.first_loaded), bindparam("home_loaded", type_=Date))
    starts_late = (loaded > bindparam("since")) & ~exists().where(*same_meter, col(Read.start) <= loaded)
    in_cycle = (col(Account.district) == bindparam("district"), col(Account.cycle) == bindparam("cycle"))
    services = select(col(Account.number)).join(Service, col(Service.account) == Account.number)
    return services.where(*in_cycle, loaded < bindparam("day"), or_(~has_read, starts_late))


def is_due(customer: Customer, read: Scheduled, home_loaded: date) -> bool:
    """Whether an account is to be read on a scheduled day. If it has left the cycle since, its new one will ask."""
    day, present = (
        read.day,
        customer.facts.on(customer.today if read.day < customer.today else read.day - DAY).account,
    )
    state = customer.facts.on(day - DAY)
    return (
        bool(state.services)
        and customer.timeline.on(day - DAY).in_service
        and state.account.cycle == present.cycle == read.cycle
        and present.district == read.district
        and _began(customer, home_loaded) < day
    )


def _began(customer: Customer, home_loaded: date) -> date:
    loaded = customer.account.first_loaded or home_loaded
    return max(loaded, first_day(customer.account, customer.facts, customer.timeline)[0])


def _lacks_a_read(customer: Customer, reads: list[Read], day: date, began: date | None) -> bool:
    """`began` is given in its first period, which must be read from that day on."""
    for service in customer.facts.on(day - DAY).services:
        own = [
            read
            for read in reads
            if customer.line_of(read.meter, read.start) == service.line and read.start < day
        ]
        last = max(own, key=lambda read: read.end, default=None)
        if last is None or (last.end < day - READ_WINDOW and not _is_removed(customer, last)):
            return True
        first = min(read.start for read in own)
        there_since = max(began or first, customer.facts.stint(own[0].meter, first).start)
        if there_since < first and customer.timeline.in_service(there_since, first) and began:
            return True
    return False


def _is_removed(customer: Customer, last: Read) -> bool:
    """The final read of one of several services, which the accounts feed has yet to take off."""
    return kind_of(last) == "final" and len(customer.facts.on(last.end).services) > 1


def closed_unread(work: Work, through: date) -> Iterator[tuple[str, date]]:
    """Each account that is out of service and lacks the read of its last days, with the day on which it closed."""
    within = (col(SupplyEvent.start) > work.today - _CLOSINGS_WATCHED, col(SupplyEvent.start) <= through)
    reaches = (
        col(Read.end) >= SupplyEvent.start,
        col(Read.start) < SupplyEvent.start,
        col(Read.status) != "replaced",
    )
    unread = ~exists().where(col(Read.account) == SupplyEvent.account, *reaches)
    stops = work.all(
        SupplyEvent, text(STOPS), *within, col(SupplyEvent.withdrawn_at).is_(None), unread, order=["start"]
    )
    customers, home_loaded = load_customers(work, {stop.account for stop in stops}), first_load_day(work)
    reads = work.grouped(Read, col(Read.account), customers, Read.status != "replaced")
    for stop in stops:
        customer = customers[stop.account]
        last = max((read.end for read in reads[stop.account] if read.start < stop.start), default=None)
        since = last or customer.account.first_loaded or home_loaded
        # A feed with no date closes the account on the day of its import, which may be after the last read.
        lag = FEED_LAG if stop.source == "feed" and last else timedelta()
        is_unread = since + lag < stop.start and customer.timeline.in_service(since, stop.start)
        if is_unread and customer.timeline.on(work.today).since <= stop.start:
            yield stop.account, stop.start
