"""The things an account's ledger holds. Each has the columns of its table, and can change until it is saved."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from edi_gateway.basics.money import ZERO
from edi_gateway.basics.quick import Quick
from edi_gateway.market.accounts.timeline import BEGINNING
from partners.profile import STANDARD_OFFER, UTILITY

# receivable: what customers owe. owner: what the owner is due, collected or not. cash: the utility's bank.
# unapplied, reserved: customers' credit. suspense: money of no known account. deposits: held as security.
# tax: sales tax on a fee.
Book = Literal["receivable", "owner", "cash", "unapplied", "reserved", "suspense", "deposits", "tax"]

# The statuses of a payment or a return that counts, or will. Any other was taken back, or is now in parts.
STANDING = ("waiting", "suspense", "posted", "returned")


def is_supplier(owner: str) -> bool:
    return owner not in (UTILITY, STANDARD_OFFER)


def customer_since(newcomers: Sequence[date], day: date) -> date:
    """The first day of that day's customer, which tells it from the account's others."""
    at = bisect_right(newcomers, day)
    return newcomers[at - 1] if at else BEGINNING


class Debt(Quick):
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
    customer_day: date | None = None
    deferred: Decimal | None = None
    load_id: int | None = None

    @property
    def day(self) -> date:
        """A day on which the account was the debtor's."""
        return self.customer_day or self.dated

    def is_past_due(self, day: date) -> bool:
        return self.due is not None and self.due < day


class Credit(Quick):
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
    customer_day: date | None = None
    load_id: int | None = None
    fed_id: str | None = None
    part_of: str | None = None
    owner: str | None = None

    @property
    def name(self) -> str:
        """The id that people know it by."""
        return self.fed_id or self.id

    @property
    def day(self) -> date:
        """A day on which the account was the payer's."""
        return self.customer_day or self.dated


class Posting(Quick, gc=False):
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
    as_of: date | None = None

    def change_to(self, book: Book) -> Decimal:
        """Debits less credits."""
        return self.amount if self.debit == book else -self.amount if self.credit == book else ZERO
