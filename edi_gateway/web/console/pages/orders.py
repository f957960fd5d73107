"""What customers ask for: a drop to standard offer, and a supplier from the first day of service."""

from typing import get_args

from starlette.responses import Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.words import day_name, sentence
from edi_gateway.market.enrollment import drops, pending_orders
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.pages.whose import looked_up
from edi_gateway.web.console.rendering import path_of
from edi_gateway.web.console.routing import Done, Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

_ORDER_KINDS = get_args(pending_orders.OrderKind)


@routes.page("/drops")
def show_drops(visit: Visit) -> Response:
    with visit.gateway.read() as work:
        fees, earliest = work.fees_on(work.today), work.calendar.notice_day(work.now)
    return visit.page("drops.html", customer=looked_up(visit), fees=fees, earliest=earliest)


@routes.action("/drops", "account drop", show_drops)
def drop(visit: Visit) -> Done:
    typed = visit.form.read(account=forms.identifier, on=optional(forms.day))
    typed["actual_read"] = bool(visit.form["actual_read"])
    loss, account = drops.customer_drop(visit.gateway, **typed), typed["account"]
    notice = f"Account {account} leaves {loss.supplier} on {day_name(loss.day)}."
    return Done(notice, path_of("account", account), account, typed)


@routes.page("/pending-orders")
def show_orders(visit: Visit) -> Response:
    found = pending_orders.open_orders(visit.gateway)
    orders = Table(
        ("Order", "=Account", "Partner", "Kind", "File expected", "Service starts", "Status"),
        (
            (
                o.id,
                link_to("account", o.account),
                o.partner,
                sentence(o.kind),
                o.file_date,
                o.service_date,
                o.status,
            )
            for o in found
        ),
    )
    kinds = [(kind, sentence(kind)) for kind in _ORDER_KINDS]
    return visit.page("pending_orders.html", found=found, orders=orders, kinds=kinds)


@routes.action("/pending-orders", "pending-order add", show_orders)
def add_order(visit: Visit) -> Done:
    typed = visit.form.read(
        account=forms.identifier,
        partner=forms.identifier,
        kind=one_of(_ORDER_KINDS),
        file_date=forms.day,
        service_date=forms.day,
    )
    order = pending_orders.register_order(visit.gateway, **typed)
    notice = (
        f"Pending order {order.id}: the file from {order.partner} is expected on {day_name(order.file_date)}."
    )
    return Done(notice, "/pending-orders", order.account, typed)


@routes.action("/pending-orders/{number:id}/cancel", "pending-order cancel", show_orders)
def cancel_order(visit: Visit, number: int) -> Done:
    order = pending_orders.cancel_order(visit.gateway, number)
    return Done(f"Pending order {number} is cancelled.", "/pending-orders", order.account, {"order": number})
