"""Accounts going out of service and coming back."""

from datetime import date
from typing import Literal

from sqlmodel import col

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.errors import InputError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer, save_customers
from edi_gateway.market.accounts.timeline import OUT_OF_SERVICE, Terms
from edi_gateway.market.enrollment import pending_orders, rules
from edi_gateway.market.enrollment.notices import tell_of_losses
from edi_gateway.market.enrollment.tables import PendingOrder
from edi_gateway.market.usage.tables import Read

Cause = Literal["disconnected", "closed"]


def stop_service(work: Work, customer: Customer, day: date, cause: Cause, *, has_read: bool) -> None:
    """With a read in hand the final 810 tells the supplier (Exhibit A); without one, an 814-7 does, now."""
    timeline = customer.timeline
    if has_read and any(e.start == day and e.cause in OUT_OF_SERVICE for e in timeline.events):
        return  # it is the read of a stop that is on record, and perhaps of one that was over the same day
    billed = rules.Loss(timeline.supplier_on(day - DAY), day) if has_read else None
    lost = rules.take_out_of_service(timeline, day, cause)
    tell_of_losses(work, customer, [loss for loss in lost if loss != billed])
    if not rules.stays_in_service(timeline, work.today):
        pending_orders.cancel_upgrade(work, customer)


def start_service(work: Work, customer: Customer, day: date, order: PendingOrder | None) -> None:
    """Exhibit A: reconnection is on standard offer, unless a pending service order says otherwise."""
    if not customer.timeline.on(day).in_service:
        customer.timeline.add(day, "reconnected")
    if order:
        pending_orders.fulfil(work, customer, order, day)


def deactivate(gateway: Gateway, account: str, cause: Cause, on: date | None = None) -> date:
    with gateway.write() as work:
        customer, day = load_customer(work, account), on or work.today
        require_unbilled_day(work, customer, day)
        if day > work.today:
            raise InputError(f"{day} is still to come; record it on the day", field="on")
        if not customer.timeline.on(work.today).in_service:
            raise InputError(f"account {account} is already out of service", field="account")
        if (resumed := rules.resumed_after(customer.timeline, day)) and resumed <= work.today:
            raise InputError(f"account {account} came into service on {resumed}, after {day}", field="on")
        stop_service(work, customer, day, cause, has_read=False)
        save_customers(work, [customer])
        return day


def activate(gateway: Gateway, account: str, on: date | None = None) -> Terms:
    """Energize an account, or complete its upgrade."""
    with gateway.write() as work:
        customer, day = load_customer(work, account), on or work.today
        order = pending_orders.orders_for(work, [account]).get(account)
        present = customer.timeline.on(work.today)
        if present.in_service and order is None:
            raise InputError(f"account {account} is already in service", field="account")
        if day > work.today:
            raise InputError(f"{day} is still to come; record it on the day", field="on")
        if day < present.since:
            raise InputError(f"account {account} last changed on {present.since}, after {day}", field="on")
        require_unbilled_day(work, customer, day)
        start_service(work, customer, day, order)
        save_customers(work, [customer])
        return customer.timeline.on(day)


def require_unbilled_day(work: Work, customer: Customer, day: date) -> None:
    billed = (Read.account == customer.number, Read.status == "billed", Read.end > day)
    if last := work.first(Read, *billed, order=[col(Read.end).desc()]):
        raise InputError(f"account {customer.number} is already billed up to {last.end}", field="on")
