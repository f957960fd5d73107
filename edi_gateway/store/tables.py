from sqlmodel import Field

from edi_gateway.store.columns import link
from edi_gateway.store.model import Stored


class Counter(Stored, table=True):
    """The last number given out in a series: bills, references, receivables."""

    name: str = Field(primary_key=True)
    last: int = link()
