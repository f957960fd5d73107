"""Delivery, exactly once, whenever the process dies.

A file is staged, *recorded* as staged, renamed into view, and recorded as delivered. After a crash, a file
recorded as staged is either still in staging, and is renamed now, or is gone from there, and so was delivered:
even if the partner has taken it away since.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import datetime
from functools import partial
from typing import Any

from sqlalchemy import Connection, insert, text, update
from sqlmodel import col, select

from outbound.outbox import content_of
from outbound.tables import DeliveryAttempt, OutboundFile
from partners.transports.base import Outbox

UNDELIVERED = text("state <> 'delivered'")  # word for word as its partial index has it

Commit = Callable[[], AbstractContextManager[Connection]]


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


def partners_with_mail(connection: Connection) -> list[str]:
    return sorted(set(connection.execute(select(OutboundFile.partner).where(UNDELIVERED)).scalars()))


def deliver_files(commit: Commit, partner: str, outbox: Outbox, now: datetime) -> int:
    """Deliver a partner's files in order, and say how many. A fault is recorded, stops the rest and is raised.

    The caller holds a lock that keeps other workers from this partner.
    """
    delivered = 0
    query = (
        select(OutboundFile)
        .where(UNDELIVERED, OutboundFile.partner == partner)
        .order_by(col(OutboundFile.id))
    )
    while True:
        with commit() as connection:
            file: Any = connection.execute(query.limit(1)).first()
        if file is None:
            return delivered
        try:
            deliver_once(
                outbox, file.name, content_of(file), file.state, partial(_record, commit, file.id, now)
            )
        except OSError as error:
            with commit() as connection:
                connection.execute(insert(DeliveryAttempt).values(file_id=file.id, at=now, error=str(error)))
            raise
        delivered += 1


def _record(commit: Commit, file_id: int, now: datetime, state: str) -> None:
    change = update(OutboundFile).where(col(OutboundFile.id) == file_id).values(state=state)
    with commit() as connection:
        if state == "delivered":
            change = change.values(delivered_at=now)
            connection.execute(insert(DeliveryAttempt).values(file_id=file_id, at=now))
        connection.execute(change)
