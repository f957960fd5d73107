"""Matching partners' 997s, TA1s and 824s to what we sent, and noticing when none comes."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, select, text, update

from outbound.tables import OutboundDocument, OutboundFile
from stored import col
from transactions import Acknowledgment

_FUNCTIONAL_IDS = {"814": "GE", "810": "IN", "820": "RA", "867": "PT"}
_FILE_COLUMNS: Any = [column for column in OutboundFile.__table__.c if column.name != "compressed"]


class UnmatchedError(LookupError):
    """It speaks of something we never sent."""


@dataclass(frozen=True)
class Refusal:
    file: OutboundFile
    document: OutboundDocument | None  # None: the whole file, or a part of it that is not named
    reason: str


def match_997(
    connection: Connection, partner: str, test: bool, ack: Acknowledgment
) -> tuple[int, list[Refusal]]:
    """Record the verdict; return the file it speaks of, and what it refuses."""
    number = ack.group_control
    file = _file(connection, partner, test, int(number)) if number.isdecimal() else None
    if file is None or _FUNCTIONAL_IDS.get(file.set_type or "") != ack.functional_id:
        raise UnmatchedError(f"we sent no {ack.functional_id} group numbered {number}")
    refusals, faults = [], []
    for verdict in ack.sets:
        if not verdict.accepted:
            position = int(verdict.control) if verdict.control.isdecimal() else 0
            place = (OutboundDocument.file_id == file.id, OutboundDocument.position == position)
            if document := _refuse(connection, verdict.reason, *place):
                refusals.append(Refusal(file, document, verdict.reason))
            else:
                faults.append(f"it rejects set {verdict.control}, which we did not send: {verdict.reason}")
    left = file.documents - len({refusal.document.id for refusal in refusals if refusal.document})
    if ack.rejects_all and left:
        faults.append(f"{ack.reason}; every document in the file is rejected")
    elif left and (ack.sets_accepted != left or not (ack.accepted or refusals)):
        faults.append(
            f"it accepts {ack.sets_accepted} of the {file.documents} sets that we sent, "
            f"but names {file.documents - left} as rejected; ask the partner which it has"
        )
    if faults:
        refusals.append(Refusal(file, None, "; ".join(faults)))
    whole = ack.rejects_all or not left
    _set(connection, file.id, "refused" if whole else "partly-refused" if refusals else "accepted")
    return file.id, refusals


def match_ta1(
    connection: Connection, partner: str, test: bool, control: int, reason: str | None
) -> list[Refusal]:
    """A TA1 that accepts (it has no `reason`) changes nothing: the 997 is still due."""
    file = _file(connection, partner, test, control)
    if file is None:
        raise UnmatchedError(f"we sent no interchange numbered {control}")
    if reason is None:
        return []
    _set(connection, file.id, "refused")
    return [Refusal(file, None, reason)]


def match_824(
    connection: Connection, partner: str, test: bool, reference: str, reason: str
) -> OutboundDocument:
    document = OutboundDocument
    ours = (document.partner == partner, document.test == test, document.reference == reference)
    found = _refuse(connection, reason, *ours)
    if found is None:
        raise UnmatchedError(f"we sent it no document {reference}")
    return found


def mark_overdue(connection: Connection, is_overdue: Callable[[datetime], bool]) -> list[OutboundFile]:
    """The production files whose 997 has just become overdue, judged by their latest delivery."""
    awaited = select(*_FILE_COLUMNS).where(
        text("acknowledgment = 'awaited'"), ~col(OutboundFile.test), col(OutboundFile.state) == "delivered"
    )
    files: Any = connection.execute(awaited).all()
    overdue = [file for file in files if is_overdue(file.resent_at or file.delivered_at)]
    for file in overdue:
        _set(connection, file.id, "overdue")
    return overdue


def _file(connection: Connection, partner: str, test: bool, control: int) -> OutboundFile | None:
    file = OutboundFile.__table__.c
    query = select(*_FILE_COLUMNS).where(file.partner == partner, file.test == test, file.control == control)
    found: Any = connection.execute(query).first()
    return found  # type: ignore[no-any-return]


def _refuse(connection: Connection, reason: str, *where: Any) -> OutboundDocument | None:
    change = update(OutboundDocument).where(*where).values(refused=reason).returning(OutboundDocument)
    found: list[Row[Any]] = list(connection.execute(change))
    return max(found, key=lambda row: row.id, default=None)  # type: ignore[return-value]


def _set(connection: Connection, file_id: int, acknowledgment: str) -> None:
    change = update(OutboundFile).where(col(OutboundFile.id) == file_id)
    connection.execute(change.values(acknowledgment=acknowledgment))
