"""The rules of enrollment, as changes to a timeline. A rule that refuses has changed nothing."""

from collections.abc import Callable, Collection
from datetime import date, timedelta
from typing import Any, NamedTuple

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.clock import maine_date
from edi_gateway.market.accounts.timeline import OUT_OF_SERVICE, Event, Timeline
from partners.profile import STANDARD_OFFER
from transactions.documents import Refusal

_FURTHEST = timedelta(days=366)

ReadsFor = Callable[[date], list[date]]  # `Cycles.reads_for`, for one account


class RefusedError(Exception):
    def __init__(self, *reasons: Refusal) -> None:
        super().__init__(", ".join(reasons))
        self.reasons = reasons


class Loss(NamedTuple):
    """A supplier's time with the account ends on a day, and it must be told so.

    Each spell that ends is a loss of its own: being told of one leaves a later enrollment standing.
    """

    supplier: str
    day: date


def losses(before: Timeline, after: Timeline, since: date) -> list[Loss]:
    """What a change from a day on takes from whom, in order of date."""
    found, losing = [], None
    for day in sorted({since} | {e.start for e in (*before.events, *after.events) if e.start > since}):
        had = before.supplier_on(day)
        loser = had if had not in (STANDARD_OFFER, after.supplier_on(day)) else None
        if loser and loser != losing:
            found.append(Loss(loser, day))
        losing = loser
    return found


def end_foreseen(timeline: Timeline, supplier: str, start: date) -> list[Loss]:
    """A supplier that is given the account from a day is told at once if it must give it up again."""
    end = timeline.tenures(supplier, start)[0].end
    return [] if end == date.max else [Loss(supplier, end)]


def stays_in_service(timeline: Timeline, today: date) -> bool:
    """In service, with no move or final read to come."""
    return timeline.on(today).in_service and not closes_after(timeline, today)


def closes_after(timeline: Timeline, day: date) -> date | None:
    return min(
        (e.start for e in timeline.events if e.cause in OUT_OF_SERVICE and e.start > day), default=None
    )


def too_far(asked: date | None, today: date) -> bool:
    """A date over a year away is a slip of the keys."""
    return asked is not None and asked - today > _FURTHEST


def given_for(timeline: Timeline, read: date, reads_for: ReadsFor) -> list[Event]:
    """The enrollments and on-cycle drops that are dated for a read, or for one that it has replaced."""
    off_cycle = {event.start for event in timeline.events if event.fee}
    return [
        event
        for event in timeline.events
        if event.cause == "enrolled"
        or (event.cause in ("supplier-drop", "customer-drop") and event.start not in off_cycle)
        if read in reads_for(event.start) and timeline.event_on(event.start) is event
    ]


def enroll(timeline: Timeline, supplier: str, start: date, reads_for: ReadsFor, **terms: Any) -> list[Loss]:
    """First in wins: an accepted enrollment refuses others for the same read, even if its date moves (EBT).

    One accepted for a later read refuses nobody, or a supplier could tie an account up for a year. It stands,
    and the newcomer has the account until then.
    """
    present, *later = timeline.spans(start)
    if any(span.supplier == supplier for span in (present, *later)):
        raise RefusedError("already-enrolled")
    if present.supplier != STANDARD_OFFER and timeline.on(start).since == start:
        raise RefusedError("another-supplier-first")
    for first in given_for(timeline, start, reads_for):
        if first.cause == "enrolled" and timeline.supplier_on(max(first.start, start)) == first.supplier:
            raise RefusedError("another-supplier-first")
    until = next((span.start for span in later if span.supplier != STANDARD_OFFER), date.max)
    timeline.withdraw_between(start, until)  # the loser's later drop
    timeline.add(start, "enrolled", supplier=supplier, **terms)
    lost = [] if present.supplier == STANDARD_OFFER else [Loss(present.supplier, start)]
    return lost if until == date.max else [*lost, Loss(supplier, until)]


def end_supply(timeline: Timeline, supplier: str, day: date, cause: str, **details: Any) -> list[Loss]:
    """Return to standard offer all that a supplier has from `day` on, a pending enrollment included."""
    before = timeline.copy()
    for each in sorted({day} | {event.start for event in timeline.events if event.start > day}):
        if timeline.supplier_on(each) == supplier:
            timeline.add(each, cause, leaver=supplier, **details)
            details = {"reference": details.get("reference")}  # one fee and one read, however many parts
    return losses(before, timeline, day)


def drop_fee(day: date, asked_on: date, *, actual_read: bool) -> str:
    """Terms and Conditions 19-C and 19-D, for a day off cycle: an actual read is a transfer of service (3-B)."""
    if not actual_read:
        return "off-cycle"
    return "same-day" if day == asked_on else "actual-read"


def pending_drop(timeline: Timeline, day: date, today: date) -> Event | None:
    """The supplier's drop, still to take effect, that would have the account on standard offer that day."""
    event = timeline.event_on(day)
    return event if event and event.cause == "supplier-drop" and event.start > today else None


def cancel_drop(
    timeline: Timeline, supplier: str, today: date, notice: date, reads_for: ReadsFor
) -> tuple[date, list[Loss]]:
    """Withdraw a supplier's own pending drop, given the same notice as a drop, and give the day it was for.

    A drop is past cancelling once an enrollment, or the customer's own drop, has taken its read, and once the
    supplier has enrolled the account again.
    """
    last = max((span.end for span in timeline.tenures(supplier, today)), default=today)
    drops = [
        event
        for event in timeline.events
        if event.leaver == supplier
        and event.start >= last
        and pending_drop(timeline, event.start, today) is event
    ]
    day = min((event.start for event in drops), default=None)
    if day is None or day < notice:
        raise RefusedError("no-drop-to-cancel")
    restored = timeline.without(drops).spans(day)[0]
    taken = restored.end in reads_for(day) and day in (
        e.start for e in given_for(timeline, restored.end, reads_for)
    )
    if restored.supplier != supplier or taken:
        raise RefusedError("no-drop-to-cancel")
    timeline.withdraw(drop for drop in drops if drop.start < restored.end)
    return day, end_foreseen(timeline, supplier, day)


def take_out_of_service(timeline: Timeline, day: date, cause: str, **details: Any) -> list[Loss]:
    """Exhibit A, Customer Accounts Disconnected for Non-payment: the supplier is dropped at once.

    Pending enrollments are undone. A final read can come in after the account is back in service, and then
    what followed that stands.
    """
    if not timeline.on(day).in_service:
        return []
    before = timeline.copy()
    timeline.withdraw_between(day, resumed_after(timeline, day) or date.max)
    timeline.add(day, cause, **details)
    return losses(before, timeline, day)


def pending_at_stop(timeline: Timeline, stopped: date, resumed: date) -> list[Event]:
    """Enrollments and drops accepted before a stop, for after it. It undoes them however late it is reported."""
    return [
        event
        for event in timeline.events
        if event.cause in ("enrolled", "supplier-drop", "customer-drop") and event.start >= resumed
        if event.recorded_at and maine_date(event.recorded_at) < min(stopped + DAY, resumed)
    ]


def left_with_no_cause(timeline: Timeline, undone: Collection[Event]) -> list[Event]:
    """The later events that make no sense without some that were taken back.

    They are a reconnection with nothing to reconnect, and the drop of a supplier that no longer has the account.
    """
    first, suppliers = min((e.sequence for e in undone), default=0), {e.supplier for e in undone}
    drops = [e for e in timeline.events if e.sequence > first and e.leaver in suppliers]
    reconnections = [e for e in timeline.events if undone and e.sequence > first and e.cause == "reconnected"]
    rest = timeline.without(drops)
    return [e for e in drops if rest.supplier_on(e.start) != e.leaver] + [
        e for e in reconnections if _is_in_service_before(timeline, e)
    ]


def _is_in_service_before(timeline: Timeline, event: Event) -> bool:
    later = [e for e in timeline.events if (e.start, e.sequence) >= (event.start, event.sequence)]
    return timeline.without(later).on(event.start).in_service


def unstarted_enrollment(timeline: Timeline, supplier: str, today: date, asked: date | None) -> Event | None:
    """The enrollment that a supplier's drop would end before it starts, if that is all it has of the account."""
    first = timeline.suppliers_from(today).get(supplier, today)
    event = timeline.event_on(first)
    pending = event is not None and event.cause == "enrolled" and today < first == event.start
    return event if pending and (asked or first) <= first else None


def resumed_after(timeline: Timeline, day: date) -> date | None:
    """The first later day on which the account came, or will come, back into service."""
    return min(
        (
            event.start
            for event in timeline.events
            if event.start > day
            and (
                event.cause == "reconnected"
                or (event.cause == "moved-in" and not timeline.on(event.start - DAY).in_service)
            )
        ),
        default=None,
    )
