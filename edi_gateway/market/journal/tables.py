from datetime import date
from decimal import Decimal

from edi_gateway.store.columns import money, partial_index, serial
from stored import Stored, column


class JournalEntry(Stored):
    """The total of like ledger entries, sales tax or suppliers' fees that were stored together. It never changes."""

    __tablename__ = "journal_entry"
    __table_args__ = (partial_index("journal_entry_repaid", "owner", "posted", where="kind = 'repaid'"),)

    id: int = serial()
    posted: date = column(index=True)
    owner: str
    kind: str
    debit: str
    credit: str
    age: int  # see `keeping.age_of`
    amount: Decimal = money()


class BookBalance(Stored):
    """Debits less credits of all that was posted before the first `day` of a month, kept for speed."""

    __tablename__ = "book_balance"

    day: date = column(primary_key=True)
    owner: str = column(primary_key=True)
    book: str = column(primary_key=True)
    amount: Decimal = money()
