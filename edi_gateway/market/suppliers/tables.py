from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import Index

from edi_gateway.store.columns import Scaled, link, money, partial_index, serial
from stored import Stored, col, column


class NonstandardRequest(Stored):
    __tablename__ = "nonstandard_request"

    id: int = serial()
    partner: str
    kind: str
    description: str
    account: str | None
    received_at: datetime
    estimate_due: date | None
    status: str  # received, estimated, accepted, completed, closed
    estimated_on: date | None
    price: Decimal | None = money()
    ready_by: date | None
    in_advance: bool
    charged: Decimal = money()
    closed_on: date | None
    note: str | None


class PriceList(Stored):
    """All that one bill code charges from a date. A list sent again for that date is a new row."""

    __tablename__ = "price_list"

    id: int = serial()
    supplier: str
    code: str
    effective: date
    received_at: datetime
    charges: str  # JSON
    correction: bool | None  # it takes the place of the earlier lists of its date
    load_id: int | None = link()
    withdrawn_at: datetime | None


IN_EFFECT = col(PriceList.withdrawn_at).is_(None)


class PriceSubmission(Stored):
    """A price file that a supplier sent itself, and what became of it."""

    __tablename__ = "price_submission"
    __table_args__ = (
        Index("price_submission_partner", "partner", "id"),
        partial_index("price_submission_waiting", "id", where="status = 'waiting'"),
    )

    id: int = serial()
    partner: str
    name: str
    sent_by: str
    received_at: datetime  # notice counts from this, however long approval takes
    inbound_file_id: int | None = link()  # if it came by mailbox
    status: str  # see `submissions.Status`
    prices: str  # JSON: the stored form of each list, with its code and date
    doubts: str  # JSON: why it needs approval
    problems: str  # JSON: the errors and warnings of its rows
    load_id: int | None = link()
    decided_by: str | None
    decided_at: datetime | None
    note: str | None
    compressed: bytes | None  # the file, for as long as it waits


class SupplierOption(Stored):
    """See `options`. A supplier with no row has the defaults."""

    __tablename__ = "supplier_option"

    partner: str = column(primary_key=True)
    customer_list: str
    list_sent: date | None
    approve_prices: bool


class AwardShare(Stored):
    """One provider's share of a standard-offer class. The rows of one load, class and date are a whole award."""

    __tablename__ = "award_share"

    id: int = serial()
    district: str
    customer_class: str
    effective: date
    partner: str
    percent: Decimal = column(sa_type=Scaled(4))
    price: Decimal = column(sa_type=Scaled(8))
    uncollectible_percent: Decimal = column(sa_type=Scaled(4))
    load_asset: str | None
    load_id: int = link()
    withdrawn_at: datetime | None


class Fee(Stored):
    """What a supplier owes the utility for a service. It is billed on a monthly statement, never netted."""

    __table_args__ = (
        Index("fee_partner", "partner", "dated"),
        partial_index("fee_once", "once", where="once IS NOT NULL", unique=True),
    )

    id: int = serial()
    partner: str
    dated: date
    kind: str
    amount: Decimal = money()
    account: str | None
    note: str | None
    once: str | None  # a key for a fee that must never be charged twice
    incurred: date | None  # if that was in a closed month, so that it is `dated` the day it was charged
