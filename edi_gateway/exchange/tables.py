from datetime import datetime

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from edi_gateway.store.columns import link, partial_index, serial


class InboundFile(SQLModel, table=True):
    """A file exactly as it arrived, stored before it is read or removed from its mailbox."""

    __tablename__ = "inbound_file"
    __table_args__ = (partial_index("inbound_file_waiting", "id", where="status <> 'read'"),)

    id: int = serial()
    source: str  # the mailbox it was taken from
    name: str = Field(index=True)
    mailbox_time: datetime
    received_at: datetime = Field(index=True)
    size: int = link()
    sha256: str = Field(index=True)
    status: str  # waiting, read, or held until a coordinator has put something right
    released_for: str | None  # a partner that a coordinator let it speak for
    compressed: bytes


class InboundInterchange(SQLModel, table=True):
    __tablename__ = "inbound_interchange"
    __table_args__ = (Index("inbound_interchange_control", "partner", "test", "control"),)

    id: int = serial()
    file_id: int = link(foreign_key="inbound_file.id", index=True)
    partner: str
    test: bool
    control: int
    digest: str
    accepted: bool


class InboundDocument(SQLModel, table=True):
    __tablename__ = "inbound_document"
    __table_args__ = (
        Index("inbound_document_partner", "partner", "received_at", "kind", "test"),
        partial_index("inbound_document_waiting", "id", where="status = 'waiting'"),
    )

    id: int = serial()
    interchange_id: int = link(foreign_key="inbound_interchange.id", index=True)
    partner: str
    test: bool
    set_type: str
    group_control: str = Field(index=True)
    control: str
    kind: str  # as coordinators say it: 814-1, 997
    reference: str | None = Field(index=True)
    account: str | None = Field(index=True)
    received_at: datetime = Field(index=True)
    # waiting for its answer; done; rejected for its syntax; duplicate; or test traffic
    status: str
    answered: int  # how many of its requests have had their answer
    findings: str | None  # JSON
    body: str


class Run(SQLModel, table=True):
    id: int = serial()
    job: str = Field(index=True)
    started_at: datetime
    finished_at: datetime | None
    status: str  # running, done, failed
    summary: str | None  # JSON counts
    error: str | None
