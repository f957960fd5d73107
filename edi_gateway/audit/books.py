"""The ledger against itself: each kept balance is the sum of its entries, and cash in is cash allocated."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import case, exists, func, select, type_coerce

from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.ledger.items import Book
from edi_gateway.market.ledger.paying import SUPPLIER_CASH
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.tables import Entry, Payment, Receivable
from edi_gateway.store.columns import Scaled
from edi_gateway.store.transaction import table_of
from stored import col

_SHOWN = 100


def problems(work: Work) -> Iterator[str]:
    parts = (_receivables, _payments, _bills)
    for done, part in enumerate(parts):
        work.installation.progress("checking the ledger", done, len(parts))
        yield from part(work)
    work.installation.progress("checking the ledger", len(parts), len(parts))


def total(amounts: Any) -> Any:
    """A sum of money, which is zero if there is nothing to add."""
    return type_coerce(func.coalesce(func.sum(amounts), 0), Scaled(2))


def change_to(book: Book) -> Any:
    """The sum of some entries' debits to a book, less their credits."""
    amount = col(Entry.amount)
    return total(case((col(Entry.debit) == book, amount), (col(Entry.credit) == book, -amount), else_=0))


def _receivables(work: Work) -> Iterator[str]:
    key = col(Entry.receivable_id)
    entered = (
        select(key, change_to("receivable").label("balance")).where(key.is_not(None)).group_by(key).subquery()
    )
    kept = col(Receivable.balance)
    query = (
        select(col(Receivable.id), col(Receivable.account), col(Receivable.owner), kept, entered.c.balance)
        .outerjoin(entered, entered.c.receivable_id == Receivable.id)
        .where(
            (kept != func.coalesce(entered.c.balance, 0))
            | (kept < ZERO)
            | ((kept > Receivable.amount) & (kept > ZERO))
        )
    )
    for number, account, owner, balance, by_entries in work.rows(query.limit(_SHOWN)):
        yield f"account {account}: {owner}'s receivable {number} is {balance}; its entries make {by_entries}"
    by_owner = dict(work.rows(select(col(Receivable.owner), total(kept)).group_by(col(Receivable.owner))))
    for owner, balance in work.rows(
        select(col(Entry.owner), change_to("receivable")).group_by(col(Entry.owner))
    ):
        if balance != by_owner.get(owner, ZERO):
            yield f"{owner}'s entries make a receivable of {balance}, but its accounts {by_owner.get(owner, ZERO)}"


def _payments(work: Work) -> Iterator[str]:
    key = col(Entry.payment_id)
    books: tuple[Book, ...] = ("cash", "unapplied", "reserved", "suspense")
    refunded = total(case((col(Entry.kind) == "refund", col(Entry.amount)), else_=0)).label("refunded")
    sums = select(key, refunded, *(change_to(book).label(f"to_{book}") for book in books)).where(
        key.is_not(None)
    )
    entered = sums.group_by(key).subquery()
    query = select(table_of(Payment), *list(entered.c)[1:]).outerjoin(
        entered, entered.c.payment_id == Payment.id
    )
    for row in work.stream_rows(query):
        payment, (refunds, cash, unapplied, reserved, suspense) = row, (each or ZERO for each in row[-5:])
        held = payment.source == "feed" and not payment.returns and payment.status in ("posted", "suspense")
        if cash + refunds != (payment.amount if held else ZERO):
            yield f"payment {payment.id} of {payment.amount} is {payment.status}; its entries took in {cash + refunds}"
        stored = (
            payment.unapplied,
            payment.reserved,
            payment.amount if payment.status == "suspense" else ZERO,
        )
        if stored != (-unapplied, -reserved, -suspense) or min(stored) < 0:
            yield (
                f"payment {payment.id} holds {sum(stored)} that is not allocated, "
                f"but its entries leave {-unapplied - reserved - suspense}"
            )
    # With NOT IN, PostgreSQL would read all the payments again for each entry, once they outgrow its memory.
    unknown = select(key).where(key.is_not(None), ~exists().where(col(Payment.id) == key)).distinct()
    for (payment_id,) in work.rows(unknown.limit(_SHOWN)):
        yield f"the ledger has entries for payment {payment_id}, which is not stored"
    loose = select(func.count()).where(
        key.is_(None),
        col(Entry.kind).not_in(SUPPLIER_CASH),
        (col(Entry.debit) == "cash") | (col(Entry.credit) == "cash"),
    )
    if count := work.rows(loose)[0][0]:
        yield f"{count} of the ledger's entries of cash belong to no payment and no remittance"


def _bills(work: Work) -> Iterator[str]:
    key = col(Receivable.bill_id)
    charged = (
        select(key, total(col(Receivable.amount)).label("amount"))
        .where(key.is_not(None))
        .group_by(key)
        .subquery()
    )
    query = (
        select(col(Bill.id), col(Bill.total), charged.c.amount)
        .outerjoin(charged, charged.c.bill_id == Bill.id)
        .where(col(Bill.cancelled).is_(None), col(Bill.total) != func.coalesce(charged.c.amount, 0))
    )
    for bill_id, billed, amount in work.rows(query.limit(_SHOWN)):
        yield f"bill {bill_reference(bill_id)} is for {billed}, but the ledger charged {amount}"
