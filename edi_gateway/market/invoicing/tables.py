from datetime import date
from decimal import Decimal

from sqlalchemy import Index

from edi_gateway.store.columns import link, money, partial_index, quantity, serial
from stored import Stored, col, column


class PartnerInvoice(Stored):
    """What a partner is asked to pay for one month. Below zero, it is a credit memo."""

    __tablename__ = "partner_invoice"
    __table_args__ = (
        Index("partner_invoice_month", "kind", "month"),
        partial_index("partner_invoice_open", "due", where="balance > 0"),
        partial_index("partner_invoice_voided", "voided", where="voided IS NOT NULL"),
    )

    id: int = serial()
    number: str = column(unique=True)
    partner: str = column(index=True)
    kind: str  # fees or generation
    month: date  # its first day
    dated: date = column(index=True)
    due: date
    amount: Decimal = money()
    balance: Decimal = money()  # what `allocation.allocate` leaves of it, kept for speed
    voided: date | None
    reason: str | None


class PartnerInvoiceLine(Stored):
    __tablename__ = "partner_invoice_line"

    id: int = serial()
    invoice_id: int = link(foreign_key="partner_invoice.id", index=True)
    kind: str  # a fee's, or one of those in `lines`
    account: str | None  # a generator's
    kwh: Decimal | None = quantity()
    amount: Decimal = money()


class PartnerPayment(Stored):
    __tablename__ = "partner_payment"
    __table_args__ = (partial_index("partner_payment_voided", "voided", where="voided IS NOT NULL"),)

    id: int = serial()
    partner: str = column(index=True)
    reference: str
    received: date
    posted: date = column(index=True)
    amount: Decimal = money()
    invoice: str | None  # the number of the one that it pays first
    voided: date | None
    reason: str | None


INVOICE_IN_EFFECT = col(PartnerInvoice.voided).is_(None)
PAYMENT_IN_EFFECT = col(PartnerPayment.voided).is_(None)
