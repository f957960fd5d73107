"""A final read closes an account only when no other service is left, whichever of the facts came first."""

from collections.abc import Sequence
from datetime import date, timedelta

from edi_gateway.basics.business_days import DAY
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.facts import FEED_LAG, Facts, Stint
from edi_gateway.market.accounts.names import same_name
from edi_gateway.market.accounts.timeline import STARTS_SERVICE
from edi_gateway.market.enrollment.retelling import tell_difference
from edi_gateway.market.enrollment.service_status import next_opening, stop_service
from edi_gateway.market.usage.tables import NOT_WITHDRAWN, Read

_TO_EXCHANGE = timedelta(days=3)  # a new meter that is set later than this reopens the account instead


def follow_final_reads(work: Work, customer: Customer, since: date, unsaved: Sequence[Read] = ()) -> None:
    """Close the account at each final read from a day on that ends its last service, and at no other.

    `unsaved` are the account's reads that are being loaded.
    """
    if len(customer.facts.stints) == 1 and unsaved:  # the usual case needs no other read
        reads = list(unsaved)
    else:
        reads = [*work.all(Read, Read.account == customer.number, NOT_WITHDRAWN), *unsaved]
    finals = [read for read in reads if read.reason == "final" and not read.remnant]
    for day in sorted({read.end for read in finals if read.end >= since}):
        timeline = customer.timeline
        closings = [e for e in timeline.events if (e.start, e.cause, e.source) == (day, "closed", "read")]
        lag = FEED_LAG if closings else None
        if not _service_left(customer.facts, day, _still_final(customer, finals, day), reads, lag):
            if not any(e.start == day and e.source == "read" and e.undone_on for e in timeline.withdrawn):
                stop_service(work, customer, day, "closed", source="read")
        elif closings:
            before = timeline.copy()
            timeline.take_back(closings[0])
            customer.reconsider()
            tell_difference(work, [customer], {customer.number: before})


def _still_final(customer: Customer, finals: list[Read], day: date) -> list[Read]:
    """Without those from before the account last came into service, whether or not a read has shown that yet."""
    openings = [event.start for event in customer.timeline.events if event.cause in STARTS_SERVICE]
    return [
        read
        for read in finals
        if not any(
            read.end <= each < day for each in (*openings, next_opening(customer.facts, read.end) or day)
        )
    ]


def _service_left(
    facts: Facts, day: date, finals: list[Read], reads: list[Read], lag: timedelta | None
) -> bool:
    """`lag` is how long after the read an exchange with no date can have been imported; None is any time."""

    def has_ended(stint: Stint) -> bool:
        meter = stint.service.meter
        last = max((read.end for read in finals if read.meter == meter and read.end <= day), default=None)
        resumed = last is not None and any(r.meter == meter and last <= r.start < day for r in reads)
        return last is not None and not resumed

    def is_exchanged(stint: Stint) -> bool:
        if (new := facts.successor(stint)) is None or has_ended(new):
            return False
        within = _TO_EXCHANGE if new.dated else lag
        newcomer = any(each.new_customer and day <= each.effective <= new.start for each in facts.statements)
        same = same_name(facts.on(new.start).account.name, facts.on(day - DAY).account.name) and not newcomer
        return same and (within is None or new.start - day <= within)

    for service in facts.on(day - DAY).services:
        stint = facts.stint(service.meter, day - DAY)
        new = facts.successor(stint)  # the feed may put an exchange after the new meter's final read
        is_over = has_ended(stint) or stint.end <= day or (new is not None and has_ended(new))
        if not is_over or is_exchanged(stint):
            return True
    added = (s for s in facts.stints if s.start == day and not facts.on(day - DAY).on_line(s.service.line))
    return any(added) and same_name(facts.on(day).account.name, facts.on(day - DAY).account.name)
