from datetime import date, datetime
from decimal import Decimal

from edi_gateway.store.columns import link, money, partial_index, serial
from stored import Stored, column


class ExceptionItem(Stored):
    __tablename__ = "exception_item"
    __table_args__ = (
        partial_index("exception_item_open", "kind", "subject", where="resolved_at IS NULL", unique=True),
    )

    id: int = serial()
    kind: str
    subject: str = column(index=True)  # what it is about; one of a kind is open for a subject at a time
    cause: str
    fix: str
    partner: str | None
    account: str | None = column(index=True)
    inbound_file_id: int | None = link()
    inbound_document_id: int | None = link()
    outbound_file_id: int | None = link()
    outbound_document_id: int | None = link()
    opened_at: datetime
    resolved_at: datetime | None
    resolution: str | None
    amount: Decimal | None = money()  # the dollars at stake
    items: int | None  # how many things it stands for, where that is several
    common_cause: str | None  # the part of its cause that others of its kind may share
    closed_by: str | None  # None: the gateway closed it, when its cause had gone
    why_back: str | None  # a person had closed one like it


class ClosedMonth(Stored):
    """Nothing more is posted in this month, or in any before it."""

    __tablename__ = "closed_month"

    month: date = column(primary_key=True)  # its first day
    closed_at: datetime
    closed_by: str
    last_entry: int = link()  # of the journal, at the time


class SeenSecret(Stored):
    """Someone was shown a token or an invitation link that is under another's name."""

    __tablename__ = "seen_secret"

    id: int = serial()
    name: str
    seen_by: str
    token_id: int | None = link()  # None: an invitation
    ended_at: datetime | None  # from then on, it lets nobody in
