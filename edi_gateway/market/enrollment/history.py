"""814-10: usage history, answered with an 867. Terms and Conditions 20-B: usage only, never bill amounts."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

from sqlalchemy import bindparam, select, text

from edi_gateway.basics.money import ZERO
from edi_gateway.exchange.documents import prepare
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.enrollment.request import Request
from edi_gateway.market.enrollment.rules import RefusedError
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from edi_gateway.market.usage.icap_tags import Tags
from edi_gateway.market.usage.interval_history import interval_services
from edi_gateway.market.usage.load_classes import classify
from edi_gateway.market.usage.periods import billing_periods, scheduled_reads
from edi_gateway.market.usage.quantities import measures, usage_of
from edi_gateway.market.usage.read_periods import read_periods
from edi_gateway.market.usage.segments import Segment, joined
from edi_gateway.market.usage.tables import Read
from edi_gateway.store.transaction import table_of
from stored import col
from transactions.documents import UsageHistory, UsagePeriod, UsageService

_PERIODS = 12
_MOST_READS = 4 * _PERIODS  # of one meter
_LATEST = (
    select(table_of(Read))
    .where(col(Read.account) == bindparam("account"), col(Read.end) <= bindparam("today"))
    .where(text("status IN ('billed', 'history', 'waiting')"))
    .order_by(col(Read.end).desc())
    .limit(bindparam("most"))
)


def answer_history(request: Request, customer: Customer) -> None:
    """The present customer's last twelve billing periods on each service."""
    work = request.work
    reads = _latest_reads(work, customer)
    # Exhibit A, Meter Readings: an off-cycle read is not sent until the account has been billed.
    withheld = {event.start for event in customer.timeline.events if event.actual_read}
    since = customer.facts.customer_span(work.today)[0]
    shown = [r for r in reads if r.start >= since and not (r.status == "waiting" and r.end in withheld)]
    by_meter: defaultdict[str, list[UsagePeriod]] = defaultdict(list)
    for periods in _by_service(request, customer, shown):
        for own in periods[-_PERIODS:]:
            last = own[-1]
            parts = [Segment(r, r.start, r.end, usage_of(r, net=True).quantities, ZERO) for r in own]
            found = measures(joined(parts), estimated=any(read.estimated for read in own))
            by_meter[last.meter].append(UsagePeriod(start=own[0].start, end=last.end, measures=found))
    services = [
        UsageService(meter=meter, rate=customer.meters[meter].rate, periods=tuple(own))
        for meter, own in by_meter.items()
    ]
    _send(request, customer, services, reads, "history", work.fees_on(work.today).history)


def _by_service(request: Request, customer: Customer, reads: list[Read]) -> list[list[list[Read]]]:
    """For each service, the reads of each of its billing periods, oldest first."""
    found = billing_periods(
        customer,
        reads,
        scheduled_reads(customer, request.batch.cycles),
        reconnection_starts_period=request.work.settings.billing.reconnection_starts_period,
    )
    by_line: defaultdict[int, list[list[Read]]] = defaultdict(list)
    for period in found.periods:
        for service in period.services:
            if not service.is_open:
                by_line[service.line].append(service.reads)
    for read in found.out_of_service:  # history can come from before the account was loaded
        if read.status == "history":
            by_line[customer.line_of(read.meter, read.start)].append([read])
    return [sorted(own, key=lambda reads: reads[0].start) for _, own in sorted(by_line.items())]


def answer_interval_history(request: Request, customer: Customer) -> None:
    fee = request.work.fees_on(request.work.today).interval_history
    services = interval_services(request.work, customer)
    _send(request, customer, services, _latest_reads(request.work, customer), "interval-history", fee)


def _latest_reads(work: Work, customer: Customer) -> list[Read]:
    most = _MOST_READS * len(customer.meters)
    return work.found(Read, _LATEST, account=customer.number, today=work.today, most=most)


def _load_class(work: Work, customer: Customer, meter: str | None, reads: list[Read]) -> str | None:
    """The profile that settlement gives the meter's service today. None if its rate is in no tariff."""
    state, last = customer.facts.on(work.today), customer.meters[meter or ""]
    service, district = state.on_line(last.line) or last, state.account.district
    rate = work.installation.tariffs.describe(district, service.rate)
    own = (read for read in reads if customer.line_of(read.meter, read.start) == service.line)
    return classify(district, service, rate, read_periods(own)).load_class if rate else None


def _send(
    request: Request,
    customer: Customer,
    services: list[UsageService],
    reads: list[Read],
    kind: str,
    fee: Decimal,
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
        services=tuple(
            replace(each, load_profile=_load_class(work, customer, each.meter, reads)) for each in services
        ),
        cycle=customer.account.cycle,
        district=customer.account.district,
        capacity_tag=Tags(work, [customer.number]).kw(customer.facts.on(work.today), work.today),
    )
    work.send(prepare(work, request.supplier, document, account=customer.number, answers=request.stored.id))
    charge_fees(work, [NewFee(request.supplier, work.today, kind, fee, customer.number)])
