"""Taking a load back. Its facts are withdrawn, and the next run issues whatever then differs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.converted import read_converted
from edi_gateway.feeds.feed import Undoing, Wanted
from edi_gateway.feeds.kept import file_of, kept
from edi_gateway.feeds.table import Table, read_table
from edi_gateway.feeds.tables import Load
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.imports.history import find_load
from edi_gateway.imports.importing import feed_of, follow_renumbering, import_feed
from edi_gateway.imports.rejected_rows import REJECTED, await_again, subject_of
from edi_gateway.market.accounts.corrections import note_correction, require_reason
from stored import col


@dataclass(frozen=True)
class Undone:
    load: int
    kind: str
    name: str
    done: bool  # otherwise this is a preview
    accounts: int
    effects: list[str]


def undo_load(gateway: Gateway, number: int, reason: str, *, preview: bool = False) -> Undone:
    """One commit. A preview does all the same work, and then stores none of it."""
    reason = require_reason(reason)
    with gateway.rehearse() if preview else gateway.write() as work:
        load = find_load(work, number)
        if load.undone_at:
            said = f"It was undone on {maine_date(load.undone_at)}, by {load.undone_by}. Nothing more is changed."
            return Undone(number, load.kind, load.name, not preview, 0, [said])
        feed = feed_of(load.kind)
        assert feed.undo is not None
        work.update(Load, Load.id == number, undone_at=work.now, undone_by=gateway.actor, reason=reason)
        undoing = Undoing(work, number, reason, feed, partial(_later_tables, work, load))
        feed.undo(undoing)
        work.clear(REJECTED, [subject_of(number)], "the load was undone")
        await_again(undoing, load.kind)
        _close_what_now_loads(gateway, work, load)
        note_correction(work, undoing.accounts, f"Load {number} of {load.kind} undone", reason)
        return Undone(number, load.kind, load.name, not preview, len(undoing.accounts), undoing.effects)


def _close_what_now_loads(gateway: Gateway, work: Work, undone: Load) -> None:
    """Rows that a later load rejected because of this one have taken effect, so their exception is over."""
    later = (Load.id > undone.id, Load.kind == undone.kind, Load.refused > 0, col(Load.undone_at).is_(None))
    for load in work.all(Load, *later):
        rows = kept(work, load.id, "rejected") or b""
        with suppress(InputError):
            tried = import_feed(gateway, load.kind, rows, load.name, dry_run=True)
            if not (tried.loaded or tried.refused):
                work.clear(
                    REJECTED, [subject_of(load.id)], f"they took effect when load {undone.id} was undone"
                )


def _later_tables(work: Work, undone: Load, wanted: Wanted) -> Iterator[Table]:
    now, columns = work.now, feed_of(undone.kind).columns
    for load in work.all(Load, Load.id > undone.id, Load.kind == undone.kind, col(Load.undone_at).is_(None)):
        if rows := kept(work, load.id, "rows"):
            table = read_converted(rows, load.name, columns)
        else:
            table = read_table(file_of(work, load), load.name, columns)
        follow_renumbering(work, table)
        table.keep_only(lambda row: wanted(row.values))
        work.flush()
        work.load, work.now, work.today = load.id, load.loaded_at, maine_date(load.loaded_at)
        work.received_at = load.received_at
        try:
            yield table
        finally:
            work.received_at = None
            work.load, work.now, work.today = None, now, maine_date(now)
