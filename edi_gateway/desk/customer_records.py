"""Terms and Conditions 20-B: the present customer's last twelve billing periods, with its bills and payments."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.enrollment.history import PERIODS, latest_reads, own_periods, quantities_of
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.tables import Payment
from edi_gateway.market.usage.periods import rate_of
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.tables import Read
from stored import col


@dataclass(frozen=True)
class RecordedPeriod:
    """The kWh are as metered, before any net billing."""

    meter: str
    rate: str
    start: date
    end: date
    days: int
    kwh: Decimal
    kw: Decimal | None
    peak_kwh: Decimal | None
    shoulder_kwh: Decimal | None
    offpeak_kwh: Decimal | None
    generated_kwh: Decimal | None
    estimated: bool


@dataclass(frozen=True)
class RecordedBill:
    bill: str
    dated: date
    start: date
    end: date
    amount: Decimal


@dataclass(frozen=True)
class RecordedPayment:
    date: date
    amount: Decimal
    returned: bool  # by the bank


@dataclass(frozen=True)
class CustomerRecords:
    account: str
    name: str
    periods: list[RecordedPeriod]
    bills: list[RecordedBill] | None  # None: the copy is for someone other than the customer
    payments: list[RecordedPayment] | None


def customer_records(gateway: Gateway, account: str, *, usage_only: bool = False) -> CustomerRecords:
    """Oldest first."""
    with gateway.read() as work:
        customer = load_customer(work, account)
        services = own_periods(work, customer, latest_reads(work, customer), Cycles(work))
        periods = [_period(customer, own) for each in services for own in each[-PERIODS:]]
        if usage_only:
            return CustomerRecords(account, customer.account.name, periods, None, None)
        is_cut = any(len(each) >= PERIODS for each in services)
        since = min(each.start for each in periods) if is_cut else date.min
        bills, payments = _bills(work, customer, since), _payments(work, customer, since)
        return CustomerRecords(account, customer.account.name, periods, bills, payments)


def _period(customer: Customer, reads: list[Read]) -> RecordedPeriod:
    used, start, last = quantities_of(reads, net=False), reads[0].start, reads[-1]
    kw = max((read.max_kw for read in reads if read.max_kw is not None), default=None)
    generated = [read.generated_kwh for read in reads if read.generated_kwh is not None]
    return RecordedPeriod(
        meter=last.meter,
        rate=last.rate or rate_of(customer.facts, last, last.end - DAY),
        start=start,
        end=last.end,
        days=(last.end - start).days,
        kwh=tidy(used["kwh"]),
        kw=None if kw is None else tidy(kw),
        peak_kwh=used.get("peak_kwh"),
        shoulder_kwh=used.get("shoulder_kwh"),
        offpeak_kwh=used.get("offpeak_kwh"),
        generated_kwh=tidy(sum(generated, ZERO)) if generated else None,
        estimated=any(read.estimated for read in reads),
    )


def _bills(work: Work, customer: Customer, since: date) -> list[RecordedBill]:
    first, until = customer.facts.customer_span(work.today)
    own = (Bill.account == customer.number, Bill.start >= first, Bill.start < until, Bill.end > since)
    bills = work.all(Bill, *own, col(Bill.cancelled).is_(None), order=["start", "id"])
    return [RecordedBill(bill_reference(b.id), b.dated, b.start, b.end, b.total) for b in bills]


def _payments(work: Work, customer: Customer, since: date) -> list[RecordedPayment]:
    """Those that were voided or moved away are left out, and so are a former customer's, whenever they came."""
    first, until = customer.facts.customer_span(work.today)
    paid = (
        Payment.source == "feed",
        col(Payment.returns).is_(None),
        col(Payment.status).in_(("posted", "returned")),
    )
    rows = work.all(
        Payment,
        Payment.account == customer.number,
        Payment.dated >= since,
        *paid,
        order=["dated", "sequence"],
    )
    return [
        RecordedPayment(each.dated, each.amount, each.status == "returned")
        for each in rows
        if first <= (each.customer_day or each.dated) < until
    ]
