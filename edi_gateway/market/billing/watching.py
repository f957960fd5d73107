"""The exceptions for what did not come. Each closes when its read does, and stays closed if a person closes it."""

from dataclasses import dataclass
from datetime import date, timedelta

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.clock import maine_date
from edi_gateway.home.exceptions import OPEN, Trouble, open_of_kind, open_subjects
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.milestones import WATCHED_FROM, WATCHED_THROUGH, set_milestone
from edi_gateway.market.accounts.tables import CycleRead, FormerNumber, Milestone
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.billing import troubles
from edi_gateway.market.billing.records import WAITING
from edi_gateway.market.usage.missing import (
    Scheduled,
    closed_unread,
    first_load_day,
    overdue_through,
    unread_accounts,
)
from edi_gateway.market.usage.quantities import read_subject, tidy
from edi_gateway.market.usage.tables import Read
from stored import col

MISSING, NO_FINAL_READ, READ_WAITING = "reads-missing", "final-read-missing", "read-waiting"

_BEFORE_AN_UPGRADE = timedelta(days=45)  # how far a home from the first release is looked back over
_ACCOUNTS_NAMED = 20


@dataclass(frozen=True)
class MissingRead:
    district: str
    cycle: str
    due: date
    account: str


def watch_reads(gateway: Gateway) -> int:
    """Say how many of these exceptions stand."""
    with gateway.write() as work:
        through = overdue_through(work, work.today)
        return (
            work.flag_only(MISSING, _missing(work, through), "the reads have come, or are not due")
            + work.flag_only(
                NO_FINAL_READ, _closed(work, through), "the read has come, or the account is open"
            )
            + work.flag_only(READ_WAITING, _waiting(work), "it is billed, or withdrawn")
        )


def missing_reads(gateway: Gateway, subject: str | None = None) -> list[MissingRead]:
    """Those of one exception, or of all that are open."""
    with gateway.read() as work:
        reads = sorted(map(scheduled_of, [subject] if subject else open_subjects(work, MISSING)))
        return [MissingRead(*read, account) for read in reads for account in unread_accounts(work, read)]


def scheduled_between(work: Work, after: date, through: date) -> list[Scheduled]:
    rows = work.all(CycleRead, CycleRead.read_date > after, CycleRead.read_date <= through)
    return [Scheduled(row.district, row.cycle, row.read_date) for row in rows]


def scheduled_of(subject: str) -> Scheduled:
    district, _, rest = subject.partition(" ")
    cycle, _, day = rest.rpartition(" ")
    return Scheduled(district, cycle, date.fromisoformat(day))


def _missing(work: Work, through: date) -> list[Trouble]:
    """A scheduled date is looked at when it falls overdue, and then for as long as its exception is open."""
    if (loaded := first_load_day(work)) == date.max:
        return []
    if (watched := work.get(Milestone, WATCHED_THROUGH)) is None:
        set_milestone(
            work, WATCHED_FROM, after := work.today - _BEFORE_AN_UPGRADE if loaded == BEGINNING else loaded
        )
    else:
        after = watched.day
    set_milestone(work, WATCHED_THROUGH, max(after, through))
    still_open = {scheduled_of(item.subject): _all_named(work, item) for item in open_of_kind(work, MISSING)}
    first = min((each.day for each in still_open), default=date.max)
    among = {
        each: still_open[each]
        for each in scheduled_between(work, first - DAY, date.max)
        if each in still_open
    }
    among |= dict.fromkeys(scheduled_between(work, after, through))
    found = []
    for read in sorted(among):
        if unread := unread_accounts(work, read, among[read]):
            count, more = len(unread), len(unread) - _ACCOUNTS_NAMED
            cause = (
                f"{count:,} {'account' if count == 1 else 'accounts'} of {read.district} cycle {read.cycle} "
                f"{'has' if count == 1 else 'have'} no read for the period up to {read.day}: "
                f"{', '.join(unread[:_ACCOUNTS_NAMED])}{f', and {more:,} more' if more > 0 else ''}"
            )
            fix = "Load the reads, or estimates. If none is to come, close this. `read missing` lists every account."
            found.append(Trouble(MISSING, str(read), cause, fix, items=count))
    return found


def _all_named(work: Work, item: ExceptionItem) -> list[str] | None:
    """The accounts of an open exception, if it names them all. Whatever can add another calls `watch_again`."""
    named = item.cause.partition(": ")[2].split(", ")
    if len(named) != item.items or len(named) > _ACCOUNTS_NAMED:
        return None
    return named + [former.account for former in work.among(FormerNumber, col(FormerNumber.number), named)]


def _closed(work: Work, through: date) -> list[Trouble]:
    fix = "Load its final read. If there was no usage, close this."
    return [
        Trouble(
            NO_FINAL_READ,
            f"{n} {day}",
            f"account {n} went out of service on {day}, and has no read up to that day",
            fix,
            account=n,
            items=1,
        )
        for n, day in closed_unread(work, through)
    ]


def _waiting(work: Work) -> list[Trouble]:
    """One that no other exception explains is part of a period whose other reads have not come."""
    days, found = work.settings.controls.waiting_read_days, []
    kinds = col(ExceptionItem.kind).in_((troubles.UNBILLED, troubles.HELD, "account-failed"))
    explained = set(work.distinct(col(ExceptionItem.account), kinds, OPEN))
    fix = "It is billed when the rest of its period is read. If that is not yet due, close this."
    for read in work.all(Read, WAITING, order=["account"]):
        since = maine_date(read.loaded_at)
        if read.account not in explained and work.calendar.after(since, days) <= work.today:
            cause = (
                f"the {tidy(read.kwh):,f} kWh of meter {read.meter} on account {read.account}, from {read.start} to "
                f"{read.end}, have waited since {since} and are not billed"
            )
            found.append(Trouble(READ_WAITING, read_subject(read), cause, fix, account=read.account, items=1))
    return found
