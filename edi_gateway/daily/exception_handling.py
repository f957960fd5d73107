"""What a coordinator does with exceptions: list them, try again, release them or close them."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from sqlalchemy import func, select

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.daily.retrying import retry_alone
from edi_gateway.daily.run import run_exchange
from edi_gateway.exchange.intake import HOLDS
from edi_gateway.exchange.tables import InboundFile
from edi_gateway.feeds.feed import batches
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.billing.run import settle_accounts
from edi_gateway.market.billing.troubles import HELD, watch_stale_bills
from edi_gateway.market.ledger.holds import HELD_PAYMENT
from edi_gateway.market.ledger.run import post_named
from edi_gateway.store.transaction import table_of
from stored import col

RELEASABLE = (HELD, HELD_PAYMENT)


@dataclass(frozen=True)
class Group:
    """The open exceptions of one kind, partner and cause."""

    kind: str
    partner: str | None
    cause: str | None
    count: int
    amount: Decimal | None
    since: datetime
    newest: int  # its id stands for the group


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


def by_cause(gateway: Gateway) -> list[Group]:
    """The open ones, newest first."""
    item = table_of(ExceptionItem).c
    shared = (item.kind, item.partner, item.common_cause)
    figures = (func.count(), func.sum(item.amount), func.min(item.opened_at), func.max(item.id))
    with gateway.read() as work:
        rows = work.rows(select(*shared, *figures).where(OPEN).group_by(*shared))
    return sorted((Group(*row) for row in rows), key=lambda group: -group.newest)


def with_their_like(gateway: Gateway, ids: Collection[int]) -> list[int]:
    """These, and for each the older open ones of the same kind, partner and cause."""
    with gateway.read() as work:
        chosen, found = _items(work, ids), set(ids)
        for item in chosen:
            alike = (
                getattr(ExceptionItem, name) == getattr(item, name)
                for name in ("kind", "partner", "common_cause")
            )
            found.update(work.distinct(col(ExceptionItem.id), OPEN, ExceptionItem.id <= item.id, *alike))
        return sorted(found)


def retry(gateway: Gateway, ids: Collection[int], *, only: bool = False) -> list[ExceptionItem]:
    """Put held files back in line, and run the exchange: it tries all else that waits, unless `only`."""
    with gateway.write() as work:
        items = [item for item in _items(work, ids) if item.resolved_at is None]
        for item in items:
            if item.kind in HOLDS:
                work.update(InboundFile, InboundFile.id == item.inbound_file_id, status="waiting")
    if only:
        retry_alone(gateway, items)
    else:
        run_exchange(gateway)
    with gateway.read() as work:
        return _items(work, ids)


def release(gateway: Gateway, ids: Collection[int]) -> list[ExceptionItem]:
    """Issue held bills and post held payments, as their exceptions show them. The next run sends what follows."""
    with gateway.write() as work:
        for item in (items := _items(work, ids)):
            if item.kind not in RELEASABLE:
                raise InputError(
                    f"exception {item.id} is {item.kind}; only a held bill or payment is released",
                    field="ids",
                )
        held = [item for item in items if item.resolved_at is None]
        bills = [item for item in held if item.kind == HELD]
        for some in batches(bills, 2000):
            settle_accounts(
                work, {item.account or "" for item in some}, released={(i.subject, i.amount) for i in some}
            )
        watch_stale_bills(work)
        post_named(work, {item.subject for item in held if item.kind == HELD_PAYMENT}, release=True)
        work.flush()
        done = [item.id for item in _items(work, [item.id for item in held]) if item.resolved_at]
        work.update_all(
            ExceptionItem, [{"id": each, "resolution": f"released ({gateway.actor})"} for each in done]
        )
        return _items(work, ids)


def close(gateway: Gateway, ids: Collection[int], note: str) -> list[ExceptionItem]:
    """Say that nothing more is to be done. If money or a document still waits, the next run opens it again."""
    if not note.strip():
        raise InputError("say why it is closed", field="note")
    with gateway.write() as work:
        items = [item for item in _items(work, ids) if item.resolved_at is None]
        how = {
            "resolved_at": work.now,
            "resolution": f"{note.strip()} ({gateway.actor})",
            "closed_by": gateway.actor,
        }
        work.update_all(ExceptionItem, [{"id": item.id} | how for item in items])
        for item in items:
            if item.kind in HOLDS:
                held = (InboundFile.id == item.inbound_file_id, InboundFile.status == "held")
                work.update(InboundFile, *held, status="read")
        return _items(work, ids)


def _items(work: Work, ids: Collection[int]) -> list[ExceptionItem]:
    possible = [each for each in ids if each.bit_length() < 64]
    found = {item.id: item for item in work.among(ExceptionItem, col(ExceptionItem.id), possible)}
    for missing in (each for each in ids if each not in found):
        raise NotFoundError(f"there is no exception {missing}")
    return [found[each] for each in ids]
