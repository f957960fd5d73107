"""Exports from a cursor. Each reads a table that only grows, in the order of its ids."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import func, select

from edi_gateway.accounting import rows
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.schedule import ExportKind
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import SupplyChange
from edi_gateway.market.billing.printing import batch_page, sheets_of
from edi_gateway.market.billing.tables import Bill, BillEvent
from edi_gateway.market.journal.tables import JournalEntry
from edi_gateway.market.ledger.tables import Entry
from stored import col

PRINT = "print"  # the bills, as pages

_AT_ONCE = 1000


class _Export(NamedTuple):
    table: Any
    headings: Sequence[str]
    rows: Callable[[Work, Any], rows.Rows]
    rows_each: int = 1  # for one row of its table


def _printed(work: Work, events: Sequence[BillEvent]) -> rows.Rows:
    """A bill that is canceled by now is not to be mailed."""
    cursors = {event.bill_id: event.id for event in events if not event.cancel}
    bills = work.among(Bill, col(Bill.id), cursors, col(Bill.cancelled).is_(None))
    ordered = sorted(bills, key=lambda bill: cursors[bill.id])
    return zip((cursors[bill.id] for bill in ordered), sheets_of(work, ordered), strict=True)


EXPORTS: dict[ExportKind, _Export] = {
    "supply": _Export(SupplyChange, rows.SUPPLY, rows.supply),
    "bills": _Export(BillEvent, rows.BILLS, rows.bills),
    "ledger": _Export(Entry, rows.LEDGER, rows.ledger),
    "journal": _Export(JournalEntry, rows.JOURNAL, rows.journal, 2),
    "print": _Export(BillEvent, (), _printed),
}


@dataclass(frozen=True)
class Extract:
    """An export's rows after one cursor, and through another."""

    kind: ExportKind
    after: int
    cursor: int  # the next export starts after it
    more: bool  # a limit left some rows for the next

    @property
    def name(self) -> str:
        ending = "html" if self.kind == PRINT else "csv"
        return f"{self.kind}-{self.after:012d}-{self.cursor:012d}.{ending}"


def read_cursor(text: str | None) -> int:
    if text and not re.fullmatch(r"[0-9]{1,15}", text.strip()):
        raise InputError(
            f"{text!r} is not a cursor; give the `cursor` of the last row you took", field="after"
        )
    return int(text or 0)


def find_extract(gateway: Gateway, kind: ExportKind, after: int = 0, limit: int | None = None) -> Extract:
    """A limit never parts a debit from its credit.

    Workers can commit their ids out of order. So the end is fixed while none is writing, and no row can appear
    behind it later.
    """
    export = EXPORTS[kind]
    ids, each = col(export.table.id), export.rows_each
    with gateway.database.between_writers() as connection:
        last = end = connection.execute(select(func.max(ids))).scalar() or 0
    if after > last * each:
        raise InputError(
            f"the {kind} export ends at cursor {last * each}, so {after} is from another export or gateway, "
            "or from after the backup that this gateway was restored from",
            field="after",
        )
    if limit:
        later = select(ids).where(ids > after // each, ids <= last).order_by(ids)
        with gateway.read() as work:
            found = work.rows(later.offset(max(limit // each, 1) - 1).limit(1))
        end = found[0][0] if found else last
    return Extract(kind, after, end * each, more=end < last)


def text_of(gateway: Gateway, extract: Extract) -> Iterator[str]:
    """In pieces, so that a long one is never in memory whole."""
    if extract.kind == PRINT:
        sheets = (row for some in _rows(gateway, extract) for row in some)
        yield from batch_page(sheets, extract.cursor)
        return
    headings = EXPORTS[extract.kind].headings
    yield (top := to_csv(headings, ()))
    for some in _rows(gateway, extract):
        yield to_csv(headings, some).removeprefix(top)


def _rows(gateway: Gateway, extract: Extract) -> Iterator[list[Any]]:
    export = EXPORTS[extract.kind]
    ids, done, end = (
        col(export.table.id),
        extract.after // export.rows_each,
        extract.cursor // export.rows_each,
    )
    while done < end:
        with gateway.read() as work:
            stored = work.all(export.table, ids > done, ids <= end, limit=_AT_ONCE)
            some: list[Any] = list(export.rows(work, stored))
        yield [row for row in some if row[0] > extract.after]
        done = stored[-1].id if stored else end
