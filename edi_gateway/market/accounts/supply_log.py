"""The log of each account's supplier of record, from which the CIS can keep its own copy.

A timeline's events are withdrawn and restored in place. The log only grows: each row takes the place of all
that earlier rows said from its date on.
"""

from collections.abc import Iterable, Mapping
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import SupplyChange
from edi_gateway.market.accounts.timeline import BEGINNING, Timeline
from partners.profile import STANDARD_OFFER
from stored import col


class OfRecord(NamedTuple):
    supplier: str = STANDARD_OFFER
    supplier_account: str | None = None
    billing_option: str | None = None
    in_service: bool = True


_of_record = attrgetter(*OfRecord._fields)


def changes_in(timeline: Timeline) -> dict[date, OfRecord]:
    """By the day from which each holds."""
    days = sorted({event.start for event in timeline.events})
    return _replayed((day, timeline.on(day)) for day in days)


def changes_logged(rows: Iterable[SupplyChange]) -> dict[date, OfRecord]:
    return _replayed((row.effective, row) for row in sorted(rows, key=attrgetter("id")))


def log_supply(work: Work, timelines: Mapping[str, Timeline]) -> None:
    """Log each account from the first day on which its log and its timeline differ."""
    logged, rows = work.grouped(SupplyChange, col(SupplyChange.account), timelines), []
    for number, timeline in timelines.items():
        was, now = changes_logged(logged.get(number, ())), changes_in(timeline)
        if differing := [day for day in was.keys() | now.keys() if was.get(day) != now.get(day)]:
            rows += _rows_from(work, number, timeline, min(differing), now)
    work.add_all(SupplyChange, rows)


def log_renumbering(work: Work, former: str, number: str, timeline: Timeline) -> None:
    """The account's whole history is said again under its new number."""
    rows = _rows_from(work, number, timeline, BEGINNING, changes_in(timeline))
    rows[0] |= {"cause": "renumbered", "former_number": former}
    work.add_all(SupplyChange, rows)


def _replayed(said: Iterable[tuple[date, object]]) -> dict[date, OfRecord]:
    changes: dict[date, OfRecord] = {}
    for day, terms in said:
        changes = {since: each for since, each in changes.items() if since < day}
        if (of_record := OfRecord(*_of_record(terms))) != next(reversed(changes.values()), OfRecord()):
            changes[day] = of_record
    return changes


def _rows_from(
    work: Work, number: str, timeline: Timeline, first: date, changes: Iterable[date]
) -> list[dict[str, Any]]:
    causes = {event.start: event.cause for event in timeline.events}
    same = {"account": number, "number": number, "former_number": None, "recorded_at": work.now}
    return [
        same
        | {"effective": day, "cause": causes.get(day, "withdrawn")}
        | OfRecord(*_of_record(timeline.on(day)))._asdict()
        for day in (first, *(day for day in changes if day > first))
    ]
