"""The reads of one day, counted by account at the end of each run. What a read became changes, so the count is kept.

A scheduled read is due on its date. An account that lacks it is due again each day, until the read comes or a
person closes the exception for it.
"""

import json
import zlib
from collections.abc import Collection, Mapping
from datetime import date

from sqlalchemy import bindparam, func, select

from edi_gateway.audit.tables import DayReads
from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.money import ZERO
from edi_gateway.home.exceptions import open_of_kind, open_subjects
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customers
from edi_gateway.market.accounts.cycles import READ_WINDOW
from edi_gateway.market.accounts.former_numbers import present_numbers
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.billing.records import WAITING
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.billing.troubles import HELD
from edi_gateway.market.billing.watching import MISSING, scheduled_between, scheduled_of
from edi_gateway.market.usage.missing import (
    Scheduled,
    first_load_day,
    is_due,
    leaving_cycle,
    overdue_through,
    unread_accounts,
)
from edi_gateway.market.usage.tables import Read
from stored import col

Listed = Mapping[str, Collection[str]]  # the accounts for each scheduled read, or for "" if none applies

# Each with its bill's id, if that bill is really there.
_READS_NEAR = (
    select(col(Read.account), col(Read.status), col(Bill.id))
    .outerjoin(Bill, col(Bill.id) == Read.bill_id)
    .where(
        col(Read.end) >= bindparam("near"), col(Read.start) < bindparam("day"), col(Read.status) != "replaced"
    )
)


def accounts_of(row: DayReads | None) -> Listed:
    listed: Listed = json.loads(zlib.decompress(row.accounts)) if row else {}
    return listed


def store_reads(work: Work) -> None:
    due, missing, arrived, billed, waiting = {}, {}, set[str](), set[str](), set[str]()
    overdue, flagged = overdue_through(work, work.today), open_subjects(work, MISSING)
    loaded = first_load_day(work)
    for scheduled, accounts in _to_count(work, overdue, loaded).items():
        read, history = set[str](), set[str]()
        days = {"near": scheduled.day - READ_WINDOW, "day": scheduled.day}
        for account, status, bill_id in work.matching(_READS_NEAR, col(Read.account), accounts, **days):
            (history if status == "history" else read).add(account)
            if status in ("waiting", "held", "aside"):
                waiting.add(account)
            elif bill_id and status != "history":
                billed.add(account)
        unread = set(unread_accounts(work, scheduled, accounts))
        others = load_customers(work, accounts - read - history - unread).values()
        expected = read | unread | {each.number for each in others if is_due(each, scheduled, loaded)}
        if scheduled.day <= overdue and str(scheduled) not in flagged:  # a person has closed it
            expected, unread = expected - unread, set()
        due[str(scheduled)], missing[str(scheduled)] = expected, unread
        arrived |= read & expected

    holds = open_of_kind(work, HELD)
    held = {hold.account or "" for hold in holds}
    at_work = set(work.distinct(col(Read.account), WAITING, Read.end <= work.today))
    issued = select(col(Bill.account), col(Bill.cancelled)).where(col(Bill.dated) == work.today)
    billed_today = {account for account, canceled in work.rows(issued) if not canceled}
    received = arrived.difference(*missing.values())
    counted = received | held | at_work | billed_today
    waiting = ((waiting | at_work) & counted) - held
    figures: dict[str, Listed] = {
        "reads-due": due,
        "reads-received": {"": received},
        "reads-missing": missing,
        "reads-other": {"": counted - received},
        "reads-billed": {"": ((billed | billed_today) & counted) - held - waiting},
        "reads-held": {"": held},
        "reads-waiting": {"": waiting},
    }
    dollars = {"reads-held": sum((hold.amount or ZERO for hold in holds), ZERO)}
    rows = [
        {
            "day": work.today,
            "figure": figure,
            "count": count,
            "amount": dollars.get(figure),
            "accounts": packed,
        }
        for figure, listed in figures.items()
        for count, packed in [_pack(listed)]
        if count or figure == "reads-missing"  # that one marks the day as counted
    ]
    work.delete(DayReads, DayReads.day == work.today)
    work.add_all(DayReads, rows)


def _to_count(work: Work, overdue: date, home_loaded: date) -> dict[Scheduled, set[str]]:
    """The cycles scheduled since the last day that was counted, and the accounts that were missing then.

    An exception that counts more than those has found a read that came and was taken back.
    """
    earlier = (DayReads.day < work.today, DayReads.figure == "reads-missing")
    last = work.first(DayReads, *earlier, order=[col(DayReads.day).desc()])
    present = present_numbers(work)
    found = {
        scheduled_of(subject): {present.get(account, account) for account in accounts}
        for subject, accounts in accounts_of(last).items()
    }
    for each in scheduled_between(work, last.day if last else overdue - DAY, work.today):
        loaded = func.coalesce(col(Account.first_loaded), home_loaded) < each.day
        in_cycle = (Account.cycle == each.cycle, Account.district == each.district)
        found[each] = set(work.distinct(col(Account.number), *in_cycle, loaded)) | leaving_cycle(work, each)
    first_counted = work.rows(select(func.min(col(DayReads.day))))[0][0] or work.today
    for item in open_of_kind(work, MISSING):
        each = scheduled_of(item.subject)
        if each.day >= first_counted and (item.items or 0) > len(found.get(each, ())):
            found[each] = set(unread_accounts(work, each)).union(found.get(each, ()))
    return found


def _pack(listed: Listed) -> tuple[int, bytes]:
    text = json.dumps({subject: sorted(accounts) for subject, accounts in listed.items() if accounts})
    return len(set[str]().union(*listed.values())), zlib.compress(text.encode(), 1)
