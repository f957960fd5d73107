"""The ledger's entries for standard-offer providers. They belong to no account.

Customers' standard-offer charges are due to standard offer as a whole. What a provider earns is taken out of
that and becomes due to the provider, like a supplier's collected cash.
"""

from datetime import date
from decimal import Decimal

from edi_gateway.market.ledger.items import Posting
from edi_gateway.market.ledger.references import PROVIDER_PAYMENT
from edi_gateway.market.ledger.tables import RemitLine, Remittance
from edi_gateway.market.suppliers.awards import CLASS_CODES
from partners.profile import STANDARD_OFFER
from stored import col

# Kinds of entry. `EARNED` is also the kind of a `RemitLine` that is paid with no 820.
EARNED, WITHHELD, WRITTEN_OFF = "provider-earned", "provider-withheld", "retainage-written-off"

# These leave a provider's earnings and payments out of a query about 820s.
OF_CUSTOMERS = col(RemitLine.kind) != EARNED
IS_820 = ~col(Remittance.reference).startswith(PROVIDER_PAYMENT)

# Books: what is due to standard offer, whoever the entry's owner is, and each class's retainage.
OFFER = "standard-offer"
RETAINAGE = {code: f"retainage-{code}" for code in CLASS_CODES}


def earned_entries(day: date, partner: str, code: str, amount: Decimal, withheld: Decimal) -> list[Posting]:
    return [
        *_entry(day, partner, EARNED, OFFER, "owner", amount, code),
        *_entry(day, partner, WITHHELD, "owner", RETAINAGE[code], withheld, code),
    ]


def written_off_entries(day: date, code: str, amount: Decimal) -> list[Posting]:
    """The write-off itself lowered what is due to standard offer. The retainage makes that good."""
    return _entry(day, STANDARD_OFFER, WRITTEN_OFF, RETAINAGE[code], OFFER, amount, code)


def _entry(
    day: date, owner: str, kind: str, debit: str, credit: str, amount: Decimal, code: str
) -> list[Posting]:
    if amount < 0:
        debit, credit = credit, debit
    return [Posting(None, owner, day, kind, debit, credit, abs(amount), rule=code)] if amount else []
