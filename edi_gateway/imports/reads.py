"""The `reads` feed. It stores; the next run bills."""

from collections import defaultdict
from contextlib import suppress
from datetime import date
from decimal import Decimal
from operator import attrgetter

from sqlmodel import col

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, RowError, Undoing, batches
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.feeds.tables import Load
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customers
from edi_gateway.market.enrollment.reads_loader import Loader, parse_read
from edi_gateway.market.undoing.reads import withdraw_reads
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.tables import NOT_WITHDRAWN, Read
from edi_gateway.pricing import QUANTITIES

REASONS = ("regular", "final", "disconnect", "correction", "history", "off-cycle")
_QUANTITY = cells.number(3, Decimal(0), Decimal(10**10))
_figures = attrgetter("account", "meter", "start", "end", "kwh")

_COLUMNS = (
    Column("account", cells.identifier(30), True, "", "0100001", ("acct",)),
    Column("meter", cells.identifier(30), True, "", "M1001"),
    Column(
        "start",
        cells.boundary_day,
        True,
        "The day of the read before.",
        "2022-03-15",
        ("from", "period start"),
    ),
    Column(
        "end",
        cells.boundary_day,
        True,
        "The day of this read.",
        "2022-04-14",
        ("to", "period end", "read date"),
    ),
    Column(
        "kwh",
        _QUANTITY,
        False,
        "Needed, unless the rate deems it (street lights).",
        "900",
        ("usage", "total kwh"),
    ),
    *(
        Column(name, _QUANTITY, help="Where the rate or the price needs it.")
        for name in QUANTITIES
        if name != "kwh"
    ),
    Column("generated_kwh", _QUANTITY, help="Sent to the grid, under net billing."),
    Column("estimated", cells.flag),
    Column("reason", cells.choice(*REASONS), help=f"{', '.join(REASONS)}. The first is the default."),
    Column(
        "rate", cells.identifier(30), help="The delivery rate to bill on, where it is not the service's own."
    ),
)


def _load(work: Work, table: Table) -> Counts:
    if "kwh" not in table.present:
        raise InputError(f"{table.name} has no column kwh; add it, or rename the column that holds it")
    loaded = unchanged = 0
    for rows in batches(table, 10_000):
        loader = Loader(
            work, {row.values["account"] for row in rows}, min(row.values["start"] for row in rows)
        )
        taken: dict[tuple[str, date], Row] = {}
        for row in sorted(rows, key=lambda row: row.values.get("reason") == "correction"):
            try:
                placed = loader.take(row.values)
            except RowError as error:
                table.refuse(row, error.column, error.cause)
                continue
            if placed is None:
                unchanged += 1
                continue
            loaded, read = loaded + 1, placed.new[0]
            taken[read.account, read.start] = row
            if read.end > work.today and read.status == "waiting":
                table.warn(row, "end", f"{read.end} is still to come; the read waits until then")
            if read.reason == "correction" and not placed.changed:
                cause = f"account {read.account} has no read from {read.start} to {read.end} to correct yet"
                table.warn(row, "reason", f"{cause}; this one stands for those days")
        for gap in loader.save():
            if after := taken.get((gap.account, gap.end)):
                table.warn(after, "start", f"account {gap.account} has no read from {gap.start} to {gap.end}")
        work.flush()
    return Counts(loaded, unchanged)


def _undo(undoing: Undoing) -> None:
    work = undoing.work
    reads = work.all(Read, Read.load_id == undoing.load, NOT_WITHDRAWN, col(Read.remnant).is_(None))
    undoing.accounts = {read.account for read in reads}
    kwh = tidy(sum((read.kwh for read in reads), Decimal(0)))
    undoing.effects.append(f"Reads withdrawn: {len(reads):,}, for {kwh:,f} kWh.")
    undoing.effects += withdraw_reads(work, reads, _later_reads(undoing))


def _later_reads(undoing: Undoing) -> dict[str, list[Read]]:
    """Those of the same accounts, less any that a person has voided since."""
    work, later = undoing.work, defaultdict[str, list[Read]](list)
    live_loads = work.distinct(col(Load.id), Load.kind == "reads", col(Load.undone_at).is_(None))
    withdrawn = work.among(Read, col(Read.account), undoing.accounts, ~NOT_WITHDRAWN)
    voided = {_figures(read) for read in withdrawn if read.load_id is None or read.load_id in live_loads}
    for table in undoing.later(lambda values: values["account"] in undoing.accounts):
        rows = sorted(table, key=lambda row: row.values.get("reason") == "correction")
        customers = load_customers(work, {row.values["account"] for row in rows})
        for row in rows:
            with suppress(RowError):
                read = parse_read(work, customers[row.values["account"]], row.values)
                later[read.account] += [] if _figures(read) in voided else [read]
    return later


READS = Feed("Meter reads, to be billed or kept as history.", _COLUMNS, _load, undo=_undo)
