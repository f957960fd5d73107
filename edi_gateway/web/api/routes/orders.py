from datetime import date, datetime
from typing import Literal

from edi_gateway.desk.words import day_name
from edi_gateway.market.enrollment import pending_orders, tables
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Id, Key
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, newest_first
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routing import Routes

routes = Routes("Pending service orders")


class NewOrder(Body):
    account: Key
    partner: Key
    kind: pending_orders.OrderKind
    file_date: Day
    """The day the supplier will send its 814-1, in a file of its own."""
    service_date: Day


class PendingOrder(Reply):
    id: int
    account: str
    partner: str
    kind: str
    file_date: date
    service_date: date
    status: str
    reference: str | None
    registered_at: datetime


@routes.get("/pending-orders")
def list_pending_orders(
    call: Call,
    status: Literal["expected", "held", "activated", "cancelled"] | None = None,
    partner: Key | None = None,
    account: Key | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[PendingOrder]:
    """List the orders, newest first"""
    asked = {"status": status, "partner": partner, "account": account}
    return newest_first(call.gateway, tables.PendingOrder, PendingOrder, limit, cursor, asked)


@routes.change(
    "/pending-orders",
    "pending-order add",
    status=201,
    form=Form(
        "pending-orders",
        "Expect the enrollment",
        lambda order: (
            f"Pending order {order.id}: the file from {order.partner} is expected on {day_name(order.file_date)}."
        ),
        labels={"kind": "Kind of service", "service_date": "Service starts on"},
        hints={"kind": "Seasonal is for medium and large customers, the others for large."},
        at="",
        placed=True,
    ),
)
def add_pending_order(call: Call, body: NewOrder) -> PendingOrder:
    """Expect a supplier's enrollment for an account that is not yet in service

    Activating the account completes it.
    """
    return PendingOrder.model_validate(pending_orders.register_order(call.gateway, **dict(body)))


@routes.change(
    "/pending-orders/{order_id}/cancel",
    "pending-order cancel",
    form=Form(
        "pending-orders",
        "Cancel order",
        lambda order: f"Pending order {order.id} is canceled.",
        at="{order_id}/cancel",
        placed=True,
    ),
)
def cancel_pending_order(call: Call, order_id: Id) -> PendingOrder:
    """Cancel an order

    A supplier whose enrollment was held gets an 814-7.
    """
    return PendingOrder.model_validate(pending_orders.cancel_order(call.gateway, order_id))
