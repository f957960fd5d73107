"""Finding and showing the files and documents that came in and went out.

Inbound and outbound ones are numbered apart, so each is known by its direction and its id. Lists are newest
first, and are paged by a cursor, so that a late page costs no more than the first.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Generic, Literal, TypeVar

from sqlalchemy import Select, case, false, func, null, or_, select, true

from edi_gateway.basics.clock import from_maine
from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.documents import INBOUND_814, OUTBOUND_814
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


@dataclass(frozen=True)
class Filter:
    direction: Direction | None = None
    partner: str | None = None
    type: str | None = None  # a set, as 814; one kind of it, as 814-4; or, of files, `report`
    account: str | None = None
    since: date | None = None
    until: date | None = None  # that day included
    reference: str | None = None  # of documents alone
    in_files: bool = False  # leave out the documents that are queued, or were withdrawn before they left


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
        return _page(work, wanted, cursor, limit, _matching_documents, document_summaries)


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
    d = (_IN_DOCUMENT if direction == "in" else _OUT_DOCUMENT).c
    facts = (d.partner, d.kind, d.reference, d.account, d.test)
    if direction == "in":
        query = select(d.id, d.received_at, *facts, _INTERCHANGE.c.file_id, d.status)
        query = query.join_from(_IN_DOCUMENT, _INTERCHANGE)
    else:
        f = _OUT_FILE.c
        status = case(
            (d.withdrawn_at.is_not(None), "withdrawn"),
            (d.file_id.is_(None), "queued"),
            (f.state != "delivered", "sending"),
            (or_(d.refused.is_not(None), f.acknowledgment == "refused"), "refused"),
            (f.acknowledgment.in_(("accepted", "partly-refused")), "accepted"),
            else_="delivered",
        )
        query = select(d.id, d.created_at, *facts, d.file_id, status)
        query = query.outerjoin_from(_OUT_DOCUMENT, _OUT_FILE, d.file_id == f.id)
    rows = work.rows(query.where(d.id.in_(_possible(ids))).order_by(d.id))
    return [DocumentSummary(direction, *row) for row in rows]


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
    keys.sort(reverse=True)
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


def _matching_documents(direction: Direction, wanted: Filter) -> Iterator[Select[Any, Any]]:
    d: Any = (_IN_DOCUMENT if direction == "in" else _OUT_DOCUMENT).c
    time_column = "received_at" if direction == "in" else "created_at"
    few = [d[name] == value for name in ("account", "reference") if (value := getattr(wanted, name))]
    if few:  # fetch them first, whatever else the planner would rather use
        its_own = select(
            *(d[name] for name in ("id", time_column, "partner", "kind", "file_id") if name in d)
        ).where(*few)
        d = its_own.cte().prefix_with("MATERIALIZED").c
    # Most kinds of 814 are rare, so the kind's index is the one to use; an expression rules out the partner's.
    partner = d.partner.concat("") if (wanted.type or "").startswith("814") else d.partner
    query = select(d[time_column], d.id).where(*([partner == wanted.partner] if wanted.partner else []))
    if wanted.in_files and direction == "out":
        query = query.where(d.file_id.is_not(None))
    if wanted.type:
        yield from (query.where(d.kind == kind) for kind in _kinds(direction, wanted.type))
    else:
        yield query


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
