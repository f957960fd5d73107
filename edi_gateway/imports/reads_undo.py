"""Taking back a load of reads."""

from collections import defaultdict
from contextlib import suppress
from decimal import Decimal
from operator import attrgetter

from edi_gateway.feeds.feed import RowError, Undoing
from edi_gateway.feeds.kept import voided_by
from edi_gateway.feeds.tables import Load
from edi_gateway.market.accounts.customers import load_customers
from edi_gateway.market.enrollment.reads_loader import parse_read
from edi_gateway.market.undoing.reads import withdraw_reads
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.tables import NOT_WITHDRAWN, Read
from stored import col

_figures = attrgetter("account", "meter", "start", "end", "kwh")


def undo_reads(undoing: Undoing) -> None:
    work = undoing.work
    reads = work.all(Read, Read.load_id == undoing.load, NOT_WITHDRAWN, col(Read.remnant).is_(None))
    undoing.accounts = {read.account for read in reads}
    kwh = tidy(sum((read.kwh for read in reads), Decimal(0)))
    undoing.effects.append(f"Reads withdrawn: {len(reads):,}, for {kwh:,f} kWh.")
    back = voided_by(work, undoing.load, Read) if reads else []
    work.update_all(Read, [{"id": read.id, "withdrawn_at": None} for read in back])
    undoing.effects += withdraw_reads(work, reads, _later_reads(undoing), {read.id for read in back})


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
