"""Terms and Conditions 28: telemetering that a supplier asks for, and what it pays for that."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import text

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer, load_customers
from edi_gateway.market.accounts.tables import Service
from edi_gateway.market.invoicing.arrears import EQUIPMENT, MONTHLY, Arrears
from edi_gateway.market.settlement.services import STANDING, tenure_end
from edi_gateway.market.settlement.tables import Telemetering
from edi_gateway.market.suppliers.fees import NewFee, charge_fees
from edi_gateway.market.usage.load_classes import TELEMETERED_FROM_KW, demand_of, must_be_telemetered
from edi_gateway.market.usage.meters import service_named
from edi_gateway.market.usage.read_periods import read_periods
from edi_gateway.market.usage.tables import Read
from stored import col

PHONE_LINES = ("company", "customer")

_CHARGING = text("next_fee IS NOT NULL")


@dataclass(frozen=True)
class Telemetered:
    account: str
    meter: str
    partner: str
    phone_line: str
    start: date
    end: date | None  # the first day without it


def start_telemetering(
    gateway: Gateway,
    account: str,
    partner: str,
    phone_line: str,
    *,
    meter: str | None = None,
    start: date | None = None,
) -> Telemetered:
    """It lasts until it is stopped, or the supplier no longer has the account."""
    if phone_line not in PHONE_LINES:
        raise InputError(f"the telephone line is {phone_line!r}; use company or customer", field="phone_line")
    with gateway.write() as work:
        work.partner(partner)
        if since := Arrears.load(work, partner).in_default_since(work.today):
            raise InputError(
                f"{partner} has been in default on voluntary telemetering since {since}, and can start no more "
                "until it has paid what is past due (Terms and Conditions 28-E)",
                field="partner",
            )
        customer, day = load_customer(work, account), start or work.today
        service = service_named(customer, meter)
        if tenure_end(customer.timeline, partner, day) == day:
            raise InputError(f"{partner} does not supply account {account} on {day}", field="partner")
        if (rate := gateway.tariffs.describe(customer.account.district, service.rate)) and rate.unmetered:
            raise InputError(f"account {account} meter {service.meter} is unmetered lighting", field="meter")
        if _is_mandatory(work, customer, service.line, day, _reads(work, [account])[account]):
            raise InputError(
                f"account {account} meter {service.meter} has a demand of {TELEMETERED_FROM_KW} kW or more, "
                "so it is telemetered already, at no charge (Terms and Conditions 28-D)",
                field="meter",
            )
        for other in _on_service(work, service):
            if (end := _end(other, customer)) > max(day, other.start):
                until = "" if end == date.max else f" until {end}"
                raise InputError(
                    f"meter {service.meter} is already telemetered from {other.start}{until}",
                    field="meter",
                )
        asked = {"account": account, "meter": service.meter, "partner": partner, "phone_line": phone_line}
        work.add(Telemetering, **asked, line=service.line, start=day, next_fee=day)
        post_telemetering_fees(gateway)
    return Telemetered(**asked, start=day, end=None)


def stop_telemetering(
    gateway: Gateway, account: str, *, meter: str | None = None, end: date | None = None
) -> Telemetered:
    """From `end` on, the service is profiled again. Fees already charged stand."""
    with gateway.write() as work:
        customer, day = load_customer(work, account), end or work.today
        service = service_named(customer, meter)
        running = [row for row in _on_service(work, service) if _end(row, customer) > max(day, row.start)]
        if not running:
            raise NotFoundError(
                f"account {account} meter {service.meter} has no voluntary telemetering on or after {day}",
                field="meter",
            )
        work.update_all(Telemetering, [{"id": row.id, "end": max(day, row.start)} for row in running])
    row = running[0]
    return Telemetered(account, row.meter, row.partner, row.phone_line, row.start, max(day, row.start))


def list_telemetering(gateway: Gateway) -> list[Telemetered]:
    with gateway.read() as work:
        rows = work.all(Telemetering)
        customers = load_customers(work, {row.account for row in rows})
    ends = [_end(row, customers[row.account]) for row in rows]
    return [
        Telemetered(
            row.account, row.meter, row.partner, row.phone_line, row.start, None if end == date.max else end
        )
        for row, end in zip(rows, ends, strict=True)
    ]


def post_telemetering_fees(gateway: Gateway) -> int:
    """Charge each installation, and each month begun, once. Says how many fees that was."""
    with gateway.read() as work:
        if not _chargeable(work):
            return 0
    with gateway.write() as work:
        rows = _chargeable(work)
        customers = load_customers(work, {row.account for row in rows})
        reads = _reads(work, list(customers))
        fees: list[NewFee] = []
        progress = []
        for row in rows:
            customer = customers[row.account]
            day, end = row.next_fee or row.start, _end(row, customer)
            while day <= work.today and day < end:
                if not _is_mandatory(work, customer, row.line, day, reads[row.account]):
                    fees += _fees(work, row, day)
                day = add_months(day.replace(day=1), 1)
            over = end <= min(day, work.today)  # an end still to come can yet be cancelled
            progress.append({"id": row.id, "next_fee": None if over else day})
        charge_fees(work, fees)
        work.update_all(Telemetering, progress)
    return len(fees)


def _chargeable(work: Work) -> list[Telemetering]:
    return work.all(Telemetering, _CHARGING, col(Telemetering.next_fee) <= work.today)


def _fees(work: Work, row: Telemetering, day: date) -> list[NewFee]:
    """28-C. The tariff does not prorate, so a part of a month is charged as a month."""
    prices, where = work.fees_on(day), f"meter {row.meter}"
    monthly = (
        prices.telemetering_company_line if row.phone_line == "company" else prices.telemetering_customer_line
    )
    once = f"telemetering {row.partner} {row.account} {row.line} {day:%Y-%m}"
    fees = [NewFee(row.partner, day, MONTHLY, monthly, row.account, f"{where}, {row.phone_line} line", once)]
    if day == row.start:
        equipment, once = prices.telemetering_equipment, f"telemetering-equipment {row.id}"
        fees.insert(0, NewFee(row.partner, day, EQUIPMENT, equipment, row.account, where, once))
    return fees


def _on_service(work: Work, service: Service) -> list[Telemetering]:
    return work.all(Telemetering, Telemetering.account == service.account, Telemetering.line == service.line)


def _end(row: Telemetering, customer: Customer) -> date:
    removed = max(meter.removed or date.max for meter in customer.meters.values() if meter.line == row.line)
    return min(row.end or date.max, removed, tenure_end(customer.timeline, row.partner, row.start))


def _reads(work: Work, accounts: list[str]) -> dict[str, list[Read]]:
    return work.grouped(Read, col(Read.account), accounts, STANDING)


def _is_mandatory(work: Work, customer: Customer, line: int, day: date, reads: list[Read]) -> bool:
    if (service := customer.facts.on(day).on_line(line)) is None:
        return False
    rate = work.installation.tariffs.describe(customer.account.district, service.rate)
    own = read_periods(read for read in reads if customer.line_of(read.meter, read.start) == line)
    ended = (period for period in own if period.end <= day)
    return rate is not None and must_be_telemetered(rate, demand_of(service, rate, ended))
