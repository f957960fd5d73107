"""Drops to standard offer: the supplier's (814-8, 814-12), the customer's, and their fees."""

from datetime import date, datetime
from functools import partial

from sqlalchemy import text

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import InputError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer, load_customers, save_customers
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.accounts.tables import SupplyEvent
from edi_gateway.market.accounts.timeline import Event, Timeline
from edi_gateway.market.enrollment import rules
from edi_gateway.market.enrollment.notices import short_item, tell_of_losses
from edi_gateway.market.enrollment.request import Request
from edi_gateway.market.enrollment.retelling import tell_difference
from edi_gateway.market.ledger.posting import load_ledgers, save_ledgers
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from partners.profile import STANDARD_OFFER, UTILITY

CUSTOMERS_FEE = "Off-cycle change of supplier"


def answer_drop(request: Request, customer: Customer) -> None:
    work, item, timeline, supplier = request.work, request.item, customer.timeline, request.supplier
    if rules.too_far(item.effective, work.today):
        raise rules.RefusedError("not-understood")
    unstarted = rules.unstarted_enrollment(timeline, supplier, work.today, item.effective)
    if unstarted and work.settings.accounts.early_drop_withdraws_enrollment:
        _withdraw(request, customer, unstarted)
        return
    received = request.stored.received_at
    day, fee = _when(work, request.batch.cycles, customer, received, item.effective, item.actual_read)
    details = {"fee": fee, "actual_read": item.actual_read, "reference": request.document.reference}
    earlier = rules.pending_drop(timeline, day, work.today)
    if item.actual_read and earlier and (earlier.leaver, earlier.start) == (supplier, day):
        timeline.withdraw([earlier])  # the same drop, now with a read
        timeline.add(day, "supplier-drop", leaver=supplier, **details)
    lost = rules.end_supply(timeline, supplier, day, "supplier-drop", **details)
    ends = lost[0].day if lost else timeline.tenures(supplier, work.today)[-1].end  # it was leaving anyway
    request.answer(customer, short_item(customer, supplier, "drop-confirmed", ends))
    tell_of_losses(work, customer, lost[1:])


def _withdraw(request: Request, customer: Customer, enrollment: Event) -> None:
    """The present supplier stays, and is told so."""
    work, timeline, supplier = request.work, customer.timeline, request.supplier
    request.answer(customer, short_item(customer, supplier, "drop-confirmed", enrollment.start))
    told = timeline.copy()
    told.add(enrollment.start, "supplier-drop")
    timeline.take_back(enrollment)
    timeline.withdraw(rules.left_with_no_cause(timeline, [enrollment]))
    end_departed_suppliers(work, timeline, told)
    tell_difference(work, [customer], {customer.number: told})


def end_departed_suppliers(work: Work, timeline: Timeline, before: Timeline) -> None:
    """A supplier that has left the market gets no days to come back."""
    for supplier, day in rules.losses(timeline, before, work.today):
        exited = (SupplyEvent.leaver == supplier, SupplyEvent.cause == "supplier-exit")
        if work.partner(supplier).profile.status == "suspended" and work.first(SupplyEvent, *exited):
            rules.end_supply(timeline, supplier, day, "supplier-exit")


def answer_cancel(request: Request, customer: Customer) -> None:
    reads_for = partial(request.batch.cycles.reads_for, customer)
    day, losses = rules.cancel_drop(
        customer.timeline, request.supplier, request.work.today, request.notice, reads_for
    )
    request.answer(customer, short_item(customer, request.supplier, "cancel-confirmed", day))
    tell_of_losses(request.work, customer, losses)


def customer_drop(
    gateway: Gateway, account: str, on: date | None = None, *, actual_read: bool = False
) -> rules.Loss:
    """Terms and Conditions 19-D: the customer asks for standard offer. Its supplier gets an 814-7.

    A day in the past is honored, and makes its bill stale.
    """
    with gateway.write() as work:
        customer = load_customer(work, account)
        timeline = customer.timeline
        if rules.too_far(on, work.today):
            raise InputError(f"{on} is over a year away", field="on")
        if on and on < work.today:
            day, fee = on, _fee_in_the_past(work, customer, on, actual_read)
        else:
            day, fee = _when(work, Cycles(work), customer, work.now, on, actual_read)
        details = {"fee": fee, "actual_read": actual_read}
        if ahead := timeline.suppliers_from(day):
            lost = rules.end_supply(
                timeline, min(ahead, key=ahead.__getitem__), day, "customer-drop", **details
            )
            tell_of_losses(work, customer, lost)
            loss = lost[0]
        elif theirs := rules.pending_drop(timeline, day, work.today):
            # The supplier is leaving already. This is kept so that it cannot keep the customer by cancelling.
            same_service = theirs.start == day and (theirs.actual_read or not actual_read)
            timeline.add(day, "customer-drop", leaver=theirs.leaver, **({} if same_service else details))
            loss = rules.Loss(theirs.leaver or "", theirs.start)
        else:
            raise InputError(f"account {account} has no supplier to drop from {day} on", field="account")
        save_customers(work, [customer])
        return loss


def _fee_in_the_past(work: Work, customer: Customer, day: date, actual_read: bool) -> str | None:
    if rules.too_far(work.today, day):
        raise InputError(f"{day} is over a year ago", field="on")
    if not customer.timeline.tenures(customer.timeline.supplier_on(day), work.today) or (
        customer.timeline.supplier_on(day) == STANDARD_OFFER
    ):
        raise InputError(
            f"account {customer.number} was not with its present supplier on {day}; "
            "to take an enrollment back, use `account undo`",
            field="on",
        )
    on_cycle = day in Cycles(work).dates(customer)
    return None if on_cycle else rules.drop_fee(day, work.today, actual_read=actual_read)


def _when(
    work: Work, cycles: Cycles, customer: Customer, received: datetime, asked: date | None, actual_read: bool
) -> tuple[date, str | None]:
    """Exhibit A, Off-Cycle Terminations: the date asked for, or the earliest allowed; and the fee it may cost."""
    calendar, asked_on = work.calendar, maine_date(received)
    if actual_read:  # it needs no notice, but meters are read in business hours (Terms and Conditions 19-C)
        day = max(asked or calendar.after(asked_on, 1), calendar.receipt_day(received), work.today)
    else:
        notice = max(calendar.notice_day(received), work.today)
        if asked is None:
            read = cycles.next_read(customer, notice)
            return min(
                (day for day in _given_dates(cycles, customer, read) if day >= notice), default=read
            ), None
        day = max(asked, notice)
    on_cycle = any(
        day == read or day in _given_dates(cycles, customer, read) for read in cycles.reads_for(customer, day)
    )
    return day, None if on_cycle else rules.drop_fee(day, asked_on, actual_read=actual_read)


def _given_dates(cycles: Cycles, customer: Customer, read: date) -> list[date]:
    """A date that was given out for a read is still that read's, after the read has moved."""
    given = rules.given_for(customer.timeline, read, partial(cycles.reads_for, customer))
    return [event.start for event in given]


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
                ledgers[drop.account].charge(UTILITY, "fee", amount, description=CUSTOMERS_FEE)
            else:
                fees.append(NewFee(drop.leaver or "", drop.start, kind, amount, drop.account))
        charge_fees(work, fees)
        save_ledgers(work, ledgers.values())
        work.update_all(
            SupplyEvent, [{"account": d.account, "sequence": d.sequence, "fee": None} for d in due]
        )
        return len(charged)


def _costs(drop: SupplyEvent, customer: Customer, cycles: Cycles) -> bool:
    """A drop costs nothing if something else ended the supply first, or its day has become a regular read."""
    timeline = customer.timeline
    return (
        timeline.supplier_on(drop.start - DAY) == drop.leaver != timeline.supplier_on(drop.start)
        and timeline.on(drop.start).in_service
        and drop.start not in cycles.dates(customer)
    )
