from edi_gateway.store.columns import link
from stored import Stored, column


class Counter(Stored):
    """The last number given out in a series: bills, references, receivables."""

    name: str = column(primary_key=True)
    last: int = link()
