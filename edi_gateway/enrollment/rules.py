"""The rules of enrollment, as changes to a timeline. A rule that refuses has changed nothing."""

import re
from datetime import date, timedelta
from typing import Any, NamedTuple

from edi_gateway.enrollment.timeline import OUT_OF_SERVICE, Timeline
from partners.profile import STANDARD_OFFER
from transactions import fold
from transactions.documents import Refusal

_NAME_KEY = 4
_FURTHEST = timedelta(days=366)


class RefusedError(Exception):
    def __init__(self, *reasons: Refusal) -> None:
        super().__init__(", ".join(reasons))
        self.reasons = reasons


class Loss(NamedTuple):
    """A supplier that has the account no longer from a day on, and must be told so (814-7)."""

    supplier: str
    day: date


def name_matches(given: str | None, name: str) -> bool:
    """At least the first four letters of the name, or all of a shorter one; case, accents and marks aside."""
    given, name = fold(given or "").upper().strip(), fold(name).upper().strip()
    letters, whole = (re.sub(r"[^A-Z0-9]", "", text) for text in (given, name))
    enough = len(letters) >= min(_NAME_KEY, len(whole)) or given[:_NAME_KEY] == name[:_NAME_KEY].rstrip()
    return bool(letters) and enough and whole.startswith(letters)


def require_in_service(timeline: Timeline, today: date) -> None:
    closing = any(event.cause in OUT_OF_SERVICE and event.start > today for event in timeline.events)
    if closing or not timeline.on(today).in_service:
        raise RefusedError("account-not-active")


def require_near(asked: date | None, today: date) -> None:
    """A date over a year away is a slip of the keys, and would tie the account up until then."""
    if asked and asked - today > _FURTHEST:
        raise RefusedError("not-understood")


def enroll(timeline: Timeline, supplier: str, start: date, **terms: Any) -> list[Loss]:
    """First in wins: an accepted enrollment refuses others for the same read (EBT Standards)."""
    ahead = timeline.suppliers_from(start)
    if supplier in ahead:
        raise RefusedError("already-enrolled")
    if any(timeline.on(day).since >= start for day in ahead.values()):
        raise RefusedError("another-supplier-first")
    timeline.withdraw(event for event in timeline.events if event.start > start)  # the loser's later drop
    timeline.add(start, "enrolled", supplier=supplier, **terms)
    return [Loss(loser, start) for loser in ahead]


def end_supply(timeline: Timeline, supplier: str, day: date, cause: str, **details: Any) -> date | None:
    """Return to standard offer all that a supplier has from `day` on, a pending enrollment included.

    Gives the first day that changes hands, or None if there is none.
    """
    days = sorted({day} | {event.start for event in timeline.events if event.start > day})
    days = [each for each in days if timeline.supplier_on(each) == supplier]
    for each in days:
        if timeline.supplier_on(each) == supplier:
            timeline.add(each, cause, leaver=supplier, **details)
            details = {"reference": details.get("reference")}  # one fee and one read, however many parts
    return days[0] if days else None


def drop_fee(day: date, today: date, *, dated: bool, actual_read: bool) -> str | None:
    """Terms and Conditions 19-C and 19-D: an actual read is charged as a transfer of service (3-B)."""
    if actual_read:
        return "same-day" if day == today else "actual-read"
    return "off-cycle" if dated else None


def cancel_drop(timeline: Timeline, supplier: str, today: date, notice: date) -> tuple[date, list[Loss]]:
    """Withdraw a supplier's own pending drop, given the same notice as a drop, and give the day it was for."""
    drops = [
        e for e in timeline.events if e.cause == "supplier-drop" and e.leaver == supplier and e.start > today
    ]
    day = min((event.start for event in drops), default=None)
    if day is None or day < notice or timeline.without(drops).supplier_on(day) != supplier:
        raise RefusedError("no-drop-to-cancel")
    if timeline.event_on(day) not in drops:  # its own later enrollment has overtaken the drop
        raise RefusedError("no-drop-to-cancel")
    timeline.withdraw(drops)
    until = timeline.tenures(supplier, day)[0].end
    if until == date.max:
        return day, []
    # Someone else, or the customer, has ended this supply in the meantime.
    end_supply(timeline, supplier, until, "customer-drop")
    return day, [Loss(supplier, until)]


def take_out_of_service(timeline: Timeline, day: date, cause: str, *, told_by_bill: bool) -> list[Loss]:
    """Exhibit A, Customer Accounts Disconnected for Non-payment: the supplier is dropped at once.

    Pending enrollments are undone. With `told_by_bill`, the supplier of the day before learns of it from its
    final 810, and only those who had yet to start are owed a notice.
    """
    if not timeline.on(day).in_service:
        return []
    # A final read can come in after the account has been reconnected; what followed that stands.
    resumed = min(
        (e.start for e in timeline.events if e.cause == "reconnected" and e.start > day), default=date.max
    )
    current = timeline.supplier_on(day - timedelta(days=1))
    losses: dict[str, Loss] = {}
    for span in timeline.spans(day, resumed):
        billed = told_by_bill and span.start == day and span.supplier == current
        if span.supplier != STANDARD_OFFER and not billed:
            losses.setdefault(span.supplier, Loss(span.supplier, span.start))
    timeline.withdraw(event for event in timeline.events if day < event.start < resumed)
    timeline.add(day, cause)
    return list(losses.values())
