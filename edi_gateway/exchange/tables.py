from datetime import date, datetime

from sqlalchemy import Index

from edi_gateway.store.columns import link, partial_index, serial
from stored import Stored, column


class InboundFile(Stored):
    """A file exactly as it arrived, stored before it is read or removed from its mailbox."""

    __tablename__ = "inbound_file"
    __table_args__ = (partial_index("inbound_file_waiting", "id", where="status <> 'read'"),)

    id: int = serial()
    source: str  # the mailbox it was taken from: a partner's id, or van:NAME
    partner: str | None = column(
        index=True
    )  # whose it is; None if that is unknown, or it is several partners'
    name: str = column(index=True)
    mailbox_time: datetime
    received_at: datetime = column(index=True)
    size: int = link()
    sha256: str = column(index=True)
    # waiting; read; held until a coordinator has fixed something; or prices, until the next step loads them
    status: str
    released_for: str | None  # a partner that a coordinator let it speak for
    compressed: bytes


class Sighting(Stored):
    """A file that a sweep saw in a mailbox, and did not take."""

    source: str = column(primary_key=True)
    name: str = column(primary_key=True)  # as a JSON string, since a name can hold bytes that are no text
    size: int = link()
    modified: datetime
    left_since: datetime  # under this name
    seen_at: datetime  # with this size and time
    sweeps: int  # that have found it so


class InboundInterchange(Stored):
    __tablename__ = "inbound_interchange"
    __table_args__ = (Index("inbound_interchange_control", "partner", "test", "control"),)

    id: int = serial()
    file_id: int = link(foreign_key="inbound_file.id", index=True)
    partner: str
    test: bool
    control: int
    digest: str
    accepted: bool


class InboundDocument(Stored):
    __tablename__ = "inbound_document"
    __table_args__ = (
        Index("inbound_document_partner", "partner", "received_at", "kind", "test"),
        Index("inbound_document_kind", "kind", "received_at", "partner"),
        partial_index("inbound_document_waiting", "id", where="status = 'waiting'"),
        partial_index("inbound_document_rejected", "id", where="status IN ('rejected', 'duplicate')"),
    )

    id: int = serial()
    interchange_id: int = link(foreign_key="inbound_interchange.id", index=True)
    partner: str
    test: bool
    set_type: str
    group_control: str = column(index=True)
    control: str
    kind: str  # as coordinators say it: 814-1, 997
    reference: str | None = column(index=True)
    account: str | None = column(index=True)
    received_at: datetime = column(index=True)
    # waiting for its answer; done; rejected for its syntax; duplicate; or test traffic
    status: str
    answered: int  # how many of its requests have had their answer
    findings: str | None  # JSON
    body: str


class ConnectionAttempt(Stored):
    """One visit to a mailbox. The back-off is worked out from these."""

    __tablename__ = "connection_attempt"
    __table_args__ = (Index("connection_attempt_mailbox", "mailbox", "id"),)

    id: int = serial()
    mailbox: str
    purpose: str  # collect, deliver or test
    at: datetime
    error: str | None


class Certification(Stored):
    """A partner's latest round of tests. It is open until the partner is promoted."""

    partner: str = column(primary_key=True)
    started_at: datetime
    # Test traffic from before the round does not count in it.
    after_document: int = link()
    after_file: int = link()
    promoted_at: datetime | None
    promoted_by: str | None
    sandbox: bytes  # a whole SQLite database, compressed


class LoadAssetRecord(Stored):
    """What a supplier's profile said of its load asset in a district. It is never changed."""

    __tablename__ = "load_asset"

    id: int = serial()
    partner: str
    district: str
    effective: date
    load_asset: str
    loaded_at: datetime


class RecoveredDocument(Stored):
    """An 810, 814 or 867 that left after the backup that this home was restored from."""

    __tablename__ = "recovered_document"
    __table_args__ = (partial_index("recovered_document_unmatched", "id", where="NOT matched"),)

    id: int = serial()
    file_id: int = link()  # with `position`, its `OutboundDocument`
    position: int
    partner: str
    reference: str
    account: str | None
    cancels: str | None
    meaning: str  # see `recovered.meaning_of`
    matched: bool  # the books account for it
    stands_for: str | None = column(index=True)  # the reference of the same document as this home made it
