"""An account's meter reads, each with what became of it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.usage.quantities import figures_of, kind_of
from edi_gateway.market.usage.tables import Read


@dataclass(frozen=True)
class ReadView:
    id: int
    account: str
    meter: str
    start: date
    end: date
    figures: dict[str, Decimal]  # by the columns of the `reads` feed
    estimated: bool
    kind: str  # regular, final, disconnect, history or off-cycle
    status: str  # waiting, held, billed, history, divided, aside, replaced or voided
    bill: str | None
    load: int | None

    @property
    def in_effect(self) -> bool:
        return self.status not in ("replaced", "voided")


def account_reads(gateway: Gateway, account: str) -> list[ReadView]:
    """Latest first."""
    with gateway.read() as work:
        load_customer(work, account)
        reads = work.all(Read, Read.account == account)
    return [_view(read) for read in sorted(reads, key=lambda read: (read.end, read.id), reverse=True)]


def show_read(gateway: Gateway, number: int) -> ReadView:
    with gateway.read() as work:
        if (read := work.get(Read, number)) is None:
            raise NotFoundError(f"there is no read {number}", field="read")
    return _view(read)


def _view(read: Read) -> ReadView:
    return ReadView(
        *(read.id, read.account, read.meter, read.start, read.end, figures_of(read), read.estimated),
        kind=kind_of(read),
        status="voided" if read.withdrawn_at else read.status,
        bill=bill_reference(read.bill_id) if read.bill_id else None,
        load=read.load_id,
    )
