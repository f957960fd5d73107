"""An account's dated history of who supplies it, on which terms, and why that changed.

Each event holds from its `start` until a later one begins; of two on one day, the one recorded last wins.
So every day has exactly one supplier, and with no event that is standard offer. Nothing is deleted: an event
that will not happen after all is withdrawn.
"""

import json
from collections.abc import Collection, Iterable, Mapping
from copy import copy
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

from edi_gateway.basics.quick import Quick
from partners.profile import STANDARD_OFFER

BEGINNING = date(1900, 1, 1)  # of what was already so when an account was first loaded
CONSOLIDATED, DUAL = "LDC", "DUAL"
OUT_OF_SERVICE = frozenset({"inactive", "disconnected", "closed", "moved-out"})
STARTS_SERVICE = frozenset({"reconnected", "moved-in"})
CHANGED = "changed"
_EVERY_SERVICE = "*"
_SEQUENCE, _CAUSE = attrgetter("sequence"), attrgetter("cause")


class Event(Quick):
    sequence: int
    start: date
    # first-load, enrolled, moved-in, pending-order, supplier-drop, customer-drop, supplier-exit, reconnected;
    # one of OUT_OF_SERVICE; or CHANGED, which amends the terms it names of the enrollment before it.
    cause: str
    supplier: str = STANDARD_OFFER
    supplier_account: str | None = None
    billing_option: str | None = None
    bill_codes: str | None = None
    leaver: str | None = None  # on a drop, the supplier it ends
    actual_read: bool = False
    fee: str | None = None  # on a drop that has yet to take effect: off-cycle, actual-read or same-day
    reference: str | None = None  # of the request that caused it
    source: str | None = None  # of a change of status: the accounts `feed`, a `read`, or else a command
    displaced_by: int | None = None  # the sequence of the event for which it was withdrawn
    undone_on: date | None = None  # a person took it back
    other_account: str | None = None  # of a move
    load_id: int | None = None  # the load whose row or read caused it
    recorded_at: datetime | None = None  # once it is stored
    withdrawn: bool = False  # the one field that is not a column


class Terms(NamedTuple):
    supplier: str = STANDARD_OFFER
    in_service: bool = True
    since: date = BEGINNING
    supplier_account: str | None = None
    billing_option: str | None = None
    bill_codes: str | None = None

    def bill_code(self, line: int) -> str | None:
        """The bill code of one of the account's services."""
        if self.bill_codes is None:
            return None
        codes: dict[str, str] = _codes(self.bill_codes)
        return codes.get(str(line), codes[_EVERY_SERVICE])


class Span(NamedTuple):
    start: date
    end: date
    supplier: str


_codes = lru_cache(maxsize=4096)(json.loads)
_NO_EVENT = Terms()


def bill_codes(usual: str, by_line: Mapping[int, str] | None = None) -> str:
    """The stored form: the account's bill code, and the services that have another."""
    others = {str(line): code for line, code in sorted((by_line or {}).items()) if code != usual}
    return json.dumps({_EVERY_SERVICE: usual} | others)


class Timeline:
    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.events: list[Event] = []
        self.withdrawn: list[Event] = []
        self._last = 0
        for event in sorted(events, key=_SEQUENCE):
            (self.withdrawn if event.withdrawn else self.events).append(event)
            self._last = event.sequence
        self.unsaved: dict[int, Event] = {}
        self.stored_through = self._last

    def add(self, start: date, cause: str, **details: Any) -> Event:
        self._last += 1
        event = Event(sequence=self._last, start=start, cause=cause, **details)
        self.events.append(event)
        self.unsaved[event.sequence] = event
        return event

    def withdraw(self, events: Iterable[Event], displaced_by: int | None = None) -> None:
        for event in list(events):
            event.withdrawn, event.displaced_by = True, displaced_by
            self.events.remove(event)
            self.withdrawn.append(event)
            self.unsaved[event.sequence] = event

    def withdraw_between(self, after: date, before: date = date.max, but: Collection[Event] = ()) -> None:
        """Make way for the next event added: undo all that was to happen between two days.

        A new account number is not undone: it has no date.
        """
        undone = [
            event
            for event in self.events
            if after < event.start < before
            and event not in but
            and (event.cause != CHANGED or not event.supplier_account)
        ]
        self.withdraw(undone, displaced_by=self._last + 1)

    def take_back(self, event: Event) -> None:
        """Withdraw an event, and restore those that made way for it."""
        for displaced in [each for each in self.withdrawn if each.displaced_by == event.sequence]:
            displaced.withdrawn, displaced.displaced_by = False, None
            self.withdrawn.remove(displaced)
            self.events.append(displaced)
            self.unsaved[displaced.sequence] = displaced
        self.events.sort(key=_SEQUENCE)
        self.withdraw([event])

    def copy(self) -> "Timeline":
        return Timeline(map(copy, self.events))

    def without(self, events: list[Event]) -> "Timeline":
        """What would hold if these were withdrawn."""
        return Timeline(event for event in self.events if event not in events)

    def event_on(self, day: date) -> Event | None:
        """The event that decides who supplies the account that day."""
        found = None
        for event in self.events:
            if (
                event.start <= day
                and event.cause != CHANGED
                and (found is None or event.start >= found.start)
            ):
                found = event
        return found

    def supplier_on(self, day: date) -> str:
        event = self.event_on(day)
        return event.supplier if event else STANDARD_OFFER

    def on(self, day: date) -> Terms:
        base = self.event_on(day)
        if base is None:
            return _NO_EVENT
        number, option, codes = base.supplier_account, base.billing_option, base.bill_codes
        for change in self.events:
            if (
                change.cause == CHANGED
                and change.sequence > base.sequence
                and change.supplier == base.supplier
            ):
                number = change.supplier_account or number  # a new number serves for earlier periods too
                if base.start <= change.start <= day:
                    option, codes = change.billing_option or option, change.bill_codes or codes
        return Terms(base.supplier, base.cause not in OUT_OF_SERVICE, base.start, number, option, codes)

    def spans(self, start: date, end: date = date.max) -> list[Span]:
        """The days from `start` up to `end`, cut wherever the supplier changes."""
        spans = [Span(start, end, self.supplier_on(start))]
        for day in sorted({event.start for event in self.events if start < event.start < end}):
            if (supplier := self.supplier_on(day)) != spans[-1].supplier:
                spans[-1:] = [spans[-1]._replace(end=day), Span(day, end, supplier)]
        return spans

    def in_service(self, start: date, end: date) -> list[Span]:
        """As `spans`, less the days out of service."""
        if not self.events:
            return [Span(start, end, STANDARD_OFFER)]
        spans: list[Span] = []
        days = {event.start for event in self.events if start < event.start < end}
        for first, until in pairwise(sorted({start, end, *days})):
            event = self.event_on(first)
            supplier = event.supplier if event else STANDARD_OFFER
            if event and event.cause in OUT_OF_SERVICE:
                continue
            if spans and spans[-1].end == first and spans[-1].supplier == supplier:
                first = spans.pop().start
            spans.append(Span(first, until, supplier))
        return spans

    def days_in_service(self, start: date, end: date) -> list[tuple[date, date]]:
        """Each unbroken run of them, whoever supplied it."""
        if OUT_OF_SERVICE.isdisjoint(map(_CAUSE, self.events)):
            return [(start, end)]
        runs: list[tuple[date, date]] = []
        for span in self.in_service(start, end):
            runs.append((runs.pop()[0] if runs and runs[-1][1] == span.start else span.start, span.end))
        return runs

    def closing_before(self, day: date, within: timedelta) -> date | None:
        """When the account last went out of service, if it still was on this day or had been `within` it."""
        closed = max(
            (e.start for e in self.events if e.cause in OUT_OF_SERVICE and e.start <= day), default=None
        )
        if closed is None:
            return None
        reopened = self.in_service(closed, date.max)
        return closed if not reopened or day - reopened[0].start <= within else None

    def tenures(self, supplier: str, start: date) -> list[Span]:
        """What a supplier has of the account from a day on."""
        return [span for span in self.spans(start) if span.supplier == supplier]

    def suppliers_from(self, day: date) -> dict[str, date]:
        """Each competitive supplier that has the account on or after a day, with its first such day."""
        return {s.supplier: s.start for s in reversed(self.spans(day)) if s.supplier != STANDARD_OFFER}

    def supplier_account(self, supplier: str) -> str | None:
        """The number by which a supplier, present or former, last knew the account."""
        numbers = [event.supplier_account for event in self.events if event.supplier == supplier]
        return next((number for number in reversed(numbers) if number), None)

    def code_changes(self, supplier: str) -> list[Event]:
        return [e for e in self.events if e.cause == CHANGED and e.bill_codes and e.supplier == supplier]
