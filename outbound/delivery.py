"""Delivery, exactly once, whenever the process dies.

A file is staged, *recorded* as staged, renamed into view, and recorded as delivered. After a crash, a file
recorded as staged is either still in staging, and is renamed now, or is gone from there, and so was delivered:
even if the partner has taken it away since. No transaction is open while a file moves.
"""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from datetime import datetime
from functools import cache
from pathlib import PurePosixPath
from typing import Any, NamedTuple, Protocol

from sqlalchemy import Connection, bindparam, insert, select, text, update

from outbound.outbox import content_of
from outbound.tables import DeliveryAttempt, OutboundFile
from partners.transports.base import Outbox, reason
from stored import col

UNDELIVERED = text("state <> 'delivered'")  # word for word as its partial index has it
_IS_REPORT = col(OutboundFile.control).is_(None)
_FILE = select(OutboundFile).where(col(OutboundFile.id) == bindparam("file"))
_CHANGE = update(OutboundFile).where(col(OutboundFile.id) == bindparam("file"))
_ATTEMPT = insert(DeliveryAttempt)


class Store(Protocol):
    def reading(self) -> AbstractContextManager[Connection]: ...

    def writing(self, *, shared: bool = False) -> AbstractContextManager[Connection]: ...


class Queue(NamedTuple):
    """A partner's X12, or its reports: the two can go to different mailboxes."""

    partner: str
    reports: bool


def deliver_once(
    outbox: Outbox, name: str, content: bytes, state: str, record: Callable[[str], None]
) -> None:
    """Take a file on from `state`. `record` must commit the new state before it returns."""
    if state == "ready":
        outbox.stage(name, content)
        record("staged")
        outbox.publish(name)
    elif outbox.is_staged(name):
        outbox.publish(name)
    record("delivered")


def waiting_queues(connection: Connection, held_types: Collection[str] = ()) -> list[Queue]:
    rows = connection.execute(_waiting(*held_types))
    return sorted({Queue(partner, bool(reports)) for _, partner, reports in rows})


def deliver_next(
    store: Store, queue: Queue, outbox: Outbox, now: Callable[[], datetime], held_types: Collection[str] = ()
) -> str | None:
    """Deliver the oldest file of a queue and give its name, or None. A fault is recorded, and raised.

    The caller holds a lock that keeps other workers from this partner.
    """
    with store.reading() as connection:
        waiting = connection.execute(_waiting(*held_types))
        first = min((row[0] for row in waiting if tuple(row[1:]) == queue), default=None)
        if first is None:
            return None
        file: Any = connection.execute(_FILE, {"file": first}).one()

    def record(state: str) -> None:
        change = {"file": file.id, "state": state, "staged_in": place}
        with store.writing(shared=True) as connection:
            if state == "delivered":
                change |= {"resent_at" if file.resends else "delivered_at": now(), "staged_in": None}
                connection.execute(_ATTEMPT, {"file_id": file.id, "at": now()})
            connection.execute(_CHANGE, change)

    try:
        place, name = outbox.place(), name_in_mailbox(file.name, file.resends)
        deliver_once(
            outbox, name, content_of(file), file.state if file.staged_in == place else "ready", record
        )
    except OSError as error:
        with store.writing(shared=True) as connection:
            connection.execute(_ATTEMPT, {"file_id": file.id, "at": now(), "error": reason(error)})
        raise
    return name


def name_in_mailbox(name: str, resends: int) -> str:
    """A file that is sent again has a name of its own, since the first may still be lying there."""
    path = PurePosixPath(name)
    return f"{path.stem}-resend{resends}{path.suffix}" if resends else name


@cache
def _waiting(*held_types: str) -> Any:
    """Each file that may go: its id, its partner, and whether it is a report."""
    may_go = _IS_REPORT | col(OutboundFile.set_type).not_in(held_types)
    return select(col(OutboundFile.id), col(OutboundFile.partner), _IS_REPORT).where(UNDELIVERED, may_go)
