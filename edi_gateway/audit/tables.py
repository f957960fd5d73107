from datetime import date
from decimal import Decimal

from edi_gateway.store.columns import link, money
from stored import Stored, column


class DayTotal(Stored):
    """A figure of money as of a day's last run: a balance, or a sum of that day's entries."""

    __tablename__ = "day_total"

    day: date = column(primary_key=True)
    figure: str = column(primary_key=True)
    owner: str = column(primary_key=True)  # or blank
    count: int  # of the day's entries
    amount: Decimal = money()
    last_entry: int = link()  # the ledger's, at that moment


class DayReads(Stored):
    """One figure of reads, as a day's last run counted it."""

    __tablename__ = "day_reads"

    day: date = column(primary_key=True)
    figure: str = column(primary_key=True)
    count: int
    amount: Decimal | None = money()
    accounts: bytes  # compressed JSON: the accounts for each scheduled read, or for "" if none applies
