"""A former supplier's arrears stay for one bill beyond its final bill, then go back to it (EBT Standards)."""

from collections import defaultdict
from datetime import date, timedelta

from sqlalchemy import func, select

from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_timelines
from edi_gateway.market.accounts.tables import SupplyEvent
from edi_gateway.market.accounts.timeline import BEGINNING, CHANGED, Timeline
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.ledger.payments import post_waiting
from edi_gateway.market.ledger.posting import OWED, entries_of, load_ledgers, save_ledgers
from edi_gateway.market.ledger.tables import Entry, Receivable
from partners.profile import STANDARD_OFFER, UTILITY
from stored import col


def hand_back_arrears(gateway: Gateway) -> int:
    """Hand back all whose day has come, and say for how many accounts and suppliers.

    What the customer paid by that day is posted first, so a late run does what one on the day would have done.
    """
    with gateway.write() as work:
        count = 0
        for day, owing in sorted(_by_hand_back_day(work).items()):
            accounts = sorted({account for account, _ in owing})
            post_waiting(work, accounts, day)
            ledgers = load_ledgers(work, accounts)
            for account, supplier in owing:
                ledger = ledgers[account]
                due = [
                    d for d in ledger.debts.values() if d.owner == supplier and d.due and d.due <= work.today
                ]
                count += any(debt.balance for debt in due)
                for debt in due:
                    ledger.post(
                        "handed-back",
                        "owner",
                        "receivable",
                        debt.balance,
                        debt,
                        as_of=max(day, debt.due or day),
                    )
            save_ledgers(work, ledgers.values())
        return count


def _by_hand_back_day(work: Work) -> dict[date, list[tuple[str, str]]]:
    owing = _owing_former_suppliers(work)
    accounts = {account for account, _ in owing}
    timelines, bills = load_timelines(work, accounts), work.grouped(Bill, col(Bill.account), accounts)
    by_day, policy = defaultdict(list), work.settings.billing
    for account, supplier in owing:
        final = _final_bill_date(work, account, timelines[account], supplier, bills[account])
        if final:
            due = _hand_back_day(final, bills[account], policy.hand_back_days)
            if (
                due <= work.today
                and (day := work.calendar.after(due, policy.payments_in_transit_days)) <= work.today
            ):
                by_day[day].append((account, supplier))
    return by_day


def _owing_former_suppliers(work: Work) -> list[tuple[str, str]]:
    event = SupplyEvent
    present = (
        select(col(event.supplier))
        .where(col(event.account) == Receivable.account, col(event.start) <= work.today)
        .where(col(event.withdrawn_at).is_(None), col(event.cause) != CHANGED)
        .order_by(col(event.start).desc(), col(event.sequence).desc())
        .limit(1)
        .scalar_subquery()
    )
    query = select(col(Receivable.account), col(Receivable.owner)).where(
        OWED,
        col(Receivable.owner).not_in((UTILITY, STANDARD_OFFER)),
        col(Receivable.due) <= work.today,
        func.coalesce(present, "") != Receivable.owner,
    )
    return sorted({(account, owner) for account, owner in work.rows(query)})


def _final_bill_date(
    work: Work, account: str, timeline: Timeline, supplier: str, bills: list[Bill]
) -> date | None:
    """That of the first bill to reach its last day. None while that is to come, or the customer is coming back."""
    tenures = timeline.tenures(supplier, BEGINNING)
    if not tenures:  # it had left before the first load: count from then
        return min(entry.posted for entry in entries_of(work, [account], Entry.owner == supplier))
    return min((bill.dated for bill in bills if bill.end >= tenures[-1].end), default=None)


def _hand_back_day(final: date, bills: list[Bill], days_without_a_bill: int) -> date:
    latest = final + timedelta(days=days_without_a_bill)
    return min(
        (bill.due for bill in bills if final < bill.dated <= latest and not bill.replaces), default=latest
    )
