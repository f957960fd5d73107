"""Whom a rate is for, as far as meters and accounts can show it, and how a service falls outside that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.pricing.charges import ALL_YEAR
from edi_gateway.pricing.lines import trimmed
from edi_gateway.pricing.service import VOLTAGES
from edi_gateway.pricing.toml_table import Table


@dataclass(frozen=True, slots=True)
class Availability:
    """A tariff file's `[availability]`. It never affects a price."""

    least_kw: Decimal | None  # the demand that the customer agrees to pay for
    under_kw: Decimal | None
    most_kwh: Decimal | None  # in a month
    most_kwh_months: frozenset[int]
    voltages: tuple[str, ...]  # none: any
    closed: bool  # to new connections and reconnections


class ServiceYear(NamedTuple):
    """What is known of a service's last twelve months."""

    highest_kw: Decimal | None
    monthly_kwh: Sequence[tuple[date, Decimal]]  # the last day of each read period, and its kWh a month
    voltage: str | None
    connected: date | None  # when it last began or resumed on its rate, if the gateway saw that


class Misfit(NamedTuple):
    term: str  # the key in the tariff file
    finding: str


def read_availability(table: Table) -> Availability:
    table.allow("least_kw", "under_kw", "most_kwh", "most_kwh_months", "voltages", "closed")
    least, under = table.number_or_none("least_kw"), table.number_or_none("under_kw")
    if least is not None and under is not None and least >= under:
        raise table.fault(f"least_kw is {least}; it must be less than under_kw, {under}")
    months = ALL_YEAR
    if "most_kwh_months" in table:
        months = frozenset(table.list_of("most_kwh_months", int, "a list of months like [11, 12, 1, 2]"))
        if not months or not months <= ALL_YEAR or "most_kwh" not in table:
            raise table.fault("most_kwh_months goes with most_kwh, and lists months from 1 to 12")
    voltages = table.list_of("voltages", str, "a list of voltages") if "voltages" in table else []
    if unknown := [each for each in voltages if each not in VOLTAGES]:
        raise table.fault(f"voltages has {unknown[0]!r}; use {', '.join(VOLTAGES)}")
    return Availability(
        least, under, table.number_or_none("most_kwh"), months, tuple(voltages), table.flag("closed")
    )


def misfits(terms: Availability, year: ServiceYear) -> Iterator[Misfit]:
    """What is not known is never a misfit."""
    if (kw := year.highest_kw) is not None:
        if terms.under_kw is not None and kw >= terms.under_kw:
            limit = f"the rate is for less than {_text(terms.under_kw)} kW"
            yield Misfit("under_kw", f"its demand reached {_text(kw)} kW, and {limit}")
        if terms.least_kw is not None and kw < terms.least_kw:
            least = f"it pays for {_text(terms.least_kw)} kW, which the sheet allows"
            yield Misfit("least_kw", f"its highest demand was {_text(kw)} kW, and {least}")
    counted = [(kwh, day) for day, kwh in year.monthly_kwh if day.month in terms.most_kwh_months]
    if terms.most_kwh is not None and counted and max(counted)[0] > terms.most_kwh:
        kwh, day = max(counted)
        limit = f"the rate is for at most {_text(terms.most_kwh)} kWh in that month"
        yield Misfit("most_kwh", f"it used {_text(kwh)} kWh in {day:%Y-%m}, and {limit}")
    if terms.voltages and year.voltage and year.voltage not in terms.voltages:
        served = f"it is served at {year.voltage} voltage"
        yield Misfit("voltages", f"{served}, and the rate is for {' or '.join(terms.voltages)}")
    if terms.closed and year.connected:
        limit = "the rate is closed to new connections and reconnections"
        yield Misfit("closed", f"it began or resumed on the rate on {year.connected}, and {limit}")


def _text(number: Decimal) -> str:
    return f"{trimmed(round(number, 3)):,f}"
