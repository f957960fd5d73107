from datetime import date, datetime

from sqlmodel import Field, SQLModel

from edi_gateway.store.columns import link, partial_index, serial


class SupplyEvent(SQLModel, table=True):
    """One entry in an account's supply timeline; `timeline.Event` says what the columns mean."""

    __tablename__ = "supply_event"
    __table_args__ = (partial_index("supply_event_fee", "start", where="fee IS NOT NULL"),)

    account: str = Field(primary_key=True, foreign_key="account.number")
    sequence: int = Field(primary_key=True)
    start: date
    supplier: str = Field(index=True)
    cause: str
    supplier_account: str | None = Field(index=True)
    billing_option: str | None
    bill_codes: str | None  # JSON, by service line
    leaver: str | None
    actual_read: bool
    fee: str | None
    reference: str | None
    recorded_at: datetime
    withdrawn_at: datetime | None


class PendingOrder(SQLModel, table=True):
    """Exhibit A, Enrollment on Pending Service Orders."""

    __tablename__ = "pending_order"

    id: int = serial()
    account: str = Field(foreign_key="account.number", index=True)
    partner: str
    kind: str
    file_date: date  # when the supplier will send the enrollment
    service_date: date
    status: str  # expected, held, activated, cancelled
    request_id: int | None = link()
    reference: str | None
    supplier_account: str | None
    billing_option: str | None
    bill_codes: str | None
    registered_at: datetime
