from datetime import date, datetime
from decimal import Decimal

from sqlalchemy import Index

from edi_gateway.store.columns import link, money, partial_index, serial
from outbound.packed import Packed
from stored import Stored, column

# Part of the stored format, so never to be changed. It need not keep up with what bills say.
_CONTENT_PHRASES = (
    b'["distribution","Customer charge","1","month","Minimum charge","Distribution demand","kw",'
    b'"Distribution peak energy","Distribution shoulder energy","Distribution off-peak energy",'
    b'"peak_kwh":"","shoulder_kwh":"","offpeak_kwh":"'
    b'"billing_option":"DUAL","bill_code":"BHD-small"},{"owner":"standard-offer","services":[{"'
    b'{"name":"","address":[" STREET"," ROAD"," ME 04"],"cycle":"01",'
    b'"shares":[{"owner":"utility","services":[{"meter":"'
    b'","rate":"A","start":"202","end":"202","quantities":{"kwh":"'
    b'"},"lines":[["distribution","Distribution energy","","kwh","0.0","Rate A of 202-01-01"],'
    b'["stranded-cost","Stranded cost energy","-01-01"],["transmission","Transmission energy","'
    b'-01-01"],["conservation","Conservation energy","'
    b'-01-01"]],"estimated":false,"metered":true,"bill_code":null}],"tax":"0.00","late_charge":"0.00",'
    b'"balance_before":"0.00","supplier_account":null,"billing_option":null,"final":false},{"owner":"'
    b'"},"lines":[["supply","Supply energy","",""]],"estimated":false,"metered":true,"bill_code":"'
    b'","billing_option":"LDC","final":false}],"fees":[],"balance_before":"0.00","past_due":"0.00",'
    b'"credit_kept":"0.00","budget_amount":null,"net_billing":null,"lacks_supply":false}'
)


class Bill(Stored):
    __table_args__ = (
        Index("bill_account", "account", "dated"),
        Index("bill_dated", "dated", "total", "extras"),
        partial_index("bill_cancelled", "cancelled", where="cancelled IS NOT NULL"),
    )

    id: int = serial()
    account: str = column(foreign_key="account.number")
    dated: date
    due: date
    start: date
    end: date
    total: Decimal = money()
    content: str = column(sa_type=Packed(_CONTENT_PHRASES))  # JSON: `content.BillContent`
    replaces: int | None = link()
    cancelled: date | None
    extras: Decimal | None = money()  # the late charges and fees in its total, if there are any


class BillEvent(Stored):
    """A bill was issued or canceled. The id is the cursor of the bills export."""

    __tablename__ = "bill_event"

    id: int = serial()
    bill_id: int = link()
    cancel: bool


class BillShare(Stored):
    """One supplier's part of a bill: what its 810 said."""

    __tablename__ = "bill_share"
    __table_args__ = (Index("bill_share_supplier", "supplier", "dated"),)

    bill_id: int = link(primary_key=True, foreign_key="bill.id")
    supplier: str = column(primary_key=True)
    cancel: bool = column(primary_key=True)  # a cancel's figures are negative
    dated: date
    charges: Decimal = money()
    tax: Decimal = money()
    late_charge: Decimal = money()


class BillMessage(Stored):
    """Text for the bills dated from `start` through `through`, if they are issued while it is on record."""

    __tablename__ = "bill_message"

    id: int = serial()
    text: str
    start: date
    through: date
    audience: str  # everyone, consolidated or standard-offer
    partner: str | None
    district: str | None
    customer_class: str | None  # residential, small, medium or large
    made_at: datetime
    made_by: str
    after_bill: int = link()  # the last bill that was issued before it was entered
    undone_at: datetime | None
    undone_by: str | None
    reason: str | None
    last_bill: int | None = link()  # the last that was issued before it was undone
