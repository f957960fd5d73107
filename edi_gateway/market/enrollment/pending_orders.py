"""Exhibit A, Enrollment on Pending Service Orders: a supplier from the first day of service.

The coordinator registers the order and the day its 814-1 will come (steps 1 to 4). That 814-1 gets a 997 and
nothing else (5). When the account is energized, an 814-3 gives the meter, rate, cycle and date (6 and 7).
"""

from collections.abc import Collection
from datetime import date
from typing import Any, Literal

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.wording import in_trade_words
from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer
from edi_gateway.market.enrollment import rules
from edi_gateway.market.enrollment.notices import full_item, send_814, tell_of_losses
from edi_gateway.market.enrollment.request import Request
from edi_gateway.market.enrollment.tables import PendingOrder
from stored import col
from transactions.documents import EnrollmentItem

OrderKind = Literal["seasonal", "new", "tenant-change", "upgrade"]
_OPEN = col(PendingOrder.status).in_(("expected", "held"))
_CLASSES = ("small", "medium", "large")


def register_order(
    gateway: Gateway, account: str, partner: str, kind: OrderKind, *, file_date: date, service_date: date
) -> PendingOrder:
    with gateway.write() as work:
        customer, profile = load_customer(work, account), work.partner(partner).profile
        _require_eligible(gateway, customer, kind)
        if profile.status != "production" or customer.account.district not in profile.districts:
            raise InputError(f"{partner} may not enroll in {customer.account.district}", field="partner")
        if customer.timeline.on(work.today).in_service and kind != "upgrade":
            raise InputError(
                f"account {account} is in service: the normal enrollment applies", field="account"
            )
        if rules.closes_after(customer.timeline, work.today) or rules.resumed_after(
            customer.timeline, work.today
        ):
            raise InputError(f"account {account} has a move or a final read to come", field="account")
        if not work.today <= file_date <= service_date:
            raise InputError(f"the file must come between today and {service_date}", field="file_date")
        if other := work.first(PendingOrder, PendingOrder.account == account, _OPEN):
            raise InputError(
                f"account {account} has pending order {other.id} for {other.partner}", field="account"
            )
        order_id = work.add(
            PendingOrder,
            account=account,
            partner=partner,
            kind=kind,
            file_date=file_date,
            service_date=service_date,
            status="expected",
            registered_at=work.now,
        )
        return _order(work, order_id)


def _require_eligible(gateway: Gateway, customer: Customer, kind: OrderKind) -> None:
    """Non-residential only: medium and large classes for seasonal service, the large class otherwise."""
    rates = [gateway.tariffs.describe(customer.account.district, s.rate) for s in customer.services]
    if not any(rates):
        raise InputError(
            f"account {customer.number} is on a rate with no tariff, so its class is unknown", field="account"
        )
    size = max(
        (_CLASSES.index(rate.customer_class) for rate in rates if rate and not rate.residential), default=0
    )
    if size < _CLASSES.index("medium" if kind == "seasonal" else "large"):
        wanted = "medium and large" if kind == "seasonal" else "large"
        raise InputError(
            f"account {customer.number} is in the {_CLASSES[size]} class; "
            f"a {kind} order is for {wanted} non-residential customers (Exhibit A)",
            field="account",
        )


def cancel_order(gateway: Gateway, order_id: int) -> PendingOrder:
    """If the supplier's enrollment is being held, an 814-7 tells it that the customer is not coming."""
    with gateway.write() as work:
        order = _order(work, order_id)
        if order.status not in ("expected", "held"):
            raise InputError(f"pending order {order_id} is already {in_trade_words(order.status)}")
        _cancel(work, load_customer(work, order.account), order)
        return _order(work, order_id)


def cancel_upgrade(work: Work, customer: Customer) -> None:
    """An upgrade is of an account in service. If it outlived that, a reconnection would complete it."""
    if order := work.first(
        PendingOrder, PendingOrder.account == customer.number, PendingOrder.kind == "upgrade", _OPEN
    ):
        _cancel(work, customer, order)


def _cancel(work: Work, customer: Customer, order: PendingOrder) -> None:
    work.update(PendingOrder, PendingOrder.id == order.id, status="cancelled")
    # To a supplier that has the account anyway, an 814-7 would say that it has lost it.
    if order.status == "held" and order.partner not in customer.timeline.suppliers_from(work.today):
        item = EnrollmentItem(
            action="customer-left",
            account=order.account,
            supplier_account=order.supplier_account,
            effective=max(order.service_date, work.today),
        )
        send_814(work, order.partner, customer, item, request_reference=order.reference)


def open_orders(gateway: Gateway) -> list[PendingOrder]:
    with gateway.read() as work:
        return work.all(PendingOrder, _OPEN)


def expecting(request: Request, customer: Customer) -> PendingOrder | None:
    """The order whose enrollment this is: on the day given, and apart from the supplier's regular traffic."""
    work, stored = request.work, request.stored
    orders = request.batch.expected_orders
    order = orders.get(customer.number)
    if (
        order is None
        or order.partner != request.supplier
        or order.file_date != maine_date(stored.received_at)
    ):
        return None
    ordered = set(work.distinct(col(PendingOrder.account), PendingOrder.partner == order.partner, _OPEN))
    beside = work.all(InboundDocument, InboundDocument.interchange_id == stored.interchange_id)
    accounts = {each.account for each in beside if each.set_type == "814"}
    return order if accounts | {item.account for item in request.document.items} <= ordered else None


def hold(request: Request, order: PendingOrder, terms: dict[str, Any]) -> None:
    request.work.update(
        PendingOrder, PendingOrder.id == order.id, status="held", request_id=request.stored.id, **terms
    )
    del request.batch.expected_orders[order.account]


def orders_for(work: Work, accounts: Collection[str]) -> dict[str, PendingOrder]:
    return {
        order.account: order for order in work.among(PendingOrder, col(PendingOrder.account), accounts, _OPEN)
    }


def fulfil(work: Work, customer: Customer, order: PendingOrder, day: date) -> None:
    """The account is energized. If the enrollment never came, the customer is on standard offer."""
    work.update(
        PendingOrder,
        PendingOrder.id == order.id,
        status="activated" if order.status == "held" else "cancelled",
    )
    if order.status != "held":
        return
    timeline, before = customer.timeline, customer.timeline.copy()
    timeline.withdraw_between(day, rules.closes_after(timeline, day) or date.max)
    terms = {
        name: getattr(order, name)
        for name in ("supplier_account", "billing_option", "bill_codes", "reference")
    }
    timeline.add(day, "pending-order", supplier=order.partner, **terms)
    item = full_item(customer, "change", day, changes=("meter", "rate", "cycle"))
    send_814(work, order.partner, customer, item, request_reference=order.reference, answers=order.request_id)
    lost = rules.losses(before, timeline, day) + rules.end_foreseen(timeline, order.partner, day)
    tell_of_losses(work, customer, lost)


def _order(work: Work, order_id: int) -> PendingOrder:
    order = work.get(PendingOrder, order_id)
    if order is None:
        raise NotFoundError(f"there is no pending order {order_id}")
    return order
