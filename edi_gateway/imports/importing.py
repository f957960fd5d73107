"""Importing a feed of any kind. Each kind lives beside the tables it fills, and is loaded when asked for."""

from dataclasses import dataclass, field
from pkgutil import resolve_name

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.feed import Feed
from edi_gateway.feeds.table import Problem, read_table
from edi_gateway.home.gateway import Gateway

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


def feed_of(kind: str) -> Feed:
    if kind not in KINDS:
        raise InputError(f"there is no feed {kind!r}; the kinds are {', '.join(KINDS)}", field="kind")
    feed: Feed = resolve_name(KINDS[kind])
    return feed


def import_feed(gateway: Gateway, kind: str, content: bytes, name: str, *, dry_run: bool = False) -> Imported:
    """Load the good rows in one commit. A dry run does all the same work, and then undoes it."""
    feed = feed_of(kind)
    if feed.convert:
        content = feed.convert(gateway, content, name)
    table = read_table(content, name, feed.columns)
    with gateway.rehearse() if dry_run else gateway.write() as work:
        counts = feed.load(work, table)
    return Imported(*counts, table.refused, table.problems, table.refused_csv() if table.refused else "")
