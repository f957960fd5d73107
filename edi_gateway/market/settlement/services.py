"""The services that draw load in a period: on each day who supplies them, their class, and their reads."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import Any, NamedTuple, cast

from msgspec import field
from sqlalchemy import and_, false, func, or_, select

from edi_gateway.basics.quick import Quick
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers, timeline_of
from edi_gateway.market.accounts.tables import Account, AccountStatement, Service, SupplyEvent
from edi_gateway.market.accounts.timeline import BEGINNING, OUT_OF_SERVICE, Timeline
from edi_gateway.market.settlement.lifetimes import ALWAYS, Days, is_final, lifetime, within
from edi_gateway.market.settlement.periods import DAILY, MONTHLY, Period
from edi_gateway.market.settlement.tables import Telemetering
from edi_gateway.market.usage.hours import DAY
from edi_gateway.market.usage.load_classes import SMALL_UP_TO_KW, Classed, classed_by_reads, classify
from edi_gateway.market.usage.read_periods import ReadPeriod, Share, cut, read_periods
from edi_gateway.market.usage.tables import IntervalDay, Read
from edi_gateway.pricing import RateInfo
from edi_gateway.store.transaction import Condition
from stored import col

STANDING = col(Read.status).in_(("waiting", "held", "divided", "billed", "history"))

_BATCH = 4000
_RECENT = 40 * DAY  # a service read every month has a read that ended this recently
_CORRECTED = or_(col(Read.reason) == "correction", col(Read.remnant).is_not(None))
_PLAIN_REASONS, _PLAIN_STATUSES = ("regular", "history"), ("billed", "history")
_PLAIN = and_(
    col(Read.reason).in_(_PLAIN_REASONS), col(Read.status).in_(_PLAIN_STATUSES), col(Read.remnant).is_(None)
)
_NO_EVENTS = Timeline()

Rates = Callable[[str], RateInfo | None]


class _Read(Quick, gc=False):
    """The columns of `Read` that settlement needs."""

    account: str
    meter: str
    start: date
    end: date
    kwh: Decimal
    max_kw: Decimal | None
    generated_kwh: Decimal | None
    net_kwh: Decimal | None
    status: str
    reason: str
    corrects: str | None
    remnant: str | None


class Terms(Quick):
    """A service's facts, from `start` until its next terms."""

    start: date
    service: Service
    net_billing: bool


class Stretch(NamedTuple):
    """Days that are settled alike."""

    start: date
    end: date
    partner: str
    service: Service
    classed: Classed | None  # None: its rate has no tariff
    customer_class: str | None  # its rate's, by which standard offer is awarded


class SettledService(Quick):
    """A service line, with every meter that has stood on it."""

    account: str
    line: int
    meters: list[str]  # oldest first
    terms: list[Terms]  # by date
    timeline: Timeline
    life: Sequence[Days] = ALWAYS
    reads: list[Read] = field(default_factory=list)  # enough to settle the period; not always all
    periods: list[ReadPeriod] = field(default_factory=list)  # of those reads
    class_changes: Sequence[date] = ()
    stretches: list[Stretch] = field(default_factory=list)

    def terms_on(self, day: date) -> Terms:
        for terms in reversed(self.terms):
            if terms.start <= day:
                return terms
        return self.terms[0]

    def supplied(self, start: date, end: date) -> list[Days]:
        """Its days in service, cut where the supplier changes."""
        if self.life is ALWAYS and self.timeline is _NO_EVENTS:
            return [(start, end)]
        if (
            self.life is ALWAYS
            and start < end
            and all(event.start <= start for event in self.timeline.events)
        ):
            event = self.timeline.event_on(start)
            return [] if event and event.cause in OUT_OF_SERVICE else [(start, end)]
        spans = [span[:2] for span in self.timeline.in_service(start, end)]
        return spans if self.life is ALWAYS else [days for span in spans for days in within(self.life, *span)]

    def shares(self, period: ReadPeriod) -> list[Share]:
        """A period's kWh for each supplier and class. There are none if it has no day in service."""
        spans = self.supplied(period.start, period.end)
        return period.shared(cut(spans, self.class_changes) if self.class_changes else spans)


def services_of(
    work: Work, period: Period, only: Collection[str] | None = None, *, usage: bool = True
) -> Iterator[list[SettledService]]:
    """A batch at a time, so that memory does not grow with the district. `only` names accounts.

    Without `usage`, reads are loaded only where they can decide the days in service, and classes may be wrong.
    """
    number = col(Account.number)
    query = select(number, col(Account.net_billing), col(Account.first_loaded))
    query = query.where(col(Account.district) == period.district)
    voluntary: defaultdict[tuple[str, int], list[Telemetering]] = defaultdict(list)
    for row in work.all(Telemetering, Telemetering.start < period.end):
        voluntary[row.account, row.line].append(row)
    rates = cache(partial(work.installation.tariffs.describe, period.district))
    after, done, total = "", 0, work.count(Account, Account.district == period.district)
    while page := work.rows(query.where(number > after).order_by(number).limit(_BATCH)):
        after = page[-1].number
        services, customers = _lines(work, period, [row for row in page if only is None or row[0] in only])
        _add_reads(
            work, period, services if usage else _may_have_ended(work, services, customers), customers, rates
        )
        _add_lifetimes(work, period, services, customers)
        for service in services:
            service.periods = read_periods(service.reads)
            _add_stretches(service, period, rates, voluntary.get((service.account, service.line), ()))
        yield [service for service in services if service.stretches]
        done += len(page)
        work.installation.progress("accounts for settlement", done, total)


def tenure_end(timeline: Timeline, partner: str, start: date) -> date:
    """The first day from `start` on which `partner` does not supply the account, or `date.max`."""
    spans = timeline.in_service(start, date.max)
    return spans[0].end if spans and (spans[0].start, spans[0].supplier) == (start, partner) else start


def _lines(
    work: Work, period: Period, page: Sequence[Any]
) -> tuple[list[SettledService], dict[str, Customer]]:
    """Those in service. Only an account that has changed, or is new, is loaded with its dated facts."""
    net_billing = {number: flag for number, flag, _ in page}
    meters = list(work.among(Service, col(Service.account), net_billing))
    changed = set(work.existing(col(AccountStatement.account), net_billing))
    changed.update(meter.account for meter in meters if meter.removed)
    changed.update(number for number, _, loaded in page if loaded and loaded > period.start)
    customers = load_customers(work, changed)
    events = work.grouped(SupplyEvent, col(SupplyEvent.account), net_billing.keys() - changed)
    services = [
        SettledService(
            meter.account,
            meter.line,
            [meter.meter],
            [Terms(BEGINNING, meter, net_billing[meter.account])],
            timeline_of(events[meter.account]) if meter.account in events else _NO_EVENTS,
        )
        for meter in meters
        if meter.account not in changed
    ]
    services += (service for customer in customers.values() for service in _dated_lines(customer))
    return [service for service in services if service.supplied(period.start, period.end)], customers


def _dated_lines(customer: Customer) -> Iterator[SettledService]:
    facts = customer.facts
    for line in sorted({stint.service.line for stint in facts.stints}):
        stints = [stint for stint in facts.stints if stint.service.line == line]
        terms = [
            Terms(state.start, service, state.account.net_billing)
            for state in facts.states
            if (service := state.on_line(line))
        ]
        if terms:
            meters = list(dict.fromkeys(stint.service.meter for stint in stints))
            yield SettledService(customer.number, line, meters, terms, customer.timeline)


def _may_have_ended(
    work: Work, services: list[SettledService], customers: dict[str, Customer]
) -> list[SettledService]:
    finals = select(col(Read.account)).where(or_(col(Read.reason) == "final", col(Read.corrects) == "final"))
    ended = {row.account for row in work.matching(finals, col(Read.account), {s.account for s in services})}
    return [service for service in services if service.account in ended or service.account in customers]


def _add_reads(
    work: Work, period: Period, services: list[SettledService], customers: dict[str, Customer], rates: Rates
) -> None:
    """Recent reads for all; older ones only where they can decide a usage factor or a class."""
    since = period.start - _RECENT
    recent = (or_(col(Read.start) < period.end, _CORRECTED), Read.end > since)
    # In a monthly run, a plain read that had ended counts only where none covers the first day.
    past = and_(col(Read.end) <= period.start, _PLAIN) if period.kind == MONTHLY else false()
    _attach(work, services, customers, *recent, ~past)
    unclassed = {
        service.account: rate
        for service in services
        for terms in service.terms
        if (rate := rates(terms.service.rate)) and classed_by_reads(terms.service, rate)
    }
    demanding = select(col(Read.account)).where(
        col(Read.account).in_(unclassed), col(Read.max_kw) > Decimal(SMALL_UP_TO_KW[period.district])
    )
    larger = {row.account for row in work.rows(demanding.distinct())}
    larger.update(account for account, rate in unclassed.items() if rate.customer_class != "small")
    if period.kind == MONTHLY:
        unusual = larger | customers.keys()
        services = [s for s in services if s.account in unusual or not _plainly_cover(s.reads, period.start)]
        _attach(work, services, customers, *recent, past)
    wanting = [s for s in services if s.account in larger or not _suffice(s.reads, period.start)]
    _attach(work, wanting, customers, Read.end <= since)


def _plainly_cover(reads: list[Read], day: date) -> bool:
    covered = False
    for read in reads:
        if read.remnant or read.reason not in _PLAIN_REASONS or read.status not in _PLAIN_STATUSES:
            return False
        covered = covered or read.start <= day
    return covered


def _suffice(reads: list[Read], start: date) -> bool:
    """One of them had ended by `start`, and none is a part of a period whose other parts may be older."""
    ended = False
    for read in reads:
        if read.remnant or read.reason == "correction" or read.status in ("held", "divided"):
            return False
        ended = ended or read.end <= start
    return ended


def _attach(
    work: Work, services: Collection[SettledService], customers: dict[str, Customer], *where: Condition
) -> None:
    by_meter: defaultdict[tuple[str, str], list[SettledService]] = defaultdict(list)
    for service in services:
        for meter in service.meters:
            by_meter[service.account, meter].append(service)
    reads = work.among_as(_Read, col(Read.account), [account for account, _ in by_meter], STANDING, *where)
    for read in cast(Iterator[Read], reads):
        customer = customers.get(read.account)
        for service in by_meter.get((read.account, read.meter), ()):
            if customer is None or customer.line_of(read.meter, read.start) == service.line:
                service.reads.append(read)


def _add_lifetimes(
    work: Work, period: Period, services: list[SettledService], customers: dict[str, Customer]
) -> None:
    ended = {service.account for service in services for read in service.reads if is_final(read)}
    customers = customers | load_customers(work, ended - customers.keys())
    first_used: defaultdict[str, dict[str, date]] = defaultdict(dict)
    young = [
        number
        for number, customer in customers.items()
        if customer.account.first_loaded or customer.facts.stints[-1].start > period.start
    ]
    for table, day, *where in ((Read, Read.start, STANDING), (IntervalDay, IntervalDay.day)) if young else ():
        key = (col(table.account), col(table.meter))
        query = select(*key, func.min(day)).where(key[0].in_(young), *where).group_by(*key)
        for account, meter, first in work.rows(query):
            first_used[account][meter] = min(first, first_used[account].get(meter, first))
    for service in services:
        if customer := customers.get(service.account):
            service.life = lifetime(customer, service.line, service.reads, first_used[service.account])


def _add_stretches(
    service: SettledService, period: Period, rates: Rates, voluntary: Sequence[Telemetering]
) -> None:
    def classed_on(day: date) -> Classed | None:
        """A daily run goes by the reads that had ended; a monthly one also by the read that covers the day."""
        meter = service.terms_on(day).service
        known = (p for p in service.periods if (p.end if period.kind == DAILY else p.start) <= day)
        return classify(period.district, meter, rate, known) if (rate := rates(meter.rate)) else None

    asked = [
        (each.start, min(each.end or date.max, tenure_end(service.timeline, each.partner, each.start)))
        for each in voluntary
    ]
    cuts = [terms.start for terms in service.terms[1:]]
    if cuts:
        service.class_changes = [day for day in cuts if classed_on(day) != classed_on(day - DAY)]
    cuts += [day for days in asked for day in days]
    if any(each.max_kw is not None for each in service.periods):
        cuts += [each.start for each in service.periods]
    spans = service.supplied(period.start, period.end)
    for start, end in cut(spans, cuts) if cuts else spans:
        classed = classed_on(start)
        if classed and asked and within(asked, start, end):
            classed = classed._replace(telemetered=True)
        partner, meter = service.timeline.supplier_on(start), service.terms_on(start).service
        customer_class = rate.customer_class if (rate := rates(meter.rate)) else None
        service.stretches.append(Stretch(start, end, partner, meter, classed, customer_class))
