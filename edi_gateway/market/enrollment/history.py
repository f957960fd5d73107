"""814-10: usage history, answered with an 867. Terms and Conditions 20-B: usage only, never bill amounts."""

from collections import defaultdict
from decimal import Decimal

from sqlmodel import col

from edi_gateway.exchange.documents import prepare
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.enrollment.request import Request
from edi_gateway.market.enrollment.rules import RefusedError
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from edi_gateway.market.usage.interval_history import interval_services
from edi_gateway.market.usage.quantities import measures, usage_of
from edi_gateway.market.usage.tables import Read
from transactions.documents import UsageHistory, UsagePeriod, UsageService

_PERIODS = 12


def answer_history(request: Request, customer: Customer) -> None:
    reads = request.work.all(
        Read,
        Read.account == customer.number,
        col(Read.status).in_(("billed", "history", "waiting")),
        Read.end <= request.work.today,
        order=[col(Read.end).desc()],
    )
    # Exhibit A, Meter Readings: an off-cycle read is not sent until the account has been billed.
    withheld = {event.start for event in customer.timeline.events if event.actual_read}
    by_line: defaultdict[int, list[Read]] = defaultdict(list)
    for read in reads:
        if not (read.status == "waiting" and (read.end in withheld or read.reason == "off-cycle")):
            by_line[customer.meters[read.meter].line].append(read)
    by_meter: defaultdict[str, list[UsagePeriod]] = defaultdict(list)
    for _, recent in sorted(by_line.items()):
        for read in reversed(recent[:_PERIODS]):
            found = measures(usage_of(read, net=True).quantities, estimated=read.estimated)
            by_meter[read.meter].append(UsagePeriod(start=read.start, end=read.end, measures=found))
    services = [
        UsageService(meter=meter, rate=customer.meters[meter].rate, periods=tuple(periods))
        for meter, periods in by_meter.items()
    ]
    _send(request, customer, services, "history", request.work.fees_on(request.work.today).history)


def answer_interval_history(request: Request, customer: Customer) -> None:
    fee = request.work.fees_on(request.work.today).interval_history
    _send(request, customer, interval_services(request.work, customer), "interval-history", fee)


def _send(
    request: Request, customer: Customer, services: list[UsageService], kind: str, fee: Decimal
) -> None:
    work = request.work
    if not services:
        raise RefusedError("no-history")
    document = UsageHistory(
        reference=work.reference("H"),
        date=work.today,
        request_reference=request.document.reference,
        utility=work.utility,
        supplier=work.partner(request.supplier).party,
        customer_name=customer.account.name,
        account=customer.number,
        supplier_account=request.item.supplier_account,
        services=tuple(services),
    )
    work.send(prepare(work, request.supplier, document, account=customer.number, answers=request.stored.id))
    charge_fees(work, [NewFee(request.supplier, work.today, kind, fee, customer.number)])
