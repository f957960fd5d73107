"""From an account's reads to its billing periods (Terms and Conditions 12-E). It depends on the facts alone.

A period runs between two regular reads, whatever divides it on the way: a meter exchange, a read at a change of
rate, an off-cycle read, a disconnection and reconnection, or services that are read on different days.
What the first release billed keeps the periods that it was billed in.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise
from operator import attrgetter

from msgspec import field

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.quick import Quick
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.facts import FEED_LAG, Facts
from edi_gateway.market.accounts.timeline import OUT_OF_SERVICE
from edi_gateway.market.usage.quantities import kind_of
from edi_gateway.market.usage.segments import Segment, segments_of
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import PricingError
from edi_gateway.pricing.parts import months_in

LONGEST_BREAK = timedelta(days=30)  # between two reads of one period
_NEAR = timedelta(days=3)  # a read this near a scheduled date can be that date's read
_HALF_A_MONTH = timedelta(days=15)
_in_order = attrgetter("start", "end")


class ServicePeriod(Quick):
    """One service's part of a billing period."""

    line: int
    segments: list[Segment]
    reads: list[Read]  # with the off-cycle reads that only divide another
    is_open: bool = False  # its last read does not end it, and the next has not come
    fault: str | None = None  # its reads contradict each other

    @property
    def start(self) -> date:
        return self.segments[0].start

    @property
    def end(self) -> date:
        return self.segments[-1].end


class BillingPeriod(Quick):
    """What goes on one bill."""

    services: list[ServicePeriod]
    start: date
    end: date

    @property
    def reads(self) -> list[Read]:
        if len(self.services) == 1:
            return self.services[0].reads
        return [read for service in self.services for read in service.reads]


class Periods(Quick):
    periods: list[BillingPeriod] = field(default_factory=list)  # oldest first
    out_of_service: list[Read] = field(default_factory=list)  # those with no day in service


def billing_periods(
    customer: Customer,
    reads: Iterable[Read],
    scheduled: Sequence[date],
    *,
    reconnection_starts_period: bool = False,
) -> Periods:
    """`reads` are live ones, and `scheduled` the account's read dates in order."""
    found = Periods()
    by_line: defaultdict[int, list[Read]] = defaultdict(list)
    for read in sorted(reads, key=_in_order):
        by_line[customer.line_of(read.meter, read.start)].append(read)
    if len(by_line) > 1:
        _join_exchanged_lines(customer.facts, by_line)
    chain = _Chain(customer, scheduled, reconnection_starts_period)
    services = [
        each for line, own in by_line.items() for each in chain.periods(line, own, found.out_of_service)
    ]
    if len(by_line) > 1:
        found.periods = _on_shared_bills(customer.facts, services)
    else:
        found.periods = [BillingPeriod([each], each.start, each.end) for each in services]
    return found


def rate_of(facts: Facts, read: Read, day: date) -> str:
    return read.fed_rate or facts.service(read.meter, day).rate


def day_reported(facts: Facts, day: date, before: date) -> date:
    """The day by which the facts show why a meter was read on `day`: a change with no date is imported later."""
    if facts.on(day).account.tax_exempt_percent != facts.on(day - DAY).account.tax_exempt_percent:
        return day
    undated = facts.undated_after(day, min(day + FEED_LAG, before - DAY))
    return max((each.effective for each in undated), default=day)


def next_scheduled(scheduled: Sequence[date], earliest: date) -> date | None:
    at = bisect_left(scheduled, earliest)
    return scheduled[at] if at < len(scheduled) else None


class _Chain(Quick):
    """Joins one service's reads into periods."""

    customer: Customer
    scheduled: Sequence[date]
    reconnection_starts_period: bool

    def periods(self, line: int, reads: list[Read], out_of_service: list[Read]) -> list[ServicePeriod]:
        periods: list[ServicePeriod] = []
        for read, dividers in _with_dividers(reads):
            fault, own = None, [read, *dividers]
            usable = dividers and [
                each for each in dividers if each.start == read.start and each.end < read.end
            ]
            try:
                segments = segments_of(self.customer, read, usable)
            except PricingError as error:
                segments, fault = segments_of(self.customer, read), str(error)
            if not segments:
                out_of_service += own
            for segment in segments:
                last = periods[-1].segments[-1] if periods else None
                overlaps = last is not None and last.read is not read and read.start < last.read.end
                if last and overlaps:
                    fault = (
                        f"meter {last.read.meter} is read up to {last.read.end}, and meter {read.meter}, "
                        f"which takes its place, from {read.start}"
                    )
                if last is None or not (overlaps or self._joins(periods[-1], segment, reads)):
                    periods.append(ServicePeriod(line, [], []))
                period = periods[-1]
                if not period.segments or period.segments[-1].read is not read:
                    period.reads += own
                period.segments.append(segment)
                period.fault = period.fault or fault
        if periods:
            periods[-1].is_open = self._awaits_more(periods[-1])
        return periods

    def _joins(self, period: ServicePeriod, segment: Segment, reads: Sequence[Read]) -> bool:
        last = period.segments[-1]
        facts, read, following = self.customer.facts, last.read, segment.read
        if facts.newcomers and facts.customer_span(last.start) != facts.customer_span(segment.start):
            return False
        if read is following:
            return True
        if read.end == following.start and (
            read.remnant in ("after", "both") or following.remnant in ("before", "both")
        ):
            return True
        if read.first_release_bill != following.first_release_bill:
            return False
        if read.first_release_bill and following.reason != "correction":
            return True
        # The break is in the days of service: after a reconnection, a read may count from the disconnection.
        if last.end < segment.start and (
            segment.start - last.end > LONGEST_BREAK or self._is_scheduled(last.end + DAY, segment)
        ):
            return False
        if kind_of(read) == "off-cycle":
            return True
        if self._stops(read):
            if self.reconnection_starts_period:
                return False
        elif kind_of(read) in ("final", "disconnect"):
            pass  # the service went on after all, but that does not make it a regular read
        elif read.meter == following.meter and not self._rate_changes(read, following):
            return False
        return not self._ends_on_schedule(period, reads)

    def _awaits_more(self, period: ServicePeriod) -> bool:
        read = period.segments[-1].read
        if read.first_release_bill:
            return False
        if kind_of(read) != "off-cycle" and (
            not self._is_at_a_change(read) or self._ends_on_schedule(period, ())
        ):
            return False
        return not self._stops(read)

    def _is_at_a_change(self, read: Read) -> bool:
        """Of meter or rate, by the account's facts alone."""
        facts = self.customer.facts
        if len(facts.states) == 1:
            return False
        stint = facts.stint(read.meter, read.end - DAY)
        exchanged = facts.successor(stint) is not None and stint.end <= read.end + FEED_LAG
        return exchanged or self._rate_changes(read, None)

    def _stops(self, read: Read) -> bool:
        """Whether service ended with this read, if only for part of a day."""
        timeline = self.customer.timeline
        stops = [event.start for event in timeline.events if event.cause in OUT_OF_SERVICE]
        return bool(stops) and (read.end in stops or not timeline.on(read.end).in_service)

    def _rate_changes(self, read: Read, following: Read | None) -> bool:
        facts = self.customer.facts
        if len(facts.states) == 1 and not (read.fed_rate or (following and following.fed_rate)):
            return False

        def rate(of: Read | None, day: date) -> str:
            return rate_of(facts, of, day) if of and following else facts.service(read.meter, day).rate

        before = rate(read, read.end - DAY)
        if before != rate(following, read.end):
            return True
        # A later change with no date is taken to be this read's cause, but never so as to join two months.
        ends = following.end if following else next_scheduled(self.scheduled, read.end + DAY)
        if ends and months_in((ends - read.start).days) > 1:
            return False
        return before != rate(
            following, day_reported(facts, read.end, following.end if following else date.max)
        )

    def _is_scheduled(self, earliest: date, following: Segment) -> bool:
        """Whether a scheduled read falls in the break before `following`, or about when it starts."""
        day = next_scheduled(self.scheduled, earliest)
        return day is not None and day <= following.start + _NEAR and abs(following.end - day) > _NEAR

    def _ends_on_schedule(self, period: ServicePeriod, reads: Sequence[Read]) -> bool:
        """Whether its latest read, though at a change, serves as a scheduled one.

        The first read near that date does, unless a later one near it has no other cause.
        """
        began, end = period.segments[0].read.start, period.segments[-1].read.end
        day = next_scheduled(self.scheduled, end - _NEAR)
        if day is None or day > end + _NEAR or abs(began - day) <= _NEAR:
            return False
        later = (each for each in reads if end < each.end <= day + _NEAR and kind_of(each) != "off-cycle")
        return all(self._has_its_own_cause(each, reads) for each in later)

    def _has_its_own_cause(self, read: Read, reads: Sequence[Read]) -> bool:
        following = next((each for each in reads if each.start == read.end), None)
        if following is None:
            return self._is_at_a_change(read)
        return read.meter != following.meter or self._rate_changes(read, following)


def _join_exchanged_lines(facts: Facts, by_line: dict[int, list[Read]]) -> None:
    """A file may list a new meter some days before it drops the old one. If their reads agree, that is an exchange."""
    for old in (stint for stint in facts.stints if stint.end != date.max and facts.successor(stint) is None):
        for new in facts.stints:
            before, after = by_line.get(old.service.line), by_line.get(new.service.line)
            soon = -FEED_LAG <= new.start - old.end <= (_NEAR if new.dated else FEED_LAG)
            alike = new.service.rate == old.service.rate and soon
            if alike and before and after and before is not after and before[-1].end <= after[0].start:
                by_line[new.service.line] = by_line.pop(old.service.line) + after


def _with_dividers(reads: list[Read]) -> list[tuple[Read, list[Read]]]:
    """An off-cycle read that overlaps a longer one only divides it. Any other is a read in its own right."""
    if len(reads) == 1:
        return [(reads[0], [])]
    off_cycle = [read for read in reads if kind_of(read) == "off-cycle"]
    if not off_cycle:
        return [(read, []) for read in reads]
    hosts = [read for read in reads if kind_of(read) != "off-cycle"]
    dividers = defaultdict[int, list[Read]](list)
    for part in sorted(off_cycle, key=lambda read: read.start - read.end):
        host = next((each for each in hosts if each.start < part.end and part.start < each.end), None)
        (hosts if host is None else dividers[id(host)]).append(part)
    return [(read, sorted(dividers[id(read)], key=_in_order)) for read in sorted(hosts, key=_in_order)]


def _on_shared_bills(facts: Facts, services: list[ServicePeriod]) -> list[BillingPeriod]:
    """Services that were read over much the same days share a bill."""
    last_of_line = {service.line: service for service in services}
    goes_on = {
        id(one): other.start <= one.end + _NEAR for one, other in pairwise(services) if one.line == other.line
    }

    def has_ended(service: ServicePeriod) -> bool:
        if goes_on.get(id(service)):
            return False
        gone = facts.on(service.end + FEED_LAG).on_line(service.line) is None
        unfinished = service.is_open and last_of_line[service.line] is service
        return gone or unfinished or kind_of(service.segments[-1].read) == "final"

    def fits(service: ServicePeriod, period: BillingPeriod) -> bool:
        issued = service.reads[0].first_release_bill
        if issued != period.reads[0].first_release_bill:
            return False
        if issued and all(read.reason != "correction" for read in (*service.reads, *period.reads)):
            return True
        shared = min(service.end, period.end) - max(service.start, period.start)
        shorter = min(service.end - service.start, period.end - period.start)
        return (
            2 * shared > shorter
            and all(each.line != service.line for each in period.services)
            and (service.end - period.end <= _HALF_A_MONTH or all(map(has_ended, period.services)))
            and facts.customer_span(service.start) == facts.customer_span(period.start)
        )

    periods: list[BillingPeriod] = []
    for service in sorted(services, key=lambda each: (each.end, each.start, each.line)):
        shared = BillingPeriod([service], service.start, service.end)
        for period in reversed(periods[-len(last_of_line) * 2 :]):
            lines = {each.line for each in shared.services}
            if fits(service, period) and lines.isdisjoint(each.line for each in period.services):
                periods = [each for each in periods if each is not period]
                together = sorted([*period.services, *shared.services], key=attrgetter("line"))
                shared = BillingPeriod(together, min(period.start, shared.start), service.end)
        periods.append(shared)
    return periods
