"""How a document ended: accepted, rejected, or still waiting for its answer. This finds those of one outcome."""

from typing import Any, Literal

from sqlalchemy import CompoundSelect, Select, and_, exists, or_, select, text, union

from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.store.transaction import table_of
from outbound.outbox import QUEUED
from outbound.tables import OutboundDocument, OutboundFile

Outcome = Literal["accepted", "rejected", "waiting"]
OUTCOMES: tuple[Outcome, ...] = ("accepted", "rejected", "waiting")

REJECTION = "814-6"
ACKNOWLEDGED = ("accepted", "partly-refused")
UNACKNOWLEDGED = ("awaited", "overdue")

_THEIRS, _OURS, _FILE = table_of(InboundDocument).c, table_of(OutboundDocument).c, table_of(OutboundFile).c
_IS_REJECTION = and_(_OURS.kind == REJECTION, ~_OURS.test)


def rejections_of(requests: list[int]) -> Select[Any, Any, Any]:
    """The request, the partner and the reasons of each 814-6 that answers one of these."""
    answer = and_(_OURS.answers.in_(requests), _OURS.kind.concat("") == REJECTION, ~_OURS.test)
    return select(_OURS.answers, _OURS.partner, _OURS.note).where(answer)


def rejected_or_waiting(outcome: Outcome, *, inbound: bool) -> Select[Any] | CompoundSelect[Any]:
    """Their ids. These are few, and an index finds each part."""
    if inbound and outcome == "waiting":
        return select(_THEIRS.id).where(text("status = 'waiting'"), _THEIRS.set_type == "814")
    if inbound:
        unread = select(_THEIRS.id).where(text("status IN ('rejected', 'duplicate')"))
        return union(unread, select(_OURS.answers).where(_IS_REJECTION))
    if outcome == "waiting":
        files = select(_FILE.id).where(
            or_(_FILE.state != "delivered", _FILE.acknowledgment.in_(UNACKNOWLEDGED))
        )
        on_its_way = select(_OURS.id).where(_OURS.file_id.in_(files), _OURS.refused.is_(None), ~_IS_REJECTION)
        return union(select(_OURS.id).where(QUEUED, ~_IS_REJECTION), on_its_way)
    files = select(_FILE.id).where(_FILE.acknowledgment == "refused")
    parts = (_IS_REJECTION, text("refused IS NOT NULL"), _OURS.file_id.in_(files))
    return union(*(select(_OURS.id).where(part) for part in parts))


def is_accepted(*, inbound: bool) -> Any:
    """A condition on the documents' table. Most meet it."""
    if inbound:
        answer = table_of(OutboundDocument).alias().c
        rejected = exists().where(
            answer.answers == _THEIRS.id, answer.kind.concat("") == REJECTION, ~answer.test
        )
        return and_(_THEIRS.status == "done", _THEIRS.set_type == "814", ~rejected)
    acknowledged = exists().where(
        _FILE.id == _OURS.file_id, _FILE.state == "delivered", _FILE.acknowledgment.in_(ACKNOWLEDGED)
    )
    return and_(_OURS.refused.is_(None), ~_IS_REJECTION, acknowledged)
