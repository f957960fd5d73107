"""Opening and closing exceptions."""

from collections.abc import Collection
from dataclasses import KW_ONLY, asdict, dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import bindparam, select

from edi_gateway.basics.clock import maine_date
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.store.transaction import Transaction
from stored import col

OPEN = col(ExceptionItem.resolved_at).is_(None)
_OPEN_OF_KIND = select(ExceptionItem).where(col(ExceptionItem.kind) == bindparam("kind"), OPEN)
_WORDING = ("cause", "fix", "amount", "items", "common_cause")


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
    _: KW_ONLY
    amount: Decimal | None = None
    common_cause: str | None = None
    # Given for what did not come, where nothing waits: once a person has closed it, only more items open it again.
    items: int | None = None


def open_exceptions(tx: Transaction, troubles: Collection[Trouble], now: datetime) -> None:
    """Store each trouble, unless it is open already: then only its wording is brought up to date.

    One that a person has closed either stays closed, or says why it is back.
    """
    if not troubles:
        return
    wanted = {(trouble.kind, trouble.subject): trouble for trouble in troubles}
    earlier = tx.among(ExceptionItem, col(ExceptionItem.subject), [subject for _, subject in wanted])
    latest = {(item.kind, item.subject): item for item in sorted(earlier, key=lambda item: item.id)}
    new, reworded = [], []
    for key, trouble in wanted.items():
        row: dict[str, Any] = asdict(trouble) | {"cause": _storable(trouble.cause), "why_back": None}
        last = latest.get(key)
        if last and not last.resolved_at:
            row["cause"] += last.why_back or ""
            if any(row[name] != getattr(last, name) for name in _WORDING):
                reworded.append({"id": last.id} | {name: row[name] for name in _WORDING})
            continue
        if last and last.closed_by:
            if trouble.items is not None and trouble.items <= (last.items or 0):
                continue
            row["why_back"] = _why_back(last, row["cause"])
            row["cause"] += row["why_back"]
        new.append(row | {"opened_at": now})
    tx.update_all(ExceptionItem, reworded)
    tx.add_all(ExceptionItem, new)


def _why_back(closed: ExceptionItem, cause: str) -> str:
    same = closed.cause.removesuffix(closed.why_back or "") == cause
    when = maine_date(closed.resolved_at or closed.opened_at)
    because = "its cause has not been fixed" if same else "it has happened again, or has changed"
    return (
        f". {closed.closed_by} closed this on {when}, as exception {closed.id}; it is back because {because}"
    )


def open_of_kind(tx: Transaction, kind: str) -> list[ExceptionItem]:
    return tx.found(ExceptionItem, _OPEN_OF_KIND, kind=kind)


def open_subjects(tx: Transaction, kind: str) -> list[str]:
    return list(dict.fromkeys(item.subject for item in open_of_kind(tx, kind)))


def close_exceptions(tx: Transaction, kind: str, subjects: Collection[str], how: str, now: datetime) -> None:
    if not subjects:
        return
    wanted = set(subjects)
    items = open_of_kind(tx, kind)
    closed = [{"id": i.id, "resolved_at": now, "resolution": how} for i in items if i.subject in wanted]
    tx.update_all(ExceptionItem, closed)


def is_restore_open(tx: Transaction) -> bool:
    """While it is, no 810, 820 or ACH file may leave: it may have left already, after the backup."""
    return bool(open_of_kind(tx, "restored"))


def _storable(text: str) -> str:
    """A cause may quote a partner's bytes, and PostgreSQL's text holds no NUL."""
    return text.replace("\0", "?")
