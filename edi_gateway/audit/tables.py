from datetime import date
from decimal import Decimal

from sqlmodel import Field, SQLModel

from edi_gateway.store.columns import link, money


class DayBalance(SQLModel, table=True):
    """A balance as a day's last run found it in the payments and the 820s, which keep no past of their own."""

    __tablename__ = "day_balance"

    day: date = Field(primary_key=True)
    figure: str = Field(primary_key=True)  # credit, suspense or waiting
    owner: str = Field(primary_key=True)  # the supplier that it waits for, or blank
    amount: Decimal = money()
    last_entry: int = link()  # the ledger's, at that moment


class DayReads(SQLModel, table=True):
    """One figure of reads, as a day's last run counted it."""

    __tablename__ = "day_reads"

    day: date = Field(primary_key=True)
    figure: str = Field(primary_key=True)
    count: int
    amount: Decimal | None = money()
    accounts: bytes  # compressed JSON: the accounts for each scheduled read, or for "" if none applies
