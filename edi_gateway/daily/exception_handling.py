"""What a coordinator does with exceptions: list them, try again, or close them."""

from collections.abc import Collection

from sqlmodel import col

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.daily.run import run_exchange
from edi_gateway.exchange.intake import HOLDS
from edi_gateway.exchange.tables import InboundFile
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work


def list_exceptions(
    gateway: Gateway,
    *,
    kind: str | None = None,
    partner: str | None = None,
    closed_too: bool = False,
    limit: int = 200,
) -> list[ExceptionItem]:
    """Newest first."""
    where = [
        *([] if closed_too else [OPEN]),
        *([col(ExceptionItem.kind) == kind] if kind else []),
        *([col(ExceptionItem.partner) == partner] if partner else []),
    ]
    with gateway.read() as work:
        return work.all(ExceptionItem, *where, order=[col(ExceptionItem.id).desc()], limit=limit)


def retry(gateway: Gateway, ids: Collection[int]) -> list[ExceptionItem]:
    """Put held files back in line, and run the exchange: it tries all else that waits."""
    with gateway.write() as work:
        for item in [_item(work, each) for each in ids]:
            if item.kind in HOLDS and item.resolved_at is None:
                work.update(InboundFile, InboundFile.id == item.inbound_file_id, status="waiting")
    run_exchange(gateway)
    with gateway.read() as work:
        return [_item(work, each) for each in ids]


def close(gateway: Gateway, ids: Collection[int], note: str) -> list[ExceptionItem]:
    """Say that nothing more is to be done. One whose cause still stands is opened again by the next run."""
    if not note.strip():
        raise InputError("say why it is closed", field="note")
    with gateway.write() as work:
        for item in [_item(work, each) for each in ids]:
            resolution = f"{note.strip()} ({gateway.actor})"
            work.update(
                ExceptionItem, ExceptionItem.id == item.id, OPEN, resolved_at=work.now, resolution=resolution
            )
            if item.kind in HOLDS:
                work.update(
                    InboundFile,
                    InboundFile.id == item.inbound_file_id,
                    InboundFile.status == "held",
                    status="read",
                )
        return [_item(work, each) for each in ids]


def _item(work: Work, item_id: int) -> ExceptionItem:
    item = work.get(ExceptionItem, item_id)
    if item is None:
        raise NotFoundError(f"there is no exception {item_id}")
    return item
