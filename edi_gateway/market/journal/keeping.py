"""Adding to the journal, and reading it at a cost that does not grow with history.

Workers only append to it, so none waits for another. A writer that has the database to itself also stores
the balances of the months that have ended.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import bindparam, delete, func, select

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.journal.tables import BookBalance, JournalEntry
from edi_gateway.store.transaction import Condition
from stored import col

OLDEST = 3  # months; older debts count as this old

# Kinds and books that the customers' ledger does not have.
SALES_TAX, SUPPLIER_FEE = "sales-tax", "supplier-fee"
TAX, FEES_OWED, FEES_EARNED = "tax", "fees-owed", "fees-earned"

Balances = defaultdict[tuple[str, str], Decimal]  # by owner and book

_LAST_KEPT = select(func.max(col(BookBalance.day))).where(col(BookBalance.day) <= bindparam("through"))
_OUTDATED = delete(BookBalance).where(col(BookBalance.day) > bindparam("posted"))
_FIRST_POSTED = select(func.min(col(JournalEntry.posted))).where(
    col(JournalEntry.posted) >= bindparam("first"), col(JournalEntry.posted) < bindparam("after")
)


class Heading(NamedTuple):
    """What the amounts of one journal entry have in common."""

    posted: date
    owner: str
    kind: str
    debit: str
    credit: str
    age: int = 0

    def sign_in(self, book: str) -> int:
        return (self.debit == book) - (self.credit == book)


def age_of(dated: date | None, day: date) -> int:
    """Calendar months from a debt's date to a day. What is about no debt has no age."""
    return min(max((day.year - dated.year) * 12 + day.month - dated.month, 0), OLDEST) if dated else 0


def journal_kind(kind: str, rule: str | None) -> str:
    """A cancel 810 takes off a bill's late charge too, and that is no usage."""
    return "late-charge" if kind == "cancel" and rule == "left-standing" else kind


def tax_heading(day: date, owner: str) -> Heading:
    """The ledger credits an owner with its charges and their tax together. This takes the tax out."""
    return Heading(day, owner, SALES_TAX, "owner", TAX)


def fee_heading(day: date, partner: str) -> Heading:
    return Heading(day, partner, SUPPLIER_FEE, FEES_OWED, FEES_EARNED)


def added_up(amounts: Iterable[tuple[Heading, Decimal]]) -> dict[Heading, Decimal]:
    sums: defaultdict[Heading, Decimal] = defaultdict(Decimal)
    for heading, amount in amounts:
        sums[heading] += amount
    return {heading: amount for heading, amount in sums.items() if amount}


def add_to_journal(work: Work, amounts: Iterable[tuple[Heading, Decimal]]) -> None:
    if not (sums := added_up(amounts)):
        return
    work.add_all(JournalEntry, [heading._asdict() | {"amount": amount} for heading, amount in sums.items()])
    work.connection.execute(_OUTDATED, {"posted": min(heading.posted for heading in sums)})
    if not work.side_by_side:
        _keep_balances(work)


def totals(work: Work, first: date, after: date, *where: Condition) -> dict[Heading, Decimal]:
    """Of what was posted from `first` and before `after`."""
    keys = [col(getattr(JournalEntry, name)) for name in Heading._fields]
    within = (col(JournalEntry.posted) >= first, col(JournalEntry.posted) < after)
    query = select(*keys, func.sum(col(JournalEntry.amount))).where(*within, *where)  # type: ignore[arg-type]
    return {Heading(*row[:-1]): row[-1] for row in work.rows(query.group_by(*keys))}


def balances_before(work: Work, day: date) -> Balances:
    kept = _last_kept(work, day)
    rows = work.all(BookBalance, BookBalance.day == kept)
    balances: Balances = defaultdict(lambda: ZERO, {(row.owner, row.book): row.amount for row in rows})
    return carried_forward(balances, totals(work, kept, day))


def carried_forward(balances: Balances, amounts: Mapping[Heading, Decimal]) -> Balances:
    later = balances.copy()
    for heading, amount in amounts.items():
        later[heading.owner, heading.debit] += amount
        later[heading.owner, heading.credit] -= amount
    return later


def _last_kept(work: Work, through: date) -> date:
    return work.rows(_LAST_KEPT, through=through)[0][0] or date.min


def _keep_balances(work: Work) -> None:
    """After each month that has ended, if anything was posted in it."""
    day = _last_kept(work, date.max)
    while next_posted := work.rows(_FIRST_POSTED, first=day, after=work.today.replace(day=1))[0][0]:
        day = add_months(next_posted.replace(day=1), 1)
        balances = balances_before(work, day).items()
        work.add_all(
            BookBalance, [{"day": day, "owner": o, "book": b, "amount": n} for (o, b), n in balances]
        )
