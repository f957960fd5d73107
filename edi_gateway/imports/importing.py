"""Importing a feed of any kind, as a numbered load. A kind's module is loaded when it is asked for."""

import hashlib
from dataclasses import dataclass, field
from pkgutil import resolve_name

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.feed import Feed
from edi_gateway.feeds.kept import keep
from edi_gateway.feeds.table import Problem, read_table
from edi_gateway.feeds.tables import Load
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.control_totals import Expected, Tally
from edi_gateway.imports.rejected_rows import RejectedRows

# In the order of a first load.
KINDS = {
    "cycles": "edi_gateway.imports.cycles:CYCLES",
    "accounts": "edi_gateway.imports.accounts:ACCOUNTS",
    "prices": "edi_gateway.imports.prices:PRICES",
    "balances": "edi_gateway.imports.balances:BALANCES",
    "reads": "edi_gateway.imports.reads:READS",
    "payments": "edi_gateway.imports.payments:PAYMENTS",
    "intervals": "edi_gateway.imports.intervals:INTERVALS",
    "profiles": "edi_gateway.imports.settlement:PROFILES",
    "losses": "edi_gateway.imports.settlement:LOSSES",
    "system-load": "edi_gateway.imports.settlement:SYSTEM_LOAD",
}


@dataclass(frozen=True)
class Imported:
    loaded: int
    unchanged: int
    refused: int
    problems: list[Problem]
    refused_rows: str = field(repr=False)  # CSV, ready to fix and load again
    load: int | None = None  # its number, unless nothing was stored


def feed_of(kind: str) -> Feed:
    if kind not in KINDS:
        raise InputError(f"there is no feed {kind!r}; the kinds are {', '.join(KINDS)}", field="kind")
    feed: Feed = resolve_name(KINDS[kind])
    return feed


def import_feed(
    gateway: Gateway,
    kind: str,
    content: bytes,
    name: str,
    *,
    dry_run: bool = False,
    expected: Expected | None = None,
) -> Imported:
    """Load the good rows in one commit. A dry run does all the same work, and then undoes it."""
    feed = feed_of(kind)
    rows = feed.convert(gateway, content, name) if feed.convert else content
    table = read_table(rows, name, feed.columns)
    with gateway.rehearse() if dry_run else gateway.write() as work:
        tally, earlier = Tally(table, feed.columns), RejectedRows(work, kind, table, feed.columns)
        number = work.load = work.numbers.next("load")
        try:
            counts = feed.load(work, table)
        finally:
            work.load = None
        tally.finish(expected or Expected())
        digest, rejected = hashlib.sha256(content).hexdigest(), table.refused_csv() if table.refused else ""
        is_new = work.first(Load, Load.sha256 == digest) is None
        figures = counts._asdict() | {"refused": table.refused, "total": tally.column and f"{tally.total:f}"}
        made = {"loaded_by": gateway.actor, "loaded_at": work.now}
        work.add(Load, id=number, kind=kind, name=name, sha256=digest, **made, **figures)
        if is_new:
            keep(work, number, "file", content)
        if rows != content:
            keep(work, number, "rows", rows)
        if rejected:
            keep(work, number, "rejected", rejected.encode())
        earlier.finish(work.all(Load, Load.id == number)[0])
    return Imported(*counts, table.refused, table.problems, rejected, None if dry_run else number)
