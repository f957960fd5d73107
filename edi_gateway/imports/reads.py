"""The `reads` feed. It stores; the next run bills."""

from datetime import date
from decimal import Decimal
from pkgutil import resolve_name

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, RowError, Undoing, batches
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.home.work import Work
from edi_gateway.market.enrollment.reads_loader import Loader
from edi_gateway.pricing import QUANTITIES

REASONS = ("regular", "final", "disconnect", "correction", "history", "off-cycle")
_QUANTITY = cells.number(3, Decimal(0), Decimal(10**10))

_COLUMNS = (
    Column("account", cells.identifier(30), True, "", "0100001", ("acct",)),
    Column("meter", cells.identifier(30), True, "", "M1001"),
    Column(
        "start",
        cells.boundary_day,
        True,
        "The day of the previous read.",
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
        loader = Loader(work, [row.values for row in rows])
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
                table.warn(row, "reason", f"{cause}; this one is used for those days")
        for gap in loader.save():
            if after := taken.get((gap.account, gap.end)):
                table.warn(after, "start", f"account {gap.account} has no read from {gap.start} to {gap.end}")
        work.flush()
    return Counts(loaded, unchanged)


def _undo(undoing: Undoing) -> None:
    """It needs all of billing, which a day's import should not wait to load."""
    resolve_name("edi_gateway.imports.reads_undo:undo_reads")(undoing)


READS = Feed("Meter reads, to be billed or kept as history.", _COLUMNS, _load, undo=_undo)
