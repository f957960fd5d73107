"""How a document ended: accepted, rejected, or still waiting for its answer. This finds those of one outcome."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from sqlalchemy import Select, and_, exists, func, or_, select, text, true

from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.home.work import Work
from edi_gateway.store.transaction import table_of
from outbound.outbox import QUEUED
from outbound.tables import OutboundDocument, OutboundFile

Outcome = Literal["accepted", "rejected", "waiting"]
OUTCOMES: tuple[Outcome, ...] = ("accepted", "rejected", "waiting")

REJECTION = "814-6"
ACKNOWLEDGED = ("accepted", "partly-refused")
UNACKNOWLEDGED = ("awaited", "overdue")

_THEIRS, _OURS, _FILE = table_of(InboundDocument).c, table_of(OutboundDocument).c, table_of(OutboundFile).c
_FEW = 5000


def rejections_of(requests: list[int]) -> Select[Any, Any, Any]:
    """The request, the partner and the reasons of each 814-6 that answers one of these."""
    answer = and_(_OURS.answers.in_(requests), _OURS.kind.concat("") == REJECTION, ~_OURS.test)
    return select(_OURS.answers, _OURS.partner, _OURS.note).where(answer)


class Match(NamedTuple):
    """Some of the documents that have an outcome."""

    where: Any  # a condition on their table
    few: bool  # so fetch them all, and sort them. Otherwise, read the table from its newest until a page is full
    kind: str | None = None


def of_theirs(work: Work, outcome: Outcome, partner: str | None) -> Iterator[Match]:
    answer = table_of(OutboundDocument).alias().c
    rejected = exists().where(answer.answers == _THEIRS.id, answer.kind.concat("") == REJECTION, ~answer.test)
    if outcome == "accepted":
        yield Match(and_(_THEIRS.status == "done", _THEIRS.set_type == "814", ~rejected), few=False)
    elif outcome == "waiting":
        yield Match(and_(text("status = 'waiting'"), _THEIRS.set_type == "814"), few=True)
    else:
        yield Match(text("status IN ('rejected', 'duplicate')"), few=True)
        sent = [_OURS.kind == REJECTION, *([_OURS.partner.concat("") == partner] if partner else [])]
        if work.rows(select(_OURS.id).where(*sent).offset(_FEW).limit(1)):
            yield Match(rejected, few=False)
        else:
            yield Match(_THEIRS.id.in_(select(_OURS.answers).where(*sent, ~_OURS.test)), few=True)


def of_ours(work: Work, outcome: Outcome, partner: str | None) -> Iterator[Match]:
    delivered, answer = _FILE.state == "delivered", _FILE.acknowledgment
    unrejected = and_(_OURS.refused.is_(None), ~and_(_OURS.kind.concat("") == REJECTION, ~_OURS.test))
    if outcome == "accepted":
        yield _in_files(work, partner, and_(delivered, answer.in_(ACKNOWLEDGED)), unrejected)
    elif outcome == "waiting":
        yield Match(and_(QUEUED, unrejected), few=True)
        yield _in_files(work, partner, or_(~delivered, answer.in_(UNACKNOWLEDGED)), unrejected)
    else:
        yield Match(~_OURS.test, few=False, kind=REJECTION)
        yield Match(text("refused IS NOT NULL"), few=True)
        yield _in_files(work, partner, answer == "refused", true())


def _in_files(work: Work, partner: str | None, which: Any, where: Any) -> Match:
    """A document is no later than its file."""
    files = [which, *([_FILE.partner == partner] if partner else [])]
    documents, latest = work.rows(
        select(func.sum(_FILE.documents), func.max(_FILE.created_at)).where(*files)
    )[0]
    if (documents or 0) <= _FEW:
        return Match(and_(_OURS.file_id.in_(select(_FILE.id).where(*files)), where), few=True)
    held = exists().where(_FILE.id == _OURS.file_id, which)
    return Match(and_(_OURS.created_at <= latest, held, where), few=False)
