"""814-10: usage history, answered with an 867. Terms and Conditions 20-B: usage only, never bill amounts."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal

from sqlalchemy import bindparam, select, text

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.money import ZERO
from edi_gateway.exchange.documents import prepare
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.enrollment.request import Request
from edi_gateway.market.enrollment.rules import RefusedError
from edi_gateway.market.suppliers.fees import NewFee
from edi_gateway.market.usage.icap_tags import Tags
from edi_gateway.market.usage.interval_history import interval_services
from edi_gateway.market.usage.load_classes import classify
from edi_gateway.market.usage.periods import billing_periods
from edi_gateway.market.usage.quantities import measures, tidy, usage_of
from edi_gateway.market.usage.read_periods import read_periods
from edi_gateway.market.usage.segments import Segment, joined
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import Usage, net_usage
from edi_gateway.store.transaction import table_of
from stored import col
from transactions.documents import UsageHistory, UsagePeriod, UsageService

PERIODS = 12
_MOST_READS = 4 * PERIODS  # of one meter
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
    reads = latest_reads(work, customer)
    periods = [
        own for each in own_periods(work, customer, reads, request.batch.cycles) for own in each[-PERIODS:]
    ]
    _answer(
        request,
        customer,
        usage_services(customer, periods),
        reads,
        "history",
        work.fees_on(work.today).history,
    )


def usage_services(customer: Customer, periods: Iterable[list[Read]]) -> list[UsageService]:
    by_meter: defaultdict[str, list[UsagePeriod]] = defaultdict(list)
    for own in periods:
        found = measures(quantities_of(own, net=True), estimated=any(read.estimated for read in own))
        by_meter[own[-1].meter].append(UsagePeriod(start=own[0].start, end=own[-1].end, measures=found))
    return [
        UsageService(meter=meter, rate=_present_rate(customer, meter), periods=tuple(own))
        for meter, own in by_meter.items()
    ]


def _present_rate(customer: Customer, meter: str) -> str:
    """Today's or, for a meter that has been removed, its last."""
    stint = customer.facts.stint(meter, customer.today)
    return customer.facts.service(meter, min(customer.today, stint.end - DAY)).rate


def quantities_of(period: list[Read], *, net: bool) -> Mapping[str, Decimal]:
    """Generation is netted over the whole period: from the bill if there is one, and else from its reads."""
    billed = net and all(read.net_kwh is not None for read in period)
    used = joined([Segment(r, r.start, r.end, usage_of(r, net=billed).quantities, ZERO) for r in period])
    generated = sum((read.generated_kwh or ZERO for read in period), ZERO)
    if billed or not (net and generated):
        return used
    kwh = tidy(max(used["kwh"] - generated, ZERO))
    return net_usage(Usage(period[0].start, period[-1].end, used), kwh).quantities


def own_periods(work: Work, customer: Customer, reads: list[Read], cycles: Cycles) -> list[list[list[Read]]]:
    """For each service, the reads of each of the present customer's billing periods, oldest first."""
    # Exhibit A, Meter Readings: an off-cycle read is not sent until the account has been billed.
    withheld = {event.start for event in customer.timeline.events if event.actual_read}
    since = customer.facts.customer_span(work.today)[0]
    found = billing_periods(
        customer,
        [r for r in reads if r.start >= since and not (r.status == "waiting" and r.end in withheld)],
        cycles.dates(customer),
        reconnection_starts_period=work.settings.billing.reconnection_starts_period,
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
    _answer(request, customer, services, latest_reads(request.work, customer), "interval-history", fee)


def latest_reads(work: Work, customer: Customer, years: int = 1) -> list[Read]:
    most = _MOST_READS * years * len(customer.meters)
    return work.found(Read, _LATEST, account=customer.number, today=work.today, most=most)


def _load_class(work: Work, customer: Customer, meter: str | None, reads: list[Read]) -> str | None:
    """The profile that settlement gives the meter's service today. None if its rate is in no tariff."""
    state, last = customer.facts.on(work.today), customer.meters[meter or ""]
    service, district = state.on_line(last.line) or last, state.account.district
    rate = work.installation.tariffs.describe(district, service.rate)
    own = (read for read in reads if customer.line_of(read.meter, read.start) == service.line)
    return classify(district, service, rate, read_periods(own)).load_class if rate else None


def _answer(
    request: Request,
    customer: Customer,
    services: list[UsageService],
    reads: list[Read],
    kind: str,
    fee: Decimal,
) -> None:
    if not services:
        raise RefusedError("no-history")
    send_history(request.work, request.supplier, customer, services, reads, request)
    request.batch.fees.append(NewFee(request.supplier, request.work.today, kind, fee, customer.number))


def send_history(
    work: Work,
    supplier: str,
    customer: Customer,
    services: list[UsageService],
    reads: list[Read],
    request: Request | None = None,
) -> str:
    """Queue an 867, and give its reference."""
    document = UsageHistory(
        reference=work.reference("H"),
        date=work.today,
        request_reference=request.document.reference if request else None,
        utility=work.utility,
        supplier=work.partner(supplier).party,
        customer_name=customer.account.name,
        account=customer.number,
        supplier_account=request.item.supplier_account if request else None,
        services=tuple(
            replace(each, load_profile=_load_class(work, customer, each.meter, reads)) for each in services
        ),
        cycle=customer.account.cycle,
        district=customer.account.district,
        capacity_tag=Tags(work, [customer.number]).kw(customer.facts.on(work.today), work.today),
    )
    work.send(
        prepare(work, supplier, document, account=customer.number, answers=request and request.stored.id)
    )
    return document.reference
