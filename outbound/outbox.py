"""Queueing: a document is stored in the same transaction as the business change that sends it."""

import hashlib
import zlib
from datetime import datetime
from typing import Any, NamedTuple

from msgspec import Struct
from sqlalchemy import Connection, insert

from outbound.tables import OutboundDocument, OutboundFile
from stored import col

QUEUED = col(OutboundDocument.file_id).is_(None) & col(OutboundDocument.withdrawn_at).is_(None)
_NEW_FILE = insert(OutboundFile).returning(col(OutboundFile.id))


class Route(NamedTuple):
    """The envelope ids of a file."""

    sender_qualifier: str
    sender_id: str
    receiver_qualifier: str
    receiver_id: str
    group_sender_id: str
    group_receiver_id: str


class Queued(Struct):
    """A document on its way to the outbox; the fields are `OutboundDocument`'s."""

    partner: str
    set_type: str
    kind: str
    body: str
    reference: str | None = None
    account: str | None = None
    answers: int | None = None
    note: str | None = None
    test: bool = False
    route: str | None = None
    copy_of: int | None = None
    load_id: int | None = None
    cents: int | None = None


def as_queued(document: OutboundDocument) -> Queued:
    """A stored document, ready to be queued again."""
    return Queued(*(getattr(document, name) for name in Queued.__struct_fields__))


def queue_file(
    connection: Connection, partner: str, name: str, content: bytes, now: datetime, **columns: Any
) -> int:
    """Queue a finished file. As it stands, that is a report: no control number, and no 997 awaited."""
    values = {"test": False, "documents": 0} | columns
    made = {"partner": partner, "name": name, "created_at": now, "state": "ready", "resends": 0}
    stored = {"sha256": hashlib.sha256(content).hexdigest(), "compressed": zlib.compress(content, 1)}
    return connection.execute(_NEW_FILE, made | stored | values).scalar_one()


def content_of(file: OutboundFile) -> bytes:
    return zlib.decompress(file.compressed)
