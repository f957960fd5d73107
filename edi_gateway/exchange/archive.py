"""Finding and showing the files and documents that came in and went out.

Inbound and outbound ones are numbered apart, so each is known by its direction and its id. Lists are newest
first, and are paged by a cursor, so that a late page costs no more than the first.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from math import ceil, floor
from typing import Any, Generic, Literal, TypeVar

from sqlalchemy import Select, case, false, func, null, or_, select, true

from edi_gateway.basics.clock import from_maine
from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.documents import INBOUND_814, OUTBOUND_814
from edi_gateway.exchange.outcomes import (
    ACKNOWLEDGED,
    REJECTION,
    UNACKNOWLEDGED,
    Match,
    Outcome,
    of_ours,
    of_theirs,
    rejections_of,
)
from edi_gateway.exchange.tables import InboundDocument, InboundFile, InboundInterchange
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.store.transaction import table_of
from outbound.tables import OutboundDocument, OutboundFile

Direction = Literal["in", "out"]
DIRECTIONS: tuple[Direction, ...] = ("in", "out")
MOST_A_PAGE = 1000

_EPOCH = datetime.fromtimestamp(0, UTC)
_MICROSECOND = timedelta(microseconds=1)
_IN_FILE, _INTERCHANGE, _IN_DOCUMENT = (
    table_of(InboundFile),
    table_of(InboundInterchange),
    table_of(InboundDocument),
)
_OUT_FILE, _OUT_DOCUMENT = table_of(OutboundFile), table_of(OutboundDocument)
_NEVER_READ = {"rejected": "its syntax is wrong", "duplicate": "it repeats an earlier request"}
_OF_THEIRS: dict[str, Outcome] = {"waiting": "waiting", "done": "accepted"}
_OF_OURS: dict[str, Outcome] = {"queued": "waiting", "sending": "waiting", "accepted": "accepted"}
_WITH_A_TOTAL = ("810", "820")


@dataclass(frozen=True)
class Filter:
    direction: Direction | None = None
    partner: str | None = None
    type: str | None = None  # a set, as 814; one kind of it, as 814-4; or, of files, `report`
    account: str | None = None
    since: date | None = None
    until: date | None = None  # that day included
    # These are of documents alone.
    reference: str | None = None
    outcome: Outcome | None = None
    least: Decimal | None = None  # of the total of an 810 or an 820
    most: Decimal | None = None
    in_files: bool = False  # leave out those that are queued, or were withdrawn before they left
    cleared: bool = False  # leave out those that were withdrawn, or are held with their ACH file


_ALL = Filter()


@dataclass(frozen=True)
class FileSummary:
    direction: Direction
    id: int
    at: datetime  # received, or made
    partner: str | None  # None: unknown, or several partners' in one file from a VAN
    name: str
    status: str  # in: waiting, held, read. Out: ready, staged, delivered
    type: str | None  # of one sent; None for a report
    control: int | None
    acknowledgment: str | None


@dataclass(frozen=True)
class DocumentSummary:
    direction: Direction
    id: int
    at: datetime
    partner: str
    kind: str
    reference: str | None
    account: str | None
    test: bool
    file_id: int | None  # None while it is queued
    # In: waiting, done, rejected, duplicate, test. Out: queued, withdrawn, sending, delivered, accepted, refused
    status: str
    amount: Decimal | None  # the total of an 810 or an 820; a cancel's is negative
    outcome: Outcome | None  # None: it was withdrawn, is a test request, or needs no answer
    why: str | None  # it was rejected


S = TypeVar("S", FileSummary, DocumentSummary)


@dataclass(frozen=True)
class Page(Generic[S]):
    items: list[S]
    next: str | None  # the cursor of the page after


def list_files(
    gateway: Gateway, wanted: Filter = _ALL, *, cursor: str | None = None, limit: int = 50
) -> Page[FileSummary]:
    with gateway.read() as work:
        return _page(work, wanted, cursor, limit, _matching_files, file_summaries)


def list_documents(
    gateway: Gateway, wanted: Filter = _ALL, *, cursor: str | None = None, limit: int = 50
) -> Page[DocumentSummary]:
    with gateway.read() as work:
        return _page(work, wanted, cursor, limit, partial(_matching_documents, work), document_summaries)


def file_summaries(work: Work, direction: Direction, ids: Sequence[int]) -> list[FileSummary]:
    f = (_IN_FILE if direction == "in" else _OUT_FILE).c
    if direction == "in":
        query = select(f.id, f.received_at, f.partner, f.name, f.status, null(), null(), null())
    else:
        query = select(
            f.id, f.created_at, f.partner, f.name, f.state, f.set_type, f.control, f.acknowledgment
        )
    return [FileSummary(direction, *row) for row in work.rows(query.where(f.id.in_(_possible(ids))))]


def document_summaries(work: Work, direction: Direction, ids: Sequence[int]) -> list[DocumentSummary]:
    return list((_received if direction == "in" else _sent)(work, _possible(ids)))


def _received(work: Work, ids: list[int]) -> Iterator[DocumentSummary]:
    d = _IN_DOCUMENT.c
    query = select(
        d.id,
        d.received_at,
        d.partner,
        d.kind,
        d.reference,
        d.account,
        d.test,
        _INTERCHANGE.c.file_id,
        d.status,
    )
    reasons: dict[int, str] = {}
    for request, partner, note in work.rows(rejections_of(ids)) if ids else ():
        reasons.setdefault(request, _reasons(work, partner, note))
    for row in work.rows(query.join_from(_IN_DOCUMENT, _INTERCHANGE).where(d.id.in_(ids)).order_by(d.id)):
        why = reasons.get(row.id, _NEVER_READ.get(row.status))
        answered = _OF_THEIRS.get(row.status) if row.kind.startswith("814") else None
        values: list[Any] = [*row, None, answered if why is None else "rejected", why]
        yield DocumentSummary("in", *values)


def _sent(work: Work, ids: list[int]) -> Iterator[DocumentSummary]:
    d, f = _OUT_DOCUMENT.c, _OUT_FILE.c
    status = case(
        (d.withdrawn_at.is_not(None), "withdrawn"),
        (d.file_id.is_(None), "queued"),
        (f.state != "delivered", "sending"),
        (or_(d.refused.is_not(None), f.acknowledgment == "refused"), "refused"),
        (f.acknowledgment.in_(ACKNOWLEDGED), "accepted"),
        else_="delivered",
    ).label("status")
    facts = (d.id, d.created_at, d.partner, d.kind, d.reference, d.account, d.test, d.file_id, status)
    query = select(*facts, d.cents, d.note, d.refused, f.acknowledgment)
    query = query.outerjoin_from(_OUT_DOCUMENT, _OUT_FILE, d.file_id == f.id)
    for row in work.rows(query.where(d.id.in_(ids)).order_by(d.id)):
        outcome, why = "waiting" if row.acknowledgment in UNACKNOWLEDGED else _OF_OURS.get(row.status), None
        if row.kind == REJECTION and not row.test:
            outcome, why = "rejected", _reasons(work, row.partner, row.note)
        elif row.refused is not None or row.acknowledgment == "refused":
            outcome, why = "rejected", row.refused or "the partner's 997 rejected its file"
        amount = None if row.cents is None else Decimal(row.cents).scaleb(-2)
        values: list[Any] = [*row[: len(facts)], amount, outcome, why]
        yield DocumentSummary("out", *values)


def _reasons(work: Work, partner: str, note: str | None) -> str:
    """Those of an 814-6, in the partner's own codes."""
    codes = work.codes(partner)
    return "; ".join(
        f"{codes.refusal_code(each)} {codes.refusal_text(each)}" for each in (note or "").split()
    )


def _possible(ids: Sequence[int]) -> list[int]:
    return [each for each in ids if each.bit_length() < 64]


def _page(
    work: Work,
    wanted: Filter,
    cursor: str | None,
    limit: int,
    matching: Callable[[Direction, Filter], Iterator[Select[Any, Any]]],
    summaries: Callable[[Work, Direction, Sequence[int]], list[S]],
) -> Page[S]:
    """`matching` gives queries for (time, id), each of which one index can answer in order."""
    if not 1 <= limit <= MOST_A_PAGE:
        raise InputError(f"limit must be from 1 to {MOST_A_PAGE}", field="limit")
    if wanted.partner:
        work.partner(wanted.partner)
    last = _read_cursor(cursor) if cursor else None
    keys: list[tuple[datetime, Direction, int]] = []
    for direction in [wanted.direction] if wanted.direction else DIRECTIONS:
        for query in matching(direction, wanted):
            at, id_ = query.selected_columns
            query = query.where(*_within(at, wanted)).order_by(at.desc(), id_.desc()).limit(limit + 1)
            if last:
                tie = id_ < last[2] if direction == last[1] else (true() if direction < last[1] else false())
                query = query.where(at <= last[0], or_(at < last[0], tie))
            keys += [(row[0], direction, row[1]) for row in work.rows(query)]
    keys = sorted(set(keys), reverse=True)
    shown = keys[:limit]
    items = [
        item for way in DIRECTIONS for item in summaries(work, way, [i for _, d, i in shown if d == way])
    ]
    items.sort(key=lambda item: (item.at, item.direction, item.id), reverse=True)
    if len(keys) <= limit:
        return Page(items, None)
    moment, way, number = shown[-1]
    return Page(items, f"{(moment - _EPOCH) // _MICROSECOND}-{way}-{number}")


def _read_cursor(cursor: str) -> tuple[datetime, str, int]:
    if not (match := re.fullmatch(r"([0-9]{1,17})-(in|out)-([0-9]{1,18})", cursor)):
        raise InputError("the cursor is not one that a page gave", field="cursor")
    return _EPOCH + int(match[1]) * _MICROSECOND, match[2], int(match[3])


def _within(at: Any, wanted: Filter) -> Iterator[Any]:
    def midnight(day: date, later: int = 0) -> datetime:
        bounded = min(max(day, date(1970, 1, 1)), date(9000, 1, 1))
        return from_maine(datetime.combine(bounded + timedelta(days=later), time()))

    if wanted.since:
        yield at >= midnight(wanted.since)
    if wanted.until:
        yield at < midnight(wanted.until, 1)


def _kinds(direction: Direction, wanted: str) -> list[str]:
    of_814 = (INBOUND_814 if direction == "in" else OUTBOUND_814).values()
    return sorted({"814", *of_814}) if wanted == "814" else [wanted.upper()]


def _matching_documents(work: Work, direction: Direction, wanted: Filter) -> Iterator[Select[Any, Any]]:
    inbound = direction == "in"
    d: Any = (_IN_DOCUMENT if inbound else _OUT_DOCUMENT).c
    at = d.received_at if inbound else d.created_at
    kinds = _kinds(direction, wanted.type) if wanted.type else None
    own = [d[name] == value for name in ("account", "reference") if (value := getattr(wanted, name))]
    where = [*own]
    if wanted.in_files and not inbound:
        where.append((d.file_id + 0).is_not(None))  # the sum keeps the planner off the index of files
    if wanted.cleared and not inbound:
        where += [d.withdrawn_at.is_(None), d.held.is_not(True)]
    if by_amount := wanted.least is not None or wanted.most is not None:
        if inbound:
            return
        kinds = [kind for kind in _WITH_A_TOTAL if kind in (kinds or _WITH_A_TOTAL)]
        where += [] if wanted.least is None else [d.cents >= ceil(wanted.least * 100)]
        where += [] if wanted.most is None else [d.cents <= floor(wanted.most * 100)]
    find = of_theirs if inbound else of_ours
    for match in find(work, wanted.outcome, wanted.partner) if wanted.outcome else [Match(true(), few=False)]:
        few, its_kinds = match.few or own, kinds
        if match.kind:
            its_kinds = [match.kind] if kinds is None or match.kind in kinds else []
        # The kind's index has the amounts, and most kinds of 814 are rare. An expression rules an index out.
        by_kind = few or by_amount or any(kind.startswith("814") for kind in its_kinds or ())
        query = select(at, d.id).where(*where, match.where)
        if wanted.partner:
            query = query.where((d.partner.concat("") if by_kind else d.partner) == wanted.partner)
        if few:  # fetch them first, whatever else the planner would rather use
            query = query if its_kinds is None else query.where(d.kind.concat("").in_(its_kinds))
            yield select(*query.cte().prefix_with("MATERIALIZED").c)
        else:
            yield from [query] if its_kinds is None else (query.where(d.kind == kind) for kind in its_kinds)


def _matching_files(direction: Direction, wanted: Filter) -> Iterator[Select[Any, Any]]:
    inbound = direction == "in"
    f, d = (_IN_FILE.c, _IN_DOCUMENT.c) if inbound else (_OUT_FILE.c, _OUT_DOCUMENT.c)
    query = select(f.received_at if inbound else f.created_at, f.id)
    holders = (
        select(_INTERCHANGE.c.file_id).join_from(_IN_DOCUMENT, _INTERCHANGE) if inbound else select(d.file_id)
    )
    if wanted.partner:
        query = query.where(f.partner == wanted.partner)
    if wanted.account:
        query = query.where(f.id.in_(holders.where(d.account == wanted.account)))
    if wanted.type == "report":
        query = query.where(false() if inbound else f.control.is_(None))
    elif wanted.type:
        set_type = wanted.type.upper().partition("-")[0]
        if not inbound:
            query = query.where(f.set_type == set_type)
        if inbound or set_type != wanted.type.upper():
            (holder,) = holders.selected_columns
            kind = func.upper(d.kind).in_(
                _kinds(direction, wanted.type)
            )  # so that the file's index is the one used
            query = query.where(holders.where(holder == f.id, kind).exists())
    yield query
