"""Documents by the row and by the count, with none of their X12."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from sqlalchemy import func, select

from edi_gateway.basics.clock import from_maine
from edi_gateway.desk.words import kind_order
from edi_gateway.exchange.archive import Direction, DocumentSummary, document_summaries
from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.feeds.feed import batches
from edi_gateway.home.work import Work
from outbound.tables import OutboundDocument
from stored import col


@dataclass(frozen=True)
class Traffic:
    """Production documents by kind, in the order of the standard."""

    received: dict[str, int]
    sent: dict[str, int]


def start_of(day: date) -> datetime:
    return from_maine(datetime.combine(day, time()))


def documents_where(
    work: Work, direction: Direction, *where: Any, limit: int = 1000
) -> list[DocumentSummary]:
    """Oldest first. The conditions are to be such that an index finds few."""
    number = col(InboundDocument.id if direction == "in" else OutboundDocument.id)
    ids = sorted(row.id for row in work.rows(select(number).where(*where)))[:limit]
    return [each for some in batches(ids, 5000) for each in document_summaries(work, direction, some)]


def count_traffic(work: Work, partners: list[str], first: date, after: date) -> Traffic:
    """From one midnight in Maine to another. Each partner's index holds all that is counted."""

    def by_kind(table: Any, at: Any) -> dict[str, int]:
        within = (table.partner.in_(partners), at >= start_of(first), at < start_of(after), ~table.test)
        counts = dict(work.rows(select(table.kind, func.count()).where(*within).group_by(table.kind)))
        return {kind: counts[kind] for kind in sorted(counts, key=kind_order)}

    return Traffic(
        by_kind(InboundDocument, col(InboundDocument.received_at)),
        by_kind(OutboundDocument, col(OutboundDocument.created_at)),
    )
