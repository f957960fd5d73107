"""Network service: wholesale at the system's monthly peak, and retail by converted rates."""

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.clock import maine_date
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import Line, Quote, round_cents, trimmed
from edi_gateway.pricing.transmission.hours import each_once, first_of_month, grouped, hours_between, in_maine
from edi_gateway.pricing.transmission.rates import SCHEDULING, Customer, RateYear
from edi_gateway.pricing.usage import check_quantity


class CoincidentLoad(NamedTuple):
    """A customer's load in the hour of a month's system peak. `month` is any day of that month."""

    month: date
    kw: Decimal
    hour: datetime | None = None


def coincident_loads(hours: Iterable[tuple[datetime, Decimal, Decimal]]) -> list[CoincidentLoad]:
    """Section 20.2, from (start, system kW, customer kW) for every hour of some months.

    Of equal peaks, the first counts.
    """
    loads = each_once((start, (system, customer)) for start, system, customer in hours)
    found = []
    for month, given in grouped(loads, lambda hour: first_of_month(maine_date(hour))).items():
        if missing := [hour for hour in hours_between(month, first_of_month(month, 1)) if hour not in loads]:
            raise PricingError(
                f"{month:%Y-%m} lacks {len(missing)} of its hours, from {in_maine(missing[0])}, "
                "so its peak is not known"
            )
        peak = max(given, key=lambda hour: loads[hour][0])
        found.append(CoincidentLoad(month, loads[peak][1], peak))
    return found


def price_network(rates: RateYear, loads: Iterable[CoincidentLoad], *, agent: bool = False) -> Quote:
    """Section 20.1: each month's Network Load at the monthly rates of Schedules 7-VP and 1-VP.

    A discount on scheduling is for every customer (Section 3); one on transmission is for a path, not this.
    """
    customer, lines = Customer("wholesale", agent), []
    firm = customer.schedule(firm=True)
    for month, kw, hour in loads:
        rates.check_covers(month)
        check_quantity("coincident_kw", kw)
        span = first_of_month(month), first_of_month(month, 1)
        peak = f"the system peak, {in_maine(hour)}" if hour else "the system peak"
        for schedule, component, service, per_mw in (
            (firm, "transmission", "Network service", rates.ceiling(firm, customer, "monthly")),
            (SCHEDULING, "scheduling", "Scheduling", rates.price(SCHEDULING, customer, "monthly", span[0])),
        ):
            rate, words = trimmed(per_mw / 1000), f"{service} at {peak}"
            clause = f"Section 20; {rates.clause(schedule, customer)}"
            lines.append(Line(component, words, kw, "kw", rate, round_cents(kw * rate), *span, clause))
    return Quote(tuple(lines))


def price_retail_network(
    rates: RateYear, name: str, month: date, quantity: Decimal, *, agent: bool = True, hourly: bool = False
) -> Quote:
    """Schedule 11-VP for a class: a month's billed kWh or kW; for hourly service, its hours' sum."""
    rates.check_covers(month)
    check_quantity("quantity", quantity)
    retail, term = rates.retail_class(name), "hourly" if hourly else "monthly"
    span, lines = (first_of_month(month), first_of_month(month, 1)), []
    for section in rates.converted(retail, agent=agent):
        component, schedule = ("scheduling", 1) if section.name == "A.2" else ("transmission", 11)
        rate, unit = section.rate(term), f"{retail.per}-hour" if hourly else retail.per
        words = f"{section.title}, {term}"
        clause = f"Schedule {schedule}-VP; Attachment P-VP VI.{section.name}"
        lines.append(
            Line(component, words, quantity, unit, rate, round_cents(quantity * rate), *span, clause)
        )
    return Quote(tuple(lines))
