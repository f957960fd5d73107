"""A supplier leaves the market or defaults: all its customers return to standard offer."""

from dataclasses import dataclass
from datetime import date

from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.partners import set_status
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.accounts.customers import load_customers, save_customers
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.accounts.tables import SupplyEvent
from edi_gateway.market.enrollment import rules
from edi_gateway.market.enrollment.notices import tell_of_losses
from edi_gateway.market.enrollment.pending_orders import cancel_order, open_orders
from stored import col


@dataclass(frozen=True)
class Returned:
    account: str
    name: str
    on: date
    started: bool  # False: an enrollment that will now never begin


def return_customers(
    gateway: Gateway, partner: str, on: date | None = None, *, preview: bool
) -> list[Returned]:
    """On one date, or else each at its next read. No fee is charged, and the supplier is suspended."""
    with gateway.read() if preview else gateway.write() as work:
        work.partner(partner)
        if on and on < work.today:
            raise InputError(f"{on} is past, and those days may be billed or settled", field="on")
        if rules.too_far(on, work.today):
            raise InputError(f"{on} is over a year away", field="on")
        numbers = work.distinct(col(SupplyEvent.account), SupplyEvent.supplier == partner)
        customers, cycles = load_customers(work, numbers), Cycles(work)
        notice, returned = work.calendar.notice_day(work.now), []
        for number, customer in sorted(customers.items()):
            first = customer.timeline.suppliers_from(work.today).get(partner)
            if first is None:
                continue
            day = on or (first if first > work.today else cycles.next_read(customer, notice))
            started = first == work.today or first < day
            if lost := rules.end_supply(customer.timeline, partner, day, "supplier-exit"):
                returned.append(Returned(number, customer.account.name, lost[0].day, started))
                if not preview:
                    tell_of_losses(work, customer, lost)
        orders = [order for order in open_orders(gateway) if order.partner == partner]
        held = {order.account: order.service_date for order in orders if order.status == "held"}
        for number, customer in sorted(
            load_customers(work, held.keys() - {r.account for r in returned}).items()
        ):
            returned.append(Returned(number, customer.account.name, held[number], started=False))
        if not preview:
            save_customers(work, customers.values())
            for order in orders:
                cancel_order(gateway, order.id)
            set_status(gateway, partner, "suspended")
        return returned
