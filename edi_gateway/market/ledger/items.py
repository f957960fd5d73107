"""The things an account's ledger holds. Each has the columns of its table, and can change until it is saved."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from edi_gateway.basics.money import ZERO
from partners.profile import STANDARD_OFFER, UTILITY

# receivable: what customers owe. owner: what the owner is due, collected or not. cash: the utility's bank.
# unapplied, reserved: customers' credit. suspense: money of no known account. deposits: held as security.
Book = Literal["receivable", "owner", "cash", "unapplied", "reserved", "suspense", "deposits"]


def is_supplier(owner: str) -> bool:
    return owner not in (UTILITY, STANDARD_OFFER)


@dataclass(slots=True)
class Debt:
    """A `Receivable`."""

    id: int
    account: str
    owner: str
    kind: str
    description: str | None
    bill_id: int | None
    dated: date
    due: date | None
    amount: Decimal
    balance: Decimal

    def is_past_due(self, day: date) -> bool:
        return self.due is not None and self.due < day


@dataclass(slots=True)
class Credit:
    """A `Payment`."""

    id: str
    sequence: int
    source: str
    account: str
    fed_account: str | None
    dated: date
    amount: Decimal
    returns: str | None
    status: str
    unapplied: Decimal
    reserved: Decimal


class Posting(NamedTuple):
    """An `Entry`."""

    account: str | None
    owner: str
    posted: date
    kind: str
    debit: str
    credit: str
    amount: Decimal
    receivable_id: int | None = None
    payment_id: str | None = None
    direct_payment_id: int | None = None
    rule: str | None = None

    def change_to(self, book: Book) -> Decimal:
        """Debits less credits."""
        return self.amount if self.debit == book else -self.amount if self.credit == book else ZERO
