from datetime import date, datetime
from decimal import Decimal

from sqlmodel import SQLModel

from edi_gateway.store.columns import money, serial


class NonstandardRequest(SQLModel, table=True):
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
