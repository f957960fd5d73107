from sqlmodel import Field, SQLModel

from edi_gateway.store.columns import link


class Counter(SQLModel, table=True):
    """The last number given out in a series: bills, references, receivables."""

    name: str = Field(primary_key=True)
    last: int = link()
