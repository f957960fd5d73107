from datetime import date
from decimal import Decimal

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from edi_gateway.store.columns import link, money, partial_index, serial


class Bill(SQLModel, table=True):
    __table_args__ = (
        Index("bill_account", "account", "dated"),
        Index("bill_dated", "dated", "total", "extras"),
        partial_index("bill_cancelled", "cancelled", where="cancelled IS NOT NULL"),
    )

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
    extras: Decimal | None = money()  # the late charges and fees in its total, if there are any


class BillEvent(SQLModel, table=True):
    """A bill was issued or canceled. The id is the cursor of the bills export."""

    __tablename__ = "bill_event"

    id: int = serial()
    bill_id: int = link()
    cancel: bool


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
