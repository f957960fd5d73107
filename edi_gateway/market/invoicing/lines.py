"""What an invoice can be for, and where each kind of line goes in the journal."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.market.journal.keeping import FEES_OWED, Heading
from edi_gateway.market.suppliers.fees import describe_fee

FEES, GENERATION = "fees", "generation"  # the kinds of invoice

LATE_CHARGE = "late-charge"
NODAL_OUTPUT, ZONAL_EXCESS, ISO_COSTS = "nodal-output", "zonal-excess", "iso-costs"
OF_GENERATORS = (NODAL_OUTPUT, ZONAL_EXCESS, ISO_COSTS)

# The journal's books, and its kinds of entry.
INVOICED, LATE_EARNED, GENERATORS = "invoiced", "late-earned", "generators"
INVOICE, PAYMENT = "partner-invoice", "partner-payment"

_DESCRIPTIONS = {
    LATE_CHARGE: "Late charge on voluntary telemetering (28-E)",
    NODAL_OUTPUT: "Small generator's output, at its node's hourly prices (29-C)",
    ZONAL_EXCESS: "Small generator's excess, at the Maine Zone's average price (29-C)",
    ISO_COSTS: "Less ISO-NE administration costs (29-C)",
}


class Line(NamedTuple):
    kind: str
    amount: Decimal
    account: str | None = None
    kwh: Decimal | None = None


def describe(kind: str) -> str:
    return _DESCRIPTIONS.get(kind) or describe_fee(kind)


def line_heading(day: date, partner: str, kind: str) -> Heading:
    """A fee was earned when it was charged, so its invoice only moves what is owed to another book."""
    credit = GENERATORS if kind in OF_GENERATORS else LATE_EARNED if kind == LATE_CHARGE else FEES_OWED
    return Heading(day, partner, INVOICE, INVOICED, credit)


def payment_heading(day: date, partner: str) -> Heading:
    return Heading(day, partner, PAYMENT, "cash", INVOICED)
