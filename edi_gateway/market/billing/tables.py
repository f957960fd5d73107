from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from edi_gateway.store.columns import link, money, partial_index, serial


class PriceList(SQLModel, table=True):
    """All that one bill code charges from a date. A list sent again for that date is a new row."""

    __tablename__ = "price_list"

    id: int = serial()
    supplier: str
    code: str
    effective: date
    received_at: datetime
    charges: str  # JSON


class Bill(SQLModel, table=True):
    __table_args__ = (Index("bill_account", "account", "dated"),)

    id: int = serial()
    account: str = Field(foreign_key="account.number")
    dated: date
    due: date
    start: date
    end: date
    total: Decimal = money()
    content: str  # JSON: `content.BillContent`
    replaces: int | None = link()
    cancelled: date | None


class BillShare(SQLModel, table=True):
    """One supplier's part of a bill: what its 810 said."""

    __tablename__ = "bill_share"
    __table_args__ = (Index("bill_share_supplier", "supplier", "dated"),)

    bill_id: int = link(primary_key=True, foreign_key="bill.id")
    supplier: str = Field(primary_key=True)
    cancel: bool = Field(primary_key=True)  # a cancel's figures are negative
    dated: date
    charges: Decimal = money()
    tax: Decimal = money()
    late_charge: Decimal = money()


class Fee(SQLModel, table=True):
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
