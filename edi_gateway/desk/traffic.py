"""Documents by the row and by the count, with none of their X12."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any, Literal

from sqlalchemy import func, select, tuple_, union_all
from sqlmodel import col

from edi_gateway.clock import from_maine
from edi_gateway.desk import standing
from edi_gateway.desk.links import Link, Target, link_to
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import kind_name, kind_order
from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.gateway import Gateway
from edi_gateway.store.transaction import Condition
from edi_gateway.work import Work
from outbound.tables import OutboundDocument, OutboundFile

Direction = Literal["inbound", "outbound"]


@dataclass(frozen=True, slots=True)
class DocumentRow:
    direction: Direction
    id: int
    at: datetime
    partner: str
    test: bool
    kind: str
    reference: str | None
    account: str | None
    standing: Standing

    @property
    def link(self) -> Link:
        target: Target = "inbound-document" if self.direction == "inbound" else "outbound-document"
        return link_to(target, self.id, f"{self.kind} {kind_name(self.kind)}")


@dataclass(frozen=True)
class Traffic:
    """Production documents by kind, in the order of the standard."""

    received: dict[str, int]
    sent: dict[str, int]


def start_of(day: date) -> datetime:
    return from_maine(datetime.combine(day, time()))


def received_rows(work: Work, *where: Condition, order: Any = None, limit: int) -> list[DocumentRow]:
    d: Any = InboundDocument
    query: Any = select(d.id, d.received_at, d.partner, d.test, d.kind, d.reference, d.account, d.status)
    rows = work.rows(query.where(*where).order_by(*(order or [d.id])).limit(limit))
    return [DocumentRow("inbound", *row[:7], standing.of_received(row.status)) for row in rows]  # type: ignore[call-arg]


def sent_rows(work: Work, *where: Condition, order: Any = None, limit: int) -> list[DocumentRow]:
    d: Any = OutboundDocument
    file: Any = OutboundFile
    own = (d.id, d.created_at, d.partner, d.test, d.kind, d.reference, d.account, d.refused)
    query: Any = select(*own, file.state, file.acknowledgment).outerjoin(file, file.id == d.file_id)
    rows = work.rows(query.where(*where).order_by(*(order or [d.id])).limit(limit))
    return [DocumentRow("outbound", *row[:7], standing.of_sent_document(*row[7:])) for row in rows]  # type: ignore[call-arg]


def latest_documents(
    gateway: Gateway,
    direction: Direction,
    *,
    partner: str | None = None,
    kind: str | None = None,
    first: date | None = None,
    last: date | None = None,
    before: int | None = None,
    limit: int = 50,
) -> list[DocumentRow]:
    """Newest first. `before` is the id that the last page ended with.

    Each partner's index is walked backwards and the results merged, so a rare kind costs no pass over the bodies.
    """
    table: Any = InboundDocument if direction == "inbound" else OutboundDocument
    at = table.received_at if direction == "inbound" else table.created_at
    key = (at, table.kind, table.test, table.id)
    newest_first = [column.desc() for column in key]
    where = [
        *([table.kind == kind] if kind else []),
        *([at >= start_of(first)] if first else []),
        *([at < start_of(last + timedelta(days=1))] if last else []),
    ]
    with gateway.read() as work:
        for ended in work.rows(select(*key).where(table.id == before)) if before else ():
            where += [at <= ended[0], tuple_(*key) < tuple(ended)]
        firsts = [
            select(*key)
            .where(table.partner == each, *where)
            .order_by(*newest_first)
            .limit(limit)
            .subquery()
            .select()
            for each in ([partner] if partner else work.partners)
        ]
        if not firsts:
            return []
        merged = union_all(*firsts).subquery()
        ids = select(merged.c.id).order_by(*(column.desc() for column in merged.c)).limit(limit)
        rows = received_rows if direction == "inbound" else sent_rows
        return rows(work, table.id.in_(ids), order=newest_first, limit=limit)


def count_traffic(work: Work, partners: list[str], first: date, after: date) -> Traffic:
    """From one midnight in Maine to another. Each partner's index holds all that is counted."""

    def by_kind(table: Any, at: Any) -> dict[str, int]:
        within = (table.partner.in_(partners), at >= start_of(first), at < start_of(after), ~table.test)
        counts = Counter(
            dict(work.rows(select(table.kind, func.count()).where(*within).group_by(table.kind)))
        )
        return {kind: counts[kind] for kind in sorted(counts, key=kind_order)}

    return Traffic(
        by_kind(InboundDocument, col(InboundDocument.received_at)),
        by_kind(OutboundDocument, col(OutboundDocument.created_at)),
    )
