"""Importing a feed of any kind, as a numbered load. A kind's module is loaded when it is asked for."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from pkgutil import resolve_name

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.progress import Progress
from edi_gateway.feeds.converted import Converted, read_converted
from edi_gateway.feeds.feed import Feed, Options
from edi_gateway.feeds.kept import keep
from edi_gateway.feeds.mapped import apply_mapping
from edi_gateway.feeds.mapping import Mapping, stored_mapping
from edi_gateway.feeds.table import Problem, Row, Table, read_table
from edi_gateway.feeds.tables import Load
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.imports.control_totals import Expected, Tally
from edi_gateway.imports.rejected_rows import RejectedRows
from edi_gateway.market.accounts.customers import load_customer, renumbered
from edi_gateway.market.accounts.former_numbers import present_numbers
from edi_gateway.market.usage.meters import service_named

# In the order of a first load.
KINDS = {
    "cycles": "edi_gateway.imports.cycles:CYCLES",
    "accounts": "edi_gateway.imports.accounts:ACCOUNTS",
    "prices": "edi_gateway.imports.prices:PRICES",
    "standard-offer": "edi_gateway.imports.awards:AWARDS",
    "generators": "edi_gateway.imports.generators:GENERATORS",
    "balances": "edi_gateway.imports.balances:BALANCES",
    "reads": "edi_gateway.imports.reads:READS",
    "payments": "edi_gateway.imports.payments:PAYMENTS",
    "charges": "edi_gateway.imports.charges:CHARGES",
    "rec-proceeds": "edi_gateway.imports.charges:REC_PROCEEDS",
    "intervals": "edi_gateway.imports.intervals:INTERVALS",
    "profiles": "edi_gateway.imports.settlement:PROFILES",
    "losses": "edi_gateway.imports.settlement:LOSSES",
    "system-load": "edi_gateway.imports.settlement:SYSTEM_LOAD",
    "clearing-prices": "edi_gateway.imports.generators:CLEARING_PRICES",
    "iso-costs": "edi_gateway.imports.generators:ISO_COSTS",
}
_ROWS_A_REPORT = 10_000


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
    options: Options | None = None,
    received_at: datetime | None = None,
) -> Imported:
    """Load the good rows in one commit. A dry run does all the same work, and then undoes it.

    `received_at` is for a file that has waited since it came.
    """
    feed = feed_of(kind)
    converted = _convert(gateway, kind, content, name, options or Options())
    rows = converted.csv() if converted else None
    table = read_converted(rows, name, feed.columns) if rows else read_table(content, name, feed.columns)
    warn_of_repeats = _watch_for_repeats(table, feed.repeat)
    finish_progress = _show_progress(table, rows or content, f"rows of {kind} read", gateway.progress)
    with gateway.rehearse() if dry_run else gateway.write() as work:
        tally, earlier = Tally(table, feed.columns), RejectedRows(work, kind, table, feed.columns)
        follow_renumbering(work, table, rejecting=kind == "accounts")
        number = work.load = work.numbers.next("load")
        work.received_at = received_at
        try:
            counts = feed.load(work, table)
        finally:
            work.load = work.received_at = None
        finish_progress()
        tally.finish(expected or Expected())
        if converted:
            tally.finish(Expected(converted.count, converted.total), " as its trailer says")
        warn_of_repeats()
        digest, rejected = hashlib.sha256(content).hexdigest(), table.refused_csv() if table.refused else ""
        is_new = work.first(Load, Load.sha256 == digest) is None
        figures = counts._asdict() | {"refused": table.refused, "total": tally.column and f"{tally.total:f}"}
        made = {"loaded_by": gateway.actor, "loaded_at": work.now, "received_at": received_at}
        work.add(Load, id=number, kind=kind, name=name, sha256=digest, **made, **figures)
        if is_new:
            keep(work, number, "file", content)
        if rows:
            keep(work, number, "rows", rows)
        if rejected:
            keep(work, number, "rejected", rejected.encode())
        earlier.finish(work.all(Load, Load.id == number)[0])
    problems = (converted.warnings if converted else []) + table.problems
    return Imported(*counts, table.refused, problems, rejected, None if dry_run else number)


def _convert(gateway: Gateway, kind: str, content: bytes, name: str, options: Options) -> Converted | None:
    """None if the file is in the feed's own form."""
    feed = feed_of(kind)
    if (options.account or options.meter) and kind != "intervals":
        raise InputError(
            f"only intervals can be loaded for one account or meter, not {kind}", field="account"
        )
    if options.meter and not options.account:
        raise InputError("name the account as well as the meter", field="account")
    if options.cents and not any(column.holds == "dollars" for column in feed.columns):
        raise InputError(f"the {kind} feed has no amount of money to read as cents", field="cents")
    if feed.convert and not options.mapping and (converted := feed.convert(gateway, content, name, options)):
        return converted
    if not any(options):
        return None
    mapping = stored_mapping(gateway.home, options.mapping) if options.mapping else Mapping(kind)
    if mapping.kind != kind:
        raise InputError(f"mapping {mapping.name} is for {mapping.kind}, not {kind}", field="mapping")
    if options.cents and mapping.cents is False:
        raise InputError(f"mapping {mapping.name} says that its amounts are not cents", field="cents")
    constants = mapping.constants | _owner_columns(gateway, options)
    constants |= {"partner": options.partner} if options.partner else {}
    mapping = replace(mapping, cents=options.cents or mapping.cents, constants=constants)
    return apply_mapping(mapping, content, name, feed.columns)


def _owner_columns(gateway: Gateway, options: Options) -> dict[str, str]:
    """For a table of intervals that is loaded for one account. If that has several meters, the file may name them."""
    if not options.account:
        return {}
    with gateway.read() as work:
        customer = load_customer(work, options.account)
    if not options.meter and len(customer.services) != 1:
        return {"account": customer.number}
    return {"account": customer.number, "meter": service_named(customer, options.meter).meter}


def _show_progress(table: Table, content: bytes, job: str, progress: Progress) -> Callable[[], None]:
    """Gives the function that tells of the end. A workbook has no lines to count, so it shows none."""
    lines = 0 if content.startswith(b"PK") else content.count(b"\n")
    if lines < _ROWS_A_REPORT:
        return lambda: None

    def see(row: Row) -> bool:
        if row.number % _ROWS_A_REPORT == 0:
            progress(job, row.number, lines)
        return True

    table.keep_only(see)
    return lambda: progress(job, lines, lines)


def _watch_for_repeats(table: Table, consequence: str | None) -> Callable[[], None]:
    """Gives the function that warns of them, once the feed has rejected those that it cannot take."""
    first: dict[int, int] = {}
    repeats: list[tuple[Row, int]] = []

    def see(row: Row) -> bool:
        if (earlier := first.setdefault(hash(tuple(row.values.items())), row.number)) != row.number:
            repeats.append((row, earlier))
        return True

    def warn() -> None:
        rejected = {row.number for row in table.rejected}
        for row, earlier in repeats:
            if row.number not in rejected:
                table.warn(row, None, f"duplicate: it is the same as row {earlier}, and {consequence}")

    if consequence:
        table.keep_only(see)
    return warn


def follow_renumbering(work: Work, table: Table, *, rejecting: bool = False) -> None:
    """A row with an account's old number is for that account. In the accounts feed, it might be another's."""

    def is_taken(row: Row) -> bool:
        if (former := row.values.get("account", "")) in present:
            (table.refuse if rejecting else table.warn)(row, "account", renumbered(former, present[former]))
            row.values["account"] = present[former]
            return not rejecting
        return True

    if present := present_numbers(work):
        table.keep_only(is_taken)
