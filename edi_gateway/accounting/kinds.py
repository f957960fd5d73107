"""Where each kind of journal entry stands in the month's report and in the general ledger.

`check` reports a kind or a book that is missing here, so every test of a new kind fails until it is placed.
"""

from typing import NamedTuple

from edi_gateway.basics.errors import GatewayError
from edi_gateway.market.billing.statements import COLLECTED
from edi_gateway.market.generators.paying import FEES_KEPT
from edi_gateway.market.invoicing.lines import GENERATORS, INVOICED, LATE_EARNED
from edi_gateway.market.journal.keeping import FEES_EARNED, FEES_OWED, SALES_TAX, SUPPLIER_FEE, TAX
from edi_gateway.market.ledger.charge_book import CANCELS
from edi_gateway.market.ledger.items import HELD_DEPOSIT
from edi_gateway.market.ledger.provider_books import EARNED, OFFER, RETAINAGE, WITHHELD, WRITTEN_OFF
from edi_gateway.market.suppliers.awards import CLASS_CODES
from partners.profile import STANDARD_OFFER, UTILITY


class Place(NamedTuple):
    column: str | None = None  # of the roll-forward, if it can change a receivable
    income: str | None = (
        None  # the setting in `[account_codes]`, if it can change what the utility has earned
    )


_NEITHER = (
    *("received", "returned", "return-voided", "voided", "moved", "suspense", "reserved", "refund"),
    *("deposit-credit", "remitted", "remittance-returned", "repaid", SUPPLIER_FEE),
    *(EARNED, WITHHELD, WRITTEN_OFF),
)

# The entries of dated charges. Those that take them back stand in the same places.
_OF_CHARGES = {
    "taxable-fee": Place("fees", "customer_fee_revenue"),
    "fee-tax": Place("billed"),  # the report takes all tax out of that column
    "bill-credit": Place("credited", "adjustments"),
    "assistance-credit": Place("credited", "assistance_programs"),
    "arrears-forgiven": Place("credited", "arrears_forgiven"),
    "rec-credit": Place("credited", "rec_proceeds"),
    "deposit-interest": Place("credited", "deposit_interest"),
}

KINDS = {
    "opening": Place("opening_balances_loaded", "opening_balances"),
    "opening-credit": Place(None, "opening_balances"),
    HELD_DEPOSIT: Place(None, "opening_balances"),
    "charge": Place("billed", "delivery_revenue"),
    "cancel": Place("billed", "delivery_revenue"),
    SALES_TAX: Place(None, "delivery_revenue"),
    "late-charge": Place("late_charges", "late_charge_revenue"),
    "late-charge-cancelled": Place("credited", "late_charge_revenue"),
    "fee": Place("fees", "customer_fee_revenue"),
    "fee-cancelled": Place("fees", "customer_fee_revenue"),
    **_OF_CHARGES,
    **{CANCELS[kind]: place for kind, place in _OF_CHARGES.items()},
    "deposit": Place("deposits"),
    "deposit-cancelled": Place("deposits"),
    "refund-recalled": Place("collected"),
    "direct-payment": Place("credited"),
    "adjustment": Place("credited", "adjustments"),
    "handed-back": Place("written_off", "write_offs"),
    **dict.fromkeys(COLLECTED, Place("collected")),
    **dict.fromkeys(_NEITHER, Place()),
}

# Each book's setting for the utility, for standard offer and for a supplier. None: it goes by the kind.
BOOKS: dict[str, tuple[str | None, ...]] = {
    "receivable": ("receivable", "standard_offer_receivable", "supplier_receivable"),
    "owner": (None, "due_to_standard_offer", "due_to_suppliers"),
    TAX: ("sales_tax", "sales_tax", "supplier_sales_tax"),
    "cash": ("cash",) * 3,
    "unapplied": ("customer_credit",) * 3,
    "reserved": ("customer_credit",) * 3,
    "suspense": ("suspense",) * 3,
    "deposits": ("deposits",) * 3,
    FEES_OWED: ("supplier_fees_receivable",) * 3,
    FEES_EARNED: ("supplier_fee_revenue",) * 3,
    INVOICED: ("partner_invoices_receivable",) * 3,
    LATE_EARNED: ("late_charge_revenue",) * 3,
    GENERATORS: ("due_to_generators",) * 3,
    FEES_KEPT: ("generator_fee_revenue",) * 3,
    OFFER: ("due_to_standard_offer",) * 3,
    **{RETAINAGE[code]: (f"retainage_{name}",) * 3 for code, (_, name) in CLASS_CODES.items()},
}


def column_of(kind: str) -> str:
    if column := KINDS.get(kind, Place()).column:
        return column
    raise GatewayError(f"the month's report has no place for entries of the kind {kind!r}")


def account_of(book: str, owner: str, kind: str) -> str:
    """Its name in `[account_codes]`."""
    whose = {UTILITY: 0, STANDARD_OFFER: 1}.get(owner, 2)
    if book in BOOKS and (account := BOOKS[book][whose] or KINDS.get(kind, Place()).income):
        return account
    raise GatewayError(f"the journal has no account for {owner}'s entries of the kind {kind!r} in {book!r}")
