"""What waits for a supplier, and what it waits for."""

from collections.abc import Iterator
from dataclasses import dataclass

from edi_gateway.desk.links import Link, link_to
from edi_gateway.desk.words import counted, day_name, dollars
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.market.ledger.direct_payments import direct_payments
from edi_gateway.market.suppliers.nonstandard import list_requests
from edi_gateway.market.suppliers.submissions import list_submissions
from stored import col

_LATEST_CREDITS = 5


@dataclass(frozen=True)
class ToDo:
    link: Link
    detail: str


def things_to_do(gateway: Gateway, partner: str) -> list[ToDo]:
    return [each for source in (_prices, _requests, _credits, _receipts) for each in source(gateway, partner)]


def _prices(gateway: Gateway, partner: str) -> Iterator[ToDo]:
    """All that wait, and the latest if it did not load."""
    latest = list_submissions(gateway, partner=partner, limit=1)
    failed = [each for each in latest if each.status in ("rejected", "undone")]
    for each in (*failed, *list_submissions(gateway, partner=partner, waiting=True)):
        yield ToDo(link_to("price-submission", each.id, f"Prices in {each.name}"), each.outcome)


def _requests(gateway: Gateway, partner: str) -> Iterator[ToDo]:
    for each in list_requests(gateway, partner=partner):
        if each.status == "estimated" and each.price is not None:
            detail = f"The estimate is {dollars(each.price)}. Accept it, or withdraw the request."
            yield ToDo(link_to("request", each.id, f"Request {each.id}"), detail)


def _credits(gateway: Gateway, partner: str) -> Iterator[ToDo]:
    for each in direct_payments(gateway, partner, _LATEST_CREDITS):
        if each.status == "credited" and each.deadline:
            detail = (
                f"{dollars(each.applied)} was credited. You can dispute that until {day_name(each.deadline)}."
            )
            yield ToDo(link_to("credit", each.id, f"Direct payment on account {each.account}"), detail)


def _receipts(gateway: Gateway, partner: str) -> Iterator[ToDo]:
    with gateway.read() as work:
        overdue = (OPEN, ExceptionItem.kind == "997-overdue", ExceptionItem.partner == partner)
        files = work.distinct(col(ExceptionItem.outbound_file_id), *overdue)
    if files:
        label = f"Your 997 is overdue for {counted(len(files), 'file')}"
        yield ToDo(link_to("outbound-file", min(files), label), "The link leads to the oldest.")
