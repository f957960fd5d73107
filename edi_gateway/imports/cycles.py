"""The `cycles` feed."""

from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed
from edi_gateway.feeds.table import Column, Table
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.cycles import cycle_code
from edi_gateway.market.accounts.tables import CycleRead
from partners.profile import DISTRICTS

_COLUMNS = (
    Column("district", cells.choice(*DISTRICTS), True, "BHD or MPD.", "BHD"),
    Column("cycle", cells.identifier(10), True, "7 and 07 are one cycle.", "07"),
    Column("read_date", cells.day, True, "A scheduled read.", "2022-03-15", ("date",)),
    Column(
        "cancelled", cells.flag, help="Yes takes a date out of the calendar. Dates already given out stand."
    ),
)


def _load(work: Work, table: Table) -> Counts:
    stored = {(read.district, read.cycle, read.read_date) for read in work.all(CycleRead)}
    wanted, loaded, unchanged = set(stored), 0, 0
    for row in table:
        key = (row.values["district"], cycle_code(row.values["cycle"]), row.values["read_date"])
        if (key in wanted) != row.values.get("cancelled", False):
            unchanged += 1
        else:
            wanted ^= {key}
            loaded += 1
    names = ("district", "cycle", "read_date")
    work.add_all(CycleRead, [dict(zip(names, key, strict=True)) for key in wanted - stored])
    for district, cycle, day in stored - wanted:
        work.delete(
            CycleRead, CycleRead.district == district, CycleRead.cycle == cycle, CycleRead.read_date == day
        )
    return Counts(loaded, unchanged)


CYCLES = Feed("The calendar of scheduled meter reads.", _COLUMNS, _load)
