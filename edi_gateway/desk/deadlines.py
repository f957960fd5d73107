"""All that someone has to do by a date, gathered from the packages that set those dates."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from sqlalchemy import text

from edi_gateway.basics.clock import MAINE, maine_date
from edi_gateway.desk.links import Link, link_to
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.market.accounts.tables import SupplyEvent
from edi_gateway.market.enrollment.pending_orders import open_orders
from edi_gateway.market.ledger.direct_payments import find_direct_payment
from edi_gateway.market.ledger.tables import DirectPayment
from edi_gateway.market.settlement.deadlines import owed_reports
from edi_gateway.market.suppliers.nonstandard import list_requests
from stored import col


@dataclass(frozen=True)
class Deadline:
    day: date
    link: Link  # its label says what is due
    detail: str
    late: bool


def deadlines(gateway: Gateway) -> list[Deadline]:
    """Soonest first."""
    today = gateway.clock.today()
    sources = (_settlement, _disputes, _orders, _actual_reads, _requests)
    return sorted((each for source in sources for each in source(gateway, today)), key=lambda each: each.day)


def _settlement(gateway: Gateway, _: date) -> Iterator[Deadline]:
    for owed in owed_reports(gateway):
        period = owed.period
        detail = f"To {OPERATORS[period.district]} by {owed.due_at.astimezone(MAINE):%H:%M}."
        detail += "" if owed.has_system_load else " System load is not in yet."
        link = link_to("settlement", period.district, f"Settle {period}")
        yield Deadline(maine_date(owed.due_at), link, detail, owed.due_at < gateway.clock.now())


def _disputes(gateway: Gateway, today: date) -> Iterator[Deadline]:
    with gateway.read() as work:
        disputed = work.distinct(col(DirectPayment.id), text("status = 'disputed'"))
    for credit in (find_direct_payment(gateway, each) for each in disputed):
        if credit.deadline:
            link = link_to("credit", credit.id, f"Correct or uphold credit {credit.id}")
            yield Deadline(credit.deadline, link, f"{credit.partner} disputes it.", credit.deadline < today)


def _orders(gateway: Gateway, today: date) -> Iterator[Deadline]:
    for order in open_orders(gateway):
        if order.status == "expected":
            day, what = order.file_date, f"Enrollment expected from {order.partner}"
        else:
            day, what = order.service_date, f"Service starts with {order.partner}"
        detail = f"Pending order for account {order.account}."
        yield Deadline(day, link_to("pending-order", order.id, what), detail, day < today)


def _requests(gateway: Gateway, today: date) -> Iterator[Deadline]:
    for request in list_requests(gateway):
        promised = {
            "received": ("Estimate", request.estimate_due),
            "accepted": ("Complete", request.ready_by),
        }
        verb, day = promised.get(request.status, ("", None))
        if day:
            link = link_to("request", request.id, f"{verb} request {request.id}")
            detail = f"{request.partner} asks for a non-standard {request.kind.replace('-', ' ')}."
            yield Deadline(day, link, detail, day < today)


def _actual_reads(gateway: Gateway, today: date) -> Iterator[Deadline]:
    with gateway.read() as work:
        ahead = (text("fee IS NOT NULL"), SupplyEvent.start >= today, SupplyEvent.actual_read)
        drops = work.all(SupplyEvent, *ahead, order=["start"])
    for drop in drops:
        link = link_to("account", drop.account, f"Read the meter of {drop.account}")
        yield Deadline(drop.start, link, f"It leaves {drop.leaver} off cycle, on an actual read.", late=False)
