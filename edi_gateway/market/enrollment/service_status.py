"""Accounts going out of service and coming back. A day that is already billed makes its bill stale."""

from datetime import date
from typing import Literal

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.errors import InputError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer, save_customers
from edi_gateway.market.accounts.facts import Facts
from edi_gateway.market.accounts.names import same_name
from edi_gateway.market.accounts.statements import Statement
from edi_gateway.market.accounts.timeline import OUT_OF_SERVICE, Terms
from edi_gateway.market.charges.entering import Asked, enter
from edi_gateway.market.charges.kinds import ConnectionFee
from edi_gateway.market.enrollment import pending_orders, rules
from edi_gateway.market.enrollment.notices import tell_of_losses
from edi_gateway.market.enrollment.tables import PendingOrder
from edi_gateway.market.usage.tables import Read

Cause = Literal["disconnected", "closed"]
Source = Literal["feed", "read"] | None


def stop_service(work: Work, customer: Customer, day: date, cause: Cause, *, source: Source = None) -> None:
    """With a read to bill, the final 810 tells the supplier (Exhibit A); without one, an 814-7 does, now.

    If the feed has already said when the account is in service again, it is reopened on that day.
    """
    timeline = customer.timeline
    if source == "read" and any(e.start == day and e.cause in OUT_OF_SERVICE for e in timeline.events):
        return  # it is the read of a stop that is on record, and perhaps of one that was over the same day
    reopens = next_opening(customer.facts, day)
    if not timeline.on(day).in_service:
        if source == "read":  # it will count if an earlier reconnection is still to be reported
            timeline.add(day, cause, source=source)
    else:
        to_bill = source == "read" and not _is_billed_to(work, customer, day)
        on_810 = rules.Loss(timeline.supplier_on(day - DAY), day) if to_bill else None
        before = timeline.copy()
        until = min(rules.resumed_after(timeline, day) or date.max, reopens or date.max)
        later_stops = [e for e in timeline.events if e.cause in OUT_OF_SERVICE and e.start <= work.today]
        timeline.withdraw_between(day, until, but=later_stops)
        stop = timeline.add(day, cause, source=source)
        timeline.withdraw(rules.pending_at_stop(timeline, day, until), displaced_by=stop.sequence)
        if reopens == until and not timeline.on(until).in_service:
            timeline.add(until, "reconnected", source="feed")
        tell_of_losses(
            work, customer, [loss for loss in rules.losses(before, timeline, day) if loss != on_810]
        )
    customer.reconsider()
    if not rules.stays_in_service(timeline, work.today):
        pending_orders.cancel_upgrade(work, customer)


def _is_billed_to(work: Work, customer: Customer, day: date) -> bool:
    """Whether the last days' 810 has gone already, as an ordinary one."""
    billed = (Read.account == customer.number, Read.end == day, Read.status == "billed")
    return work.first(Read, *billed) is not None


def start_service(
    work: Work, customer: Customer, day: date, order: PendingOrder | None, *, source: Source = None
) -> None:
    """Exhibit A: reconnection is on standard offer, unless a pending service order says otherwise.

    If the feed has already said when the account is out of service again, it is closed on that day.
    """
    if order and order.kind == "tenant-change" and not _has_newcomer(customer, day):
        customer.state(Statement(effective=day, dated=True, new_customer=True), work)
    if not customer.timeline.on(day).in_service:
        customer.timeline.add(day, "reconnected", source=source)
        customer.reconsider()
    if order:
        pending_orders.fulfil(work, customer, order, day)
    later = (s for s in customer.facts.statements if s.dated and s.effective > day and s.status == "inactive")
    if closing := next(later, None):
        stop_service(work, customer, closing.effective, "closed", source="feed")


def change_customer(work: Work, customer: Customer, day: date) -> None:
    """A new customer on an account that was never closed: the last one's supply ends that day."""
    if day in customer.facts.newcomers and not any(
        e.start == day and e.cause in OUT_OF_SERVICE for e in customer.timeline.events
    ):
        stop_service(work, customer, day, "closed", source="feed")


def _has_newcomer(customer: Customer, day: date) -> bool:
    """Whether the account has had a new customer since it was last in service."""
    closed = max((e.start for e in customer.timeline.events if e.cause in OUT_OF_SERVICE), default=day)
    return any(start >= closed for start in customer.facts.newcomers)


def next_opening(facts: Facts, day: date) -> date | None:
    """The first day from a closing on which the feed has the account active, or in another customer's name."""
    name = facts.on(day - DAY).account.name
    for each in facts.statements:
        if each.effective >= day and each.loaded_at and each.status != "inactive":
            renamed = not same_name(each.account.get("name", name), name) and each.new_customer is not False
            if (
                each.new_customer
                or renamed
                or (each.dated and each.status == "active" and each.effective > day)
            ):
                return each.effective
    return None


def deactivate(gateway: Gateway, account: str, cause: Cause, on: date | None = None) -> date:
    with gateway.write() as work:
        customer, day = load_customer(work, account), on or work.today
        if day > work.today:
            raise InputError(f"{day} is still to come; record it on the day", field="on")
        if not customer.timeline.on(work.today).in_service:
            raise InputError(f"account {account} is already out of service", field="account")
        if (resumed := rules.resumed_after(customer.timeline, day)) and resumed <= work.today:
            raise InputError(f"account {account} came into service on {resumed}, after {day}", field="on")
        stop_service(work, customer, day, cause)
        save_customers(work, [customer])
        return day


def activate(
    gateway: Gateway, account: str, on: date | None = None, fee: ConnectionFee | None = None
) -> Terms:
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
        if fee and present.in_service:
            raise InputError(f"account {account} is in service, so its upgrade has no {fee} fee", field="fee")
        start_service(work, customer, day, order)
        save_customers(work, [customer])
        if fee:
            enter(work, Asked(account, day, kind=fee, cause="reconnected"))
        return customer.timeline.on(day)
