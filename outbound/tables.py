from datetime import datetime

from sqlalchemy import BigInteger, Index, Integer, text

from outbound.packed import Packed
from stored import Stored, column

_ID = BigInteger().with_variant(Integer, "sqlite")
_UNDELIVERED = text("state <> 'delivered'")
_COPY = text("copy_of IS NOT NULL")
_AWAITED = text("acknowledgment = 'awaited'")
# Part of the stored format, so never to be changed. It need not keep up with what documents say.
_BODY_PHRASES = (
    b"BGN*06*R000~N1*8R*~N3* ROAD~N4**ME*04~LIN*1*SH*EL*SH*CE~ASI*WQ*021~REF*11*~REF*NR*N~REF*SPL**BHD~DTM*007*202"
    b"~NM1*MQ*3~REF*MG*~REF*BLT*DUAL~REF*BF*~TDS*0~CTT*1"
    b"~SLN*1**A~SAC*N**EU*DIS001****MO*1*****Customer charge~"
    b"BIG*202*B000*****PR*00~REF*12*~REF*11*~REF*BLT*LDC~REF*BF*01~REF*BE*0~N1*8S*VERSANT POWER*1*006949002~N1*SJ*"
    b" ENERGY*1*~DTM*434*202~BAL*M*J9*0~IT1*1*****SV*ELECTRIC*C3*METER~MEA*AN***KH***51~REF*12*~REF*MG*"
    b"~REF*NH*A~REF*RB*~DTM*150*202~DTM*151*202~SLN*1**A~SAC*C**EU*ENC001*****Supply energy 0 to 0"
    b"~IT1*2*****SV*ELECTRIC*C3*ACCOUNT~TXI*SU*0~REF*12*~IT1*3*****SV*ELECTRIC*C3*DELIVERY~REF*12*"
    b"~SLN*1**A~SAC*N**EU*DIS001*****Distribution energy~SLN*2**A~SAC*N**EU*STR001*****Stranded cost energy"
    b"~SLN*3**A~SAC*N**EU*TRN001*****Transmission energy~SLN*4**A~SAC*N**EU*CON001*****Conservation energy~TDS*~CTT*3"
).translate(bytes.maketrans(b"*~", b"\x1f\x1e"))


class OutboundDocument(Stored):
    __tablename__ = "outbound_document"
    __table_args__ = (
        Index("outbound_document_file", "file_id", "position"),
        Index("outbound_document_partner", "partner", "created_at", "kind", "test"),
        Index("outbound_document_kind", "kind", "created_at", "partner", "cents"),
        Index("outbound_document_rejected", "id", sqlite_where=text("refused IS NOT NULL")),
        Index("outbound_document_time", "created_at", "id"),
        Index("outbound_document_copy", "copy_of", sqlite_where=_COPY),
        Index("outbound_document_answers", "answers"),
    )

    id: int = column(primary_key=True, sa_type=_ID)
    partner: str
    test: bool
    set_type: str  # or TA1
    kind: str  # as coordinators say it: 814-4, 810
    reference: str | None = column(index=True)
    account: str | None = column(index=True)
    answers: int | None = column(
        sa_type=BigInteger
    )  # the inbound document; for a 997 or TA1, the interchange
    note: str | None  # for a refusal, its reasons
    route: str | None  # JSON: envelope ids, where they are not the profile's
    copy_of: int | None = column(sa_type=BigInteger)  # the document that this one sends again
    created_at: datetime
    file_id: int | None = column(sa_type=BigInteger)
    position: int | None  # ST02
    refused: str | None  # why the partner refused this one
    body: str = column(sa_type=Packed(_BODY_PHRASES))
    withdrawn_at: datetime | None  # it was taken back while it was queued, and never left
    held: bool | None  # it is put in no envelope until it is released
    load_id: int | None = column(sa_type=BigInteger)  # the load of a feed that caused it
    cents: int | None = column(sa_type=BigInteger)  # the total of an 810 or an 820; a cancel's is negative


class OutboundFile(Stored):
    """One interchange of one group, whose ISA13 and GS06 are both `control`; or a report, with none."""

    __tablename__ = "outbound_file"
    __table_args__ = (
        Index("outbound_file_control", "partner", "test", "control", unique=True),
        Index("outbound_file_undelivered", "id", sqlite_where=_UNDELIVERED),
        Index("outbound_file_awaited", "id", sqlite_where=_AWAITED),
    )

    id: int = column(primary_key=True, sa_type=_ID)
    partner: str
    test: bool
    name: str = column(index=True)
    set_type: str | None
    control: int | None
    documents: int
    created_at: datetime = column(index=True)
    sha256: str
    state: str  # ready, staged, delivered
    staged_in: str | None
    resends: int
    delivered_at: datetime | None  # the first time: deadlines of the business count from it
    resent_at: datetime | None
    acknowledgment: str | None  # awaited, overdue, accepted, partly-refused, refused; None if none is due
    compressed: bytes


class WrittenIn(Stored):
    """The overrides of codes and layout for a partner's documents, until its next row. See `written_in`."""

    __tablename__ = "written_in"

    id: int = column(primary_key=True, sa_type=_ID)
    partner: str
    after_document: int = column(sa_type=BigInteger)
    # Each is a `[codes]` table, as JSON.
    kept: str
    market: str | None  # None after a migration, until the partner is next sent something
    own: str


class ControlNumber(Stored):
    __tablename__ = "control_number"

    partner: str = column(primary_key=True)
    test: bool = column(primary_key=True)
    last: int
    skipped: int = column(
        default=0
    )  # passed over after a restore, since they may have been used after the backup


class DeliveryAttempt(Stored):
    __tablename__ = "delivery_attempt"

    id: int = column(primary_key=True, sa_type=_ID)
    file_id: int = column(sa_type=BigInteger, foreign_key="outbound_file.id", index=True)
    at: datetime
    error: str | None
