"""A drop with an actual read needs someone to read the meter, so it is an exception until that read is in."""

from datetime import date

from sqlalchemy import text

from edi_gateway.basics.business_days import DAY
from edi_gateway.home.exceptions import Trouble, open_subjects
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.tables import SupplyEvent
from edi_gateway.market.usage.tables import Read
from stored import col

_KIND = "actual-read-due"
_FIX = (
    "Have the meter read that day, and record it with `account actual-read`. "
    "If the period is billed without it, usage is prorated and the fee should be credited."
)


def watch_actual_reads(gateway: Gateway) -> int:
    """Say how many are due. Call it before `post_drop_fees`, since a drop is found by its unposted fee."""
    with gateway.write() as work:
        drops = work.all(SupplyEvent, text("fee IS NOT NULL"), SupplyEvent.actual_read, order=["start"])
        subjects = {f"{drop.account} {drop.start}" for drop in drops}
        subjects |= set(open_subjects(work, _KIND))
        days = {subject: subject.rsplit(" ", 1) for subject in sorted(subjects)}
        customers = load_customers(work, [account for account, _ in days.values()])
        reads = work.grouped(Read, col(Read.account), customers, Read.status != "replaced")
        for subject, (account, day) in days.items():
            if meters := _unread(customers[account], reads[account], date.fromisoformat(day)):
                cause = f"account {account} leaves its supplier on {day} with an actual read of {meters}"
                work.flag(Trouble(_KIND, subject, cause, _FIX, account=account))
                subjects.remove(subject)
        work.clear(_KIND, subjects, "the read is in, or is no longer needed")
        return len(days) - len(subjects)


def _unread(customer: Customer, reads: list[Read], day: date) -> str:
    timeline = customer.timeline
    if not any(event.actual_read and event.start == day for event in timeline.events):
        return ""
    read = {customer.line_of(each.meter, each.start) for each in reads if each.end == day}
    services = customer.facts.on(day - DAY).services
    return ", ".join(service.meter for service in services if service.line not in read)
