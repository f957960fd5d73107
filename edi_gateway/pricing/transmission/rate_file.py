"""Reading a year's revenue requirements and loads. docs/transmission.md describes the file."""

from datetime import date
from decimal import Decimal
from pathlib import Path

from edi_gateway.pricing.lines import ZERO
from edi_gateway.pricing.service import VOLTAGES
from edi_gateway.pricing.toml_table import Table
from edi_gateway.pricing.transmission.rates import (
    CUSTOMER_KINDS,
    SCHEDULING,
    TERMS,
    Customer,
    Discount,
    RateYear,
    RetailClass,
    Section,
)
from edi_gateway.pricing.transmission.reservations import check_offered

_PTP_SHARE_CREDITED = Decimal("0.9")  # Attachment P-VP II, "PTP Transaction Revenue Credit"
_LARGEST_FACTOR = 100


def read_rate_year(path: Path) -> RateYear:
    """Raises `PricingError`, naming the file, the place in it and the cause."""
    table = Table.read(path).allow(
        "year", "load", "scheduling", "local", "regional", "agent", "classes", "discounts"
    )
    year = table.whole("year", 1971, 2199)
    classes = tuple(map(_read_class, table.tables("classes")))
    if len({retail.name for retail in classes}) < len(classes):
        raise table.fault("a class is listed twice")
    undiscounted = RateYear(year, {section.name: section for section in _read_sections(table)}, classes, ())
    discounts = tuple(_read_discount(row, undiscounted) for row in table.tables("discounts"))
    return RateYear(year, undiscounted.sections, classes, discounts)


def _read_sections(table: Table) -> list[Section]:
    """Attachment P-VP IV and VI."""
    load = table.table("load").allow("with_wheeling_kw", "without_wheeling_kw", "iso_services_kw")
    everyone, native = _average(load, "with_wheeling_kw"), _average(load, "without_wheeling_kw")
    served = _average(load, "iso_services_kw")
    if native > everyone:
        raise load.fault("without_wheeling_kw is more than with_wheeling_kw")

    part = table.table("scheduling").allow("expense", "credits")
    scheduling = part.number("expense") - part.number("credits")

    part = table.table("local").allow("atrr", "ptp_revenues", "ptp_revenue_credit", "retail_true_up")
    key = part.one_of("ptp_revenues", "ptp_revenue_credit")
    local = part.number("atrr") - part.number(key) * (_PTP_SHARE_CREDITED if key == "ptp_revenues" else 1)
    retail_local = local + part.number("retail_true_up", signed=True)

    part = table.table("regional").allow("atrr", "revenues", "forecast_credits", "retail_true_up")
    regional = part.number("atrr") - (part.number("revenues") + part.number("forecast_credits", signed=True))
    retail_regional = regional + part.number("retail_true_up", signed=True)

    part = table.table("agent").allow("costs", "forecast_charges")
    agency = part.number("costs") + part.number("forecast_charges", signed=True)

    return [
        Section("A.1", "Scheduling, system control and dispatch", scheduling, everyone),
        Section("B", "Wholesale local service", local, everyone),
        Section("C", "Wholesale regional service", regional, native),
        Section("D", "Wholesale, acting as agent", agency, served),
        Section("F.1", "Retail local service", retail_local, everyone),
        Section("G.1", "Retail regional service", retail_regional, native),
        Section("H.1", "Retail, acting as agent", agency, served),
    ]


def _average(load: Table, key: str) -> Decimal:
    """The average monthly Network Load, given as such or as its twelve months."""
    months = load.numbers(key) if load.is_list(key) else [load.number(key)] * 12
    if len(months) != 12:
        raise load.fault(f"{key} has {len(months)} months; give all twelve, or their average")
    if (average := sum(months, ZERO) / 12) < 1:
        raise load.fault(f"{key} must be 1 kW or more, since rates are divided by it")
    return average


def _read_class(row: Table) -> RetailClass:
    row.allow("rate", "voltage", "coincident_peak", "per", "factor", "coincident_kw", "billed")
    if row.one_of("factor", "coincident_kw") == "factor":
        factor = row.number("factor")
    elif billed := row.number("billed"):
        factor = row.number("coincident_kw") / billed
    else:
        raise row.fault("billed cannot be 0")
    if factor > _LARGEST_FACTOR:
        raise row.fault(f"the factor is {factor:.2f}; it is coincident kW over billed units, not the reverse")
    voltage = row.text("voltage", VOLTAGES) if "voltage" in row else None
    per = row.text("per", ("kwh", "kw"))
    return RetailClass(row.text("rate").upper(), voltage, row.flag("coincident_peak"), per, factor)


def _read_discount(row: Table, rates: RateYear) -> Discount:
    row.allow("schedule", "term", "customer", "start", "end", "per_mw", "lowers_cap")
    discount = Discount(
        schedule=row.whole("schedule", 1, 10),
        term=row.text("term", TERMS),
        customer=row.text("customer", CUSTOMER_KINDS) if "customer" in row else None,
        start=row.day("start") if "start" in row else date.min,
        end=row.day("end") if "end" in row else date.max,
        per_mw=row.number("per_mw"),
        lowers_cap=row.flag("lowers_cap"),
    )
    if discount.end <= discount.start:
        raise row.fault(f"end {discount.end} is not after start {discount.start}")
    ceilings = [
        rates.ceiling(discount.schedule, customer, discount.term)
        for customer in (
            Customer(kind, agent) for kind in CUSTOMER_KINDS for agent in {False, kind != "wheeling"}
        )
        if discount.customer in (None, customer.kind)
        if discount.schedule in (SCHEDULING, customer.schedule(True), customer.schedule(False))
    ]
    if not ceilings:
        raise row.fault("schedule must be 1; 7 or 8 for wholesale and wheeling; or 9 or 10 for retail")
    if discount.schedule != SCHEDULING:
        with row.blamed():
            check_offered(discount.schedule % 2 == 1, discount.term)
    if discount.per_mw > max(ceilings):
        raise row.fault(f"per_mw {discount.per_mw} is no discount: the rate is {max(ceilings)}")
    return discount
