"""Opening and closing exceptions."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from datetime import datetime

from sqlmodel import col

from edi_gateway.home.tables import ExceptionItem
from edi_gateway.store.transaction import Transaction

OPEN = col(ExceptionItem.resolved_at).is_(None)


@dataclass(frozen=True)
class Trouble:
    """Something that could not be done: why, in plain words, and what a coordinator can do about it."""

    kind: str
    subject: str
    cause: str
    fix: str
    partner: str | None = None
    account: str | None = None
    inbound_file_id: int | None = None
    inbound_document_id: int | None = None
    outbound_file_id: int | None = None
    outbound_document_id: int | None = None


def open_exceptions(tx: Transaction, troubles: Collection[Trouble], now: datetime) -> None:
    """Store each trouble, unless it is open already: then only its wording is brought up to date."""
    wanted = {(trouble.kind, trouble.subject): trouble for trouble in troubles}
    reworded = []
    for item in tx.among(ExceptionItem, col(ExceptionItem.subject), [s for _, s in wanted], OPEN):
        again = wanted.pop((item.kind, item.subject), None)
        if again and again.cause != item.cause:
            reworded.append({"id": item.id, "cause": _storable(again.cause), "fix": again.fix})
    tx.update_all(ExceptionItem, reworded)
    rows = [asdict(t) | {"cause": _storable(t.cause), "opened_at": now} for t in wanted.values()]
    tx.add_all(ExceptionItem, rows)


def close_exceptions(tx: Transaction, kind: str, subjects: Collection[str], how: str, now: datetime) -> None:
    if not subjects:
        return
    wanted = set(subjects)
    items = tx.all(ExceptionItem, ExceptionItem.kind == kind, OPEN, order=[ExceptionItem.kind])
    closed = [{"id": i.id, "resolved_at": now, "resolution": how} for i in items if i.subject in wanted]
    tx.update_all(ExceptionItem, closed)


def is_restore_open(tx: Transaction) -> bool:
    """While it is, no 810, 820 or ACH file may leave: it may have left already, after the backup."""
    return tx.count(ExceptionItem, ExceptionItem.kind == "restored", OPEN) > 0


def _storable(text: str) -> str:
    """A cause may quote a partner's bytes, and PostgreSQL's text holds no NUL."""
    return text.replace("\0", "?")
