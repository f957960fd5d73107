"""A former supplier's arrears stay for one bill beyond its final bill, then go back to it (EBT Standards)."""

from datetime import date, timedelta

from sqlalchemy import func, select
from sqlmodel import col

from edi_gateway.accounts.customers import load_timelines
from edi_gateway.billing.tables import Bill
from edi_gateway.enrollment.tables import SupplyEvent
from edi_gateway.enrollment.timeline import BEGINNING, CHANGED, Timeline
from edi_gateway.gateway import Gateway
from edi_gateway.ledger.account_ledger import Ledger
from edi_gateway.ledger.posting import OWED, load_ledgers, save_ledgers
from edi_gateway.ledger.tables import Receivable
from edi_gateway.work import Work
from partners.profile import STANDARD_OFFER, UTILITY


def hand_back_arrears(gateway: Gateway) -> int:
    """Say for how many accounts and suppliers that was done."""
    with gateway.write() as work:
        owing = _owing_former_suppliers(work)
        accounts = {account for account, _ in owing}
        timelines = load_timelines(work, accounts)
        bills = work.grouped(Bill, col(Bill.account), accounts)
        ledgers, count = load_ledgers(work, accounts, whole=accounts), 0
        for account, supplier in owing:
            ledger = ledgers[account]
            final = _final_bill_date(timelines[account], ledger, supplier, bills[account])
            if (
                final
                and _hand_back_day(final, bills[account], work.settings.billing.hand_back_days) <= work.today
            ):
                count += 1
                for debt in ledger.debts.values():
                    if debt.owner == supplier and debt.due and debt.due <= work.today:
                        ledger.post("handed-back", "owner", "receivable", debt.balance, debt)
        save_ledgers(work, ledgers.values())
        return count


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


def _final_bill_date(timeline: Timeline, ledger: Ledger, supplier: str, bills: list[Bill]) -> date | None:
    """That of the first bill to reach its last day. None while that is to come, or the customer is coming back."""
    tenures = timeline.tenures(supplier, BEGINNING)
    if not tenures:  # it had left before the first load: count from then
        return min(entry.posted for entry in ledger.stored if entry.owner == supplier)
    return min((bill.dated for bill in bills if bill.end >= tenures[-1].end), default=None)


def _hand_back_day(final: date, bills: list[Bill], days_without_a_bill: int) -> date:
    latest = final + timedelta(days=days_without_a_bill)
    return min(
        (bill.due for bill in bills if final < bill.dated <= latest and not bill.replaces), default=latest
    )
