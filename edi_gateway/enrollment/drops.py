"""Drops to standard offer: the supplier's (814-8, 814-12), the customer's, and their fees."""

from datetime import date, timedelta

from sqlalchemy import text

from edi_gateway.accounts.customers import Customer, load_customer, load_customers, save_customers
from edi_gateway.accounts.cycles import Cycles
from edi_gateway.billing.fees import NewFee, charge_fees
from edi_gateway.enrollment import rules
from edi_gateway.enrollment.notices import short_item, tell_of_losses
from edi_gateway.enrollment.request import Request
from edi_gateway.enrollment.tables import SupplyEvent
from edi_gateway.errors import InputError
from edi_gateway.gateway import Gateway
from edi_gateway.ledger.posting import load_ledgers, save_ledgers
from edi_gateway.work import Work
from partners.profile import UTILITY


def answer_drop(request: Request, customer: Customer) -> None:
    work, item, timeline = request.work, request.item, customer.timeline
    rules.require_near(item.effective, work.today)
    day, fee = _when(work, request.batch.cycles, customer, request.notice, item.effective, item.actual_read)
    details = {"fee": fee, "actual_read": item.actual_read, "reference": request.document.reference}
    ended = rules.end_supply(timeline, request.supplier, day, "supplier-drop", **details)
    ends = ended or timeline.tenures(request.supplier, work.today)[-1].end  # it was leaving sooner anyway
    request.answer(customer, short_item(customer, request.supplier, "drop-confirmed", ends))


def answer_cancel(request: Request, customer: Customer) -> None:
    day, losses = rules.cancel_drop(customer.timeline, request.supplier, request.work.today, request.notice)
    request.answer(customer, short_item(customer, request.supplier, "cancel-confirmed", day))
    tell_of_losses(request.work, customer, losses)


def customer_drop(
    gateway: Gateway, account: str, on: date | None = None, *, actual_read: bool = False
) -> rules.Loss:
    """Terms and Conditions 19-D: the customer asks for standard offer. Its supplier gets an 814-7."""
    with gateway.write() as work:
        customer = load_customer(work, account)
        day, fee = _when(work, Cycles(work), customer, work.calendar.notice_day(work.now), on, actual_read)
        ahead = customer.timeline.suppliers_from(day)
        if not ahead:
            raise InputError(f"account {account} has no supplier to drop from {day} on", field="account")
        supplier = min(ahead, key=ahead.__getitem__)
        rules.end_supply(customer.timeline, supplier, day, "customer-drop", fee=fee, actual_read=actual_read)
        loss = rules.Loss(supplier, ahead[supplier])
        tell_of_losses(work, customer, [loss])
        save_customers(work, [customer])
        return loss


def _when(
    work: Work, cycles: Cycles, customer: Customer, notice: date, asked: date | None, actual_read: bool
) -> tuple[date, str | None]:
    """Exhibit A, Off-Cycle Terminations: the date asked for, or the earliest allowed; and the fee it may cost."""
    if actual_read:  # needs no notice; with no date, the meter is read on the next business day
        day = max(asked, work.today) if asked else work.calendar.after(work.today, 1)
    else:
        day = max(asked, notice) if asked else cycles.next_read(customer.account, notice)
    return day, rules.drop_fee(day, work.today, dated=asked is not None, actual_read=actual_read)


def post_drop_fees(gateway: Gateway) -> int:
    """Charge for the off-cycle drops that have taken effect: whoever asked for one pays."""
    with gateway.write() as work:
        due = work.all(SupplyEvent, text("fee IS NOT NULL"), SupplyEvent.start <= work.today, order=["start"])
        if not due:
            return 0
        customers, cycles = load_customers(work, [drop.account for drop in due]), Cycles(work)
        charged = [drop for drop in due if _costs(drop, customers[drop.account], cycles)]
        ledgers = load_ledgers(work, [drop.account for drop in charged if drop.cause == "customer-drop"])
        fees = []
        for drop in charged:
            schedule = work.fees_on(drop.start)
            kind, amount = {
                "off-cycle": ("off-cycle-drop", schedule.off_cycle_termination),
                "actual-read": ("actual-read", schedule.later_transfer),
                "same-day": ("same-day-read", schedule.same_day_transfer),
            }[drop.fee or ""]
            if drop.cause == "customer-drop":
                ledgers[drop.account].charge(
                    UTILITY, "fee", amount, description="Off-cycle change of supplier"
                )
            else:
                fees.append(NewFee(drop.leaver or "", drop.start, kind, amount, drop.account))
        charge_fees(work, fees)
        save_ledgers(work, ledgers.values())
        work.update_all(
            SupplyEvent, [{"account": d.account, "sequence": d.sequence, "fee": None} for d in due]
        )
        return len(charged)


def _costs(drop: SupplyEvent, customer: Customer, cycles: Cycles) -> bool:
    """A drop costs nothing on a regular read date, or if something else had ended the supply first."""
    decided = customer.timeline.event_on(drop.start)
    return (
        decided is not None
        and decided.sequence == drop.sequence
        and customer.timeline.supplier_on(drop.start - timedelta(days=1)) == drop.leaver
        and drop.start not in cycles.dates(customer.account)
    )
