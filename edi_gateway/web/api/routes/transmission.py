from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

from pydantic import Field

from edi_gateway.basics.dates import month_span
from edi_gateway.pricing import transmission
from edi_gateway.pricing.transmission.rates import RateYear
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, FileText, Instant, Key, Month, Quantity
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routes.pricing import Priced
from edi_gateway.web.api.routing import Routes

routes = Routes("Transmission (Schedule 21-VP)")

Term = Literal["yearly", "monthly", "weekly", "daily", "hourly"]
Kind = Literal["wholesale", "wheeling", "retail"]


class Rates(Body):
    rates: FileText
    """A year's revenue requirements and loads: the text of its TOML file."""


class Customer(Rates):
    customer: Kind
    agent: bool = False
    """Versant Power buys regional service as the customer's agent."""


class Reservation(Body):
    firm: bool
    term: Term
    start: Day | Instant
    """A time for hourly service, and otherwise a date."""
    mw: Quantity
    count: Annotated[int, Field(ge=1, le=99_999)] = 1
    price: Quantity | None = None
    """An agreed price a MW for one term."""


class Reservations(Customer):
    reservations: Annotated[list[Reservation], Field(min_length=1, max_length=1000)]


class MonthlyPeak(Body):
    month: Month
    coincident_kw: Quantity


class NetworkLoads(Rates):
    loads: Annotated[list[MonthlyPeak], Field(min_length=1, max_length=12)]
    agent: bool = False


class RetailLoad(Rates):
    retail_class: Key
    month: Month
    billed: Quantity
    """The kWh or kW that the class is billed on; for hourly service, the sum of its hours."""
    hourly: bool = False
    agent: bool = True


class UnreservedHour(Body):
    start: Instant
    mw: Quantity
    """Used beyond the reservation."""


class UnreservedHours(Body):
    hours: Annotated[list[UnreservedHour], Field(min_length=1, max_length=8784)]
    price: Quantity | None = None
    """What a MWh would have cost."""
    rates: FileText | None = None
    """The year's rates: for the price and the ceiling."""
    customer: Kind = "wheeling"
    agent: bool = False
    firm: bool = False
    term: Term | None = None


class Curtailment(Customer):
    uncurtailed: Reservation
    reason: Literal["reliability", "economic"]
    minutes: Quantity | None = None
    """How long it took; otherwise it never did."""
    percent: Quantity = Decimal(200)


@dataclass(frozen=True)
class SectionRates:
    section: str
    title: str
    rates: dict[str, Decimal]


@dataclass(frozen=True)
class ClassRate:
    retail_class: str
    per: str
    tariff_rate: Decimal


@dataclass(frozen=True)
class YearRates:
    year: int
    sections: list[SectionRates]
    classes: list[ClassRate]


class Occurrence(Reply):
    hour: datetime
    mw: Decimal
    price: Decimal
    fee: Decimal


class UnreservedUse(Reply):
    occurrences: list[Occurrence]
    penalty: Priced
    ceiling: Priced | None
    scheduling: Priced | None
    losses_mwh: Decimal


@dataclass(frozen=True)
class Losses:
    losses_mwh: Decimal


@routes.work_out("/transmission/rates")
def transmission_rates(call: Call, body: Rates) -> YearRates:
    """Work out the rates of Attachment P-VP, and each retail class's transmission rate"""
    year = _year(body.rates)
    sections = [
        SectionRates(s.name, s.title, {term: s.rate(term) for term in s.terms})
        for s in year.sections.values()
    ]
    return YearRates(
        year.year, sections, [ClassRate(c.name, c.per, year.sheet_rate(c)) for c in year.classes]
    )


@routes.work_out("/transmission/charges")
def price_reservations(call: Call, body: Reservations) -> Priced:
    """Price one customer's point-to-point reservations"""
    customer = transmission.Customer(body.customer, body.agent)
    reservations = [transmission.Reservation(**dict(each)) for each in body.reservations]
    return Priced.model_validate(transmission.price_reservations(_year(body.rates), customer, reservations))


@routes.work_out("/transmission/network")
def price_network(call: Call, body: NetworkLoads) -> Priced:
    """Price wholesale network service on the load at each month's system peak"""
    peaks = [
        transmission.CoincidentLoad(month_span(each.month)[0], each.coincident_kw) for each in body.loads
    ]
    return Priced.model_validate(transmission.price_network(_year(body.rates), peaks, agent=body.agent))


@routes.work_out("/transmission/retail-network")
def price_retail_network(call: Call, body: RetailLoad) -> Priced:
    """Price retail network service"""
    year, (month, _) = _year(body.rates), month_span(body.month)
    options = {"agent": body.agent, "hourly": body.hourly}
    return Priced.model_validate(
        transmission.price_retail_network(year, body.retail_class, month, body.billed, **options)
    )


@routes.work_out("/transmission/unreserved")
def price_unreserved_use(call: Call, body: UnreservedHours) -> UnreservedUse:
    """Price use beyond a reservation under the posted policy, and show the tariff's ceiling"""
    use = transmission.price_unreserved_use(
        [(each.start, each.mw) for each in body.hours],
        price=body.price,
        rates=_year(body.rates) if body.rates else None,
        customer=transmission.Customer(body.customer, body.agent),
        firm=body.firm,
        term=body.term,
    )
    return UnreservedUse.model_validate(use)


@routes.work_out("/transmission/curtailment")
def price_curtailment(call: Call, body: Curtailment) -> Priced:
    """Price the penalty for failing to curtail"""
    quote = transmission.curtailment_penalty(
        _year(body.rates),
        transmission.Customer(body.customer, body.agent),
        transmission.Reservation(**dict(body.uncurtailed)),
        reason=body.reason,
        minutes=body.minutes,
        percent=body.percent,
    )
    return Priced.model_validate(quote)


@routes.get("/transmission/losses")
def transmission_losses(call: Call, mwh: Quantity) -> Losses:
    """Work out the real power losses that a customer must replace"""
    return Losses(transmission.losses(mwh))


def _year(text: str) -> RateYear:
    with TemporaryDirectory() as folder:
        path = Path(folder, "rates")  # its faults are then named after the field
        path.write_text(text, encoding="utf-8")
        return transmission.read_rate_year(path)
