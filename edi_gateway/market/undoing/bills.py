"""Canceling a bill with no rebill, and billing it after all."""

from collections.abc import Collection

from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import note_correction, require_reason
from edi_gateway.market.billing import troubles
from edi_gateway.market.billing.run import current_bill, rebill, settle_accounts
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.usage.overlaps import first_status
from edi_gateway.market.usage.quantities import kind_of
from edi_gateway.market.usage.tables import Read
from stored import col


def cancel_bill(gateway: Gateway, bill_id: int, reason: str) -> list[str]:
    """Its reads become history, which counts in settlement and is not billed. Give the bills canceled.

    Where one read spans two customers, the other customer's bill goes with it.
    """
    reason = require_reason(reason)
    with gateway.write() as work:
        bill = current_bill(work, bill_id)
        own, reads = (Bill.account == bill.account, col(Bill.cancelled).is_(None)), _reads_of(work, bill)
        before = {each.id for each in work.all(Bill, *own)}
        work.update_all(Read, [{"id": read.id, "status": "history"} for read in reads])
        settle_accounts(work, [bill.account], forced=[bill])
        troubles.watch_stale_bills(work)
        name = bill_reference(bill.id)
        cause = f"account {bill.account}'s usage from {bill.start} to {bill.end} is not billed: {name} was canceled"
        work.flag(
            Trouble(
                troubles.ASIDE,
                name,
                cause,
                f"To bill it after all: `bill rebill {name}`.",
                account=bill.account,
            )
        )
        work.flush()
        work.clear(troubles.ASIDE, [name], f"{reason} ({gateway.actor})")
        note_correction(work, [bill.account], f"Bill {name} canceled, with no rebill", reason)
        return [bill_reference(each) for each in sorted(before - {each.id for each in work.all(Bill, *own)})]


def bill_again(gateway: Gateway, bill_id: int) -> int:
    """Issue a bill again, also one that was canceled with no rebill. Say how many bills that made."""
    with gateway.write() as work:
        bill = work.get(Bill, bill_id)
        where = (
            (Read.account == bill.account, Read.bill_id == bill_id, Read.status == "history") if bill else ()
        )
        if not (bill and (reads := work.all(Read, *where))):
            return rebill(gateway, bill_id)
        work.update_all(
            Read, [{"id": r.id, "status": first_status(kind_of(r)), "bill_id": None} for r in reads]
        )
        return settle_accounts(work, [bill.account])


def forgone_bills(work: Work, accounts: Collection[str]) -> set[int]:
    """Those that were canceled with no rebill. Once their reads are corrected, only the exception says so."""
    noted = work.among(
        ExceptionItem, col(ExceptionItem.account), accounts, ExceptionItem.kind == troubles.ASIDE
    )
    names = {item.subject: item.account for item in noted}
    bills = work.among(Bill, col(Bill.account), set(names.values()))
    return {bill.id for bill in bills if bill_reference(bill.id) in names}


def _reads_of(work: Work, bill: Bill) -> list[Read]:
    """With any correction of them that waits. A read that spans two customers names only the later bill."""
    live = work.all(Read, Read.account == bill.account, col(Read.status).not_in(("replaced", "history")))
    within = [read for read in live if read.start < bill.end and bill.start < read.end]
    named = [
        read
        for read in within
        if read.bill_id == bill.id or (read.reason == "correction" and not read.bill_id)
    ]
    return named or within
