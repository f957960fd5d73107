"""Days against reads: every day in service is read, or an exception names it, open or closed with a note."""

from collections.abc import Iterator

from sqlalchemy import func, select

from edi_gateway.audit.progress import account_batches
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customers
from edi_gateway.market.accounts.milestones import WATCHED_FROM, WATCHED_THROUGH
from edi_gateway.market.accounts.tables import Milestone, Review
from edi_gateway.market.billing.watching import MISSING, NO_FINAL_READ, scheduled_between
from edi_gateway.market.usage.gaps import GAP, gaps_in
from edi_gateway.market.usage.missing import closed_unread, unread_accounts
from edi_gateway.market.usage.tables import Read
from stored import col


def problems(work: Work) -> Iterator[str]:
    """Up to the last scheduled read that a run found overdue, and less the accounts that have changed since."""
    first, last = work.get(Milestone, WATCHED_FROM), work.get(Milestone, WATCHED_THROUGH)
    if first is None or last is None:
        return
    changed, named = set(work.distinct(col(Review.account), ~col(Review.done))), _named(work, MISSING)
    for read in scheduled_between(work, first.day, last.day):
        if str(read) not in named and (unread := set(unread_accounts(work, read)) - changed):
            yield f"account {min(unread)} has no read for cycle {read.cycle}'s {read.day}, and no exception says so"
    named = _named(work, NO_FINAL_READ)
    for account, day in closed_unread(work, last.day):
        if f"{account} {day}" not in named and account not in changed:
            yield f"account {account} closed on {day} with no final read, and no exception says so"
    named = _named(work, GAP)
    key, live = col(Read.account), col(Read.status) != "replaced"
    read_again = select(key).where(live).group_by(key).having(func.count() > 1)
    for numbers in account_batches(work, "days between reads", read_again):
        reads = work.grouped(Read, key, numbers, live)
        for number, customer in load_customers(work, set(numbers) - changed).items():
            for gap in gaps_in(customer, reads[number]):
                if gap.end > first.day and str(gap) not in named:
                    yield f"account {number} has no read from {gap.start} to {gap.end}, and no exception says so"


def _named(work: Work, kind: str) -> set[str]:
    seen = OPEN | col(ExceptionItem.closed_by).is_not(None)
    return set(work.distinct(col(ExceptionItem.subject), ExceptionItem.kind == kind, seen))
