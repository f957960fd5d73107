"""The price files that suppliers send themselves: what became of each, and telling the supplier so.

Taking one in and approving it are in `imports.supplier_prices`.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, cast

from sqlalchemy import text

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.feeds.table import Problem
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import require_reason
from edi_gateway.market.suppliers.price_rows import PriceRow, SentList, price_rows
from edi_gateway.market.suppliers.tables import PriceSubmission
from edi_gateway.store.transaction import Condition
from outbound.outbox import queue_file
from stored import col

Status = Literal["waiting", "loaded", "unchanged", "rejected", "replaced", "undone"]

WAITING = text("status = 'waiting'")
_EXCEPTION = "prices-waiting"
_OUTCOMES: dict[Status, str] = {
    "waiting": "These prices wait for the utility's approval. Notice counts from when they were received.",
    "loaded": "These prices are loaded.",
    "unchanged": "These prices were loaded already, so nothing has changed.",
    "rejected": "These prices are rejected, and none of them is loaded.",
    "replaced": "Later prices replaced these while they waited for approval. None of them is loaded.",
    "undone": "These prices were loaded, and the utility has since withdrawn them.",
}


@dataclass(frozen=True)
class Submission:
    id: int
    partner: str
    name: str
    sent_by: str
    received_at: datetime
    status: Status
    outcome: str  # the status, as a sentence
    prices: list[PriceRow]
    doubts: list[str]  # why it needed approval
    problems: list[Problem]
    load: int | None
    decided_by: str | None
    decided_at: datetime | None
    note: str | None  # why it was rejected or replaced


def stored_lists(lists: Iterable[SentList]) -> str:
    return json.dumps([(code, effective.isoformat(), charges) for code, effective, charges in lists])


def lists_of(row: PriceSubmission) -> list[SentList]:
    return [SentList(code, date.fromisoformat(day), charges) for code, day, charges in json.loads(row.prices)]


def find_submission(gateway: Gateway, number: int) -> Submission:
    with gateway.read() as work:
        return submission_of(_row(work, number))


def list_submissions(
    gateway: Gateway,
    *,
    partner: str | None = None,
    waiting: bool = False,
    before: int | None = None,
    limit: int = 50,
) -> list[Submission]:
    """Newest first. `before` is the id that the last page ended with."""
    where: list[Condition] = [
        *([col(PriceSubmission.partner) == partner] if partner else []),
        *([WAITING] if waiting else []),
        *([col(PriceSubmission.id) < before] if before else []),
    ]
    with gateway.read() as work:
        if partner:
            work.partner(partner)
        rows = work.all(PriceSubmission, *where, order=[col(PriceSubmission.id).desc()], limit=limit)
    return [submission_of(row) for row in rows]


def reject(gateway: Gateway, number: int, reason: str) -> Submission:
    """The supplier reads the reason."""
    reason = require_reason(reason)
    with gateway.write() as work:
        waiting_row(work, number)
        return conclude(work, number, "rejected", by=gateway.actor, note=reason)


def note_undone(work: Work, load: int) -> None:
    if row := work.first(PriceSubmission, PriceSubmission.load_id == load):
        work.update(PriceSubmission, PriceSubmission.id == row.id, status="undone")
        announce(work, row.id)


def waiting_row(work: Work, number: int) -> PriceSubmission:
    if (row := _row(work, number)).status != "waiting":
        raise InputError(f"price submission {number} is not waiting for approval: it is {row.status}")
    return row


def conclude(work: Work, number: int, status: Status, *, by: str, **columns: object) -> Submission:
    """End a submission's wait."""
    decided = {"status": status, "decided_by": by, "decided_at": work.now, "compressed": None}
    work.update(PriceSubmission, PriceSubmission.id == number, **decided, **columns)
    work.flush()
    work.clear(_EXCEPTION, [str(number)], f"{status} ({by})")
    return announce(work, number)


def announce(work: Work, number: int) -> Submission:
    """Tell of its present status: the coordinator if it waits, and the mailbox if that is where it came from."""
    found = submission_of(row := _row(work, number))
    if found.status == "waiting":
        work.flag(_trouble(found))
    if row.inbound_file_id:
        name = f"{found.partner}-prices-{found.id}-{found.status}.csv"
        lines = ((found.id, found.name, found.status, *line) for line in _report(found))
        report = to_csv(("submission", "file", "status", "row", "column", "severity", "message"), lines)
        queue_file(work.connection, found.partner, name, report.encode(), work.now)
    return found


def watch_submissions(gateway: Gateway) -> int:
    """Prices that wait stay in the exception queue, even if someone closes their exception. Say how many."""
    if waiting := list_submissions(gateway, waiting=True, limit=1000):
        with gateway.write() as work:
            for row in work.all(PriceSubmission, WAITING):
                work.flag(_trouble(submission_of(row)))
    return len(waiting)


def _report(found: Submission) -> Iterator[tuple[object, ...]]:
    for message in filter(None, (found.outcome, found.note)):
        yield None, None, None, message
    for doubt in found.doubts if found.status == "waiting" else ():
        yield None, None, "warning", doubt
    for problem in found.problems:
        yield problem.row, problem.column, problem.severity, problem.message


def _trouble(found: Submission) -> Trouble:
    cause = f"{found.partner}'s prices in {found.name} wait for approval: {found.doubts[0]}"
    fix = (
        f"Look at submission {found.id} under Prices, and approve or reject it; or use "
        f"`supplier-prices approve {found.id}`. Until then, bills use the prices already loaded."
    )
    return Trouble(_EXCEPTION, str(found.id), cause, fix, found.partner)


def _row(work: Work, number: int) -> PriceSubmission:
    if (row := work.get(PriceSubmission, number)) is None:
        raise NotFoundError(f"there is no price submission {number}")
    return row


def submission_of(row: PriceSubmission) -> Submission:
    status = cast(Status, row.status)
    return Submission(
        id=row.id,
        partner=row.partner,
        name=row.name,
        sent_by=row.sent_by,
        received_at=row.received_at,
        status=status,
        outcome=_OUTCOMES[status],
        prices=price_rows(lists_of(row)),
        doubts=json.loads(row.doubts),
        problems=[Problem(*each) for each in json.loads(row.problems)],
        load=row.load_id,
        decided_by=row.decided_by,
        decided_at=row.decided_at,
        note=row.note,
    )
