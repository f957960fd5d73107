"""The `cycles` feed."""

from collections.abc import Collection
from datetime import date
from operator import itemgetter
from typing import Any

from sqlalchemy import exists, or_, text

from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, Undoing
from edi_gateway.feeds.overwriting import Overwriter
from edi_gateway.feeds.table import Column, Table
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.cycles import READ_WINDOW, cycle_code
from edi_gateway.market.accounts.milestones import watch_again
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.accounts.tables import STOPS, Account, AccountStatement, CycleRead, SupplyEvent
from edi_gateway.market.billing.tables import Bill
from partners.profile import DISTRICTS
from stored import col

_COLUMNS = (
    Column("district", cells.choice(*DISTRICTS), True, "BHD or MPD.", "BHD"),
    Column("cycle", cells.identifier(10), True, "7 and 07 are one cycle.", "07"),
    Column("read_date", cells.boundary_day, True, "A scheduled read.", "2022-03-15", ("date",)),
    Column(
        "cancelled",
        cells.flag,
        help="Yes removes the date from the calendar. Dates already sent to suppliers do not change.",
        aliases=("canceled",),
    ),
)


def _load(work: Work, table: Table) -> Counts:
    stored = {(read.district, read.cycle, read.read_date) for read in work.all(CycleRead)}
    wanted, loaded, unchanged = set(stored), 0, 0
    for row in table:
        key = _key(row.values)
        if (key in wanted) != row.values.get("cancelled", False):
            unchanged += 1
        else:
            wanted ^= {key}
            loaded += 1
    rows = Overwriter(work, CycleRead)
    rows.store({key: () if key in wanted else None for key in wanted ^ stored}, dict.fromkeys(stored, ()))
    rows.finish()
    watch_again(work, min((day for _, _, day in wanted - stored), default=work.today))
    _review_bills(work, wanted ^ stored)
    return Counts(loaded, unchanged)


def _review_bills(work: Work, changed: Collection[tuple[str, str, date]]) -> None:
    """The calendar decides whether a read at an exchange, a change of rate or a disconnection ends a period."""
    has_changed = or_(
        exists().where(col(AccountStatement.account) == Account.number),
        exists().where(col(SupplyEvent.account) == Account.number, text(STOPS)),
    )
    latest_first = sorted(changed, key=itemgetter(2), reverse=True)
    earliest = {(district, cycle): day - READ_WINDOW for district, cycle, day in latest_first}
    for (district, cycle), since in earliest.items():
        if since < work.today:
            billed = exists().where(col(Bill.account) == Account.number, col(Bill.end) > since)
            where = (Account.district == district, Account.cycle == cycle, has_changed, billed)
            ask_for_review(work, dict.fromkeys(work.distinct(col(Account.number), *where), since))


def _key(values: dict[str, Any]) -> tuple[str, str, date]:
    return values["district"], cycle_code(values["cycle"]), values["read_date"]


def _undo(undoing: Undoing) -> None:
    changed = Overwriter(undoing.work, CycleRead).undo(undoing, _key)
    watch_again(undoing.work, min((day for _, _, day in changed), default=undoing.work.today))
    _review_bills(undoing.work, changed)
    undoing.effects.append("Dates already sent to suppliers do not change.")


CYCLES = Feed("The calendar of scheduled meter reads.", _COLUMNS, _load, undo=_undo)
