from datetime import date
from decimal import Decimal

from edi_gateway.store.columns import Scaled, link, money, partial_index, quantity, serial
from stored import Stored, column


class OfferUsage(Stored):
    """The standard-offer usage of like bills that were issued, or canceled, together."""

    __tablename__ = "offer_usage"
    __table_args__ = (partial_index("offer_usage_new", "billed", where="NOT credited"),)

    id: int = serial()
    billed: date = column(index=True)
    code: str  # the district and class, as BHD-small
    cancel: bool
    start: date
    end: date
    kwh: Decimal = quantity()
    bills: int
    credited: bool  # its providers have been credited under the awards as they now stand


class ProviderCredit(Stored):
    """What a provider was credited for a billing day. When the awards change, another row has the difference."""

    __tablename__ = "provider_credit"

    id: int = serial()
    posted: date = column(index=True)
    billed: date = column(index=True)
    code: str
    partner: str
    cancel: bool  # it is for the bills that were canceled that day
    price: Decimal = column(sa_type=Scaled(8))
    start: date
    end: date
    kwh: Decimal = quantity()
    amount: Decimal = money()
    uncollectible: Decimal = money()
    fee: Decimal = money()
    invoice: str | None  # the 810 that told of it
    invoiced: date | None = column(index=True)


class OfferWriteOff(Stored):
    """A ledger entry that wrote off standard-offer debt or, with a negative amount, brought it back."""

    __tablename__ = "offer_write_off"
    __table_args__ = (partial_index("offer_write_off_new", "entry_id", where="NOT reviewed"),)

    entry_id: int = link(primary_key=True, autoincrement=False)
    code: str
    billed: date  # the debt's date
    amount: Decimal = money()
    retained: bool  # its class had an award on that date, so the retainage bears it
    reviewed: bool  # `retained` agrees with the awards as they now stand
