"""Reading and checking a tariff file. docs/tariffs.md describes the format."""

import re
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, cast, get_args

from edi_gateway.pricing.availability import read_availability
from edi_gateway.pricing.charges import ALL_YEAR, UNITS, Charge, check_charges, in_force
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lighting import read_lighting
from edi_gateway.pricing.lines import ZERO
from edi_gateway.pricing.service import VOLTAGES
from edi_gateway.pricing.tariff import (
    CustomerClass,
    LineExtension,
    PineTreeCredit,
    Provision,
    RateInfo,
    Sheet,
    Tariff,
)
from edi_gateway.pricing.time_of_use import read_time_of_use
from edi_gateway.pricing.toml_table import Table
from edi_gateway.pricing.usage import PERIOD_KW, PERIOD_KWH, PERIODS, QUANTITIES

DISTRICTS = ("BHD", "MPD")
PINE_TREE_CREDIT, LINE_EXTENSION = "PTZ", "LE"

_COMPONENTS = ("distribution", "stranded-cost", "transmission", "conservation", "credit", "other")
_PRORATIONS = ("none", "blocks", "blocks-and-monthly")
_HEADING = ("district", "rate", "name", "effective", "source")
_SELECTORS = ("per", "period", "season", "voltage", "coincident_peak", "block_from")

Seasons = Mapping[str, frozenset[int]]


def read_sheet(path: Path) -> Sheet:
    """Raises `PricingError`, naming the file, the place in it and the cause."""
    table = Table.read(path)
    if not list(table):
        raise table.fault("the file is empty; write it outside the tariffs folder, then move it in")
    read = {PINE_TREE_CREDIT: _read_credit, LINE_EXTENSION: _read_line_extension}
    code = table.text("rate").upper() if "rate" in table else ""
    return read.get(code, _read_tariff)(table, path)


def _heading(table: Table, path: Path) -> dict[str, Any]:
    rate = table.text("rate").upper()
    if not re.fullmatch(r"[A-Z0-9][A-Z0-9.-]{0,19}", rate):
        raise table.fault(f"rate is {rate!r}; use up to 20 letters, digits, dots and hyphens")
    effective = table.day("effective")
    return {
        "district": table.text("district", DISTRICTS),
        "rate": rate,
        "name": table.text("name"),
        "effective": effective,
        "source": table.text("source") if "source" in table else f"Rate {rate} of {effective}",
        "path": path,
    }


def _read_credit(table: Table, path: Path) -> Sheet:
    table.allow(*_HEADING, "rates", "percent_by_year", "least_growth_percent")
    percents = table.numbers("percent_by_year")
    if any(percent > 100 for percent in percents):
        raise table.fault("percent_by_year cannot go over 100")
    return PineTreeCredit(
        **_heading(table, path),
        rates=tuple(code.upper() for code in table.list_of("rates", str, "a list of rate codes")),
        percent_by_year=tuple(percents),
        least_growth_percent=table.number("least_growth_percent"),
    )


def _read_line_extension(table: Table, path: Path) -> Sheet:
    table.allow(*_HEADING, "single_phase_per_foot", "polyphase_per_foot")
    return LineExtension(
        **_heading(table, path),
        single_phase_per_foot=table.number("single_phase_per_foot"),
        polyphase_per_foot=table.number("polyphase_per_foot"),
    )


def _read_tariff(table: Table, path: Path) -> Sheet:
    table.allow(
        *_HEADING,
        *("class", "residential", "voltage", "also_metered", "proration"),
        *("charges", "totals", "seasons", "time_of_use", "lighting", "availability"),
    )
    heading = _heading(table, path)
    seasons = _read_seasons(table.table("seasons")) if "seasons" in table else {}
    provisions = tuple(_read_provision(row, seasons, heading["source"]) for row in table.tables("charges"))
    default_proration = "blocks" if heading["district"] == "MPD" else "none"  # Terms and Conditions 34-A
    tariff = Tariff(
        **heading,
        info=RateInfo(
            **{key: heading[key] for key in ("district", "rate", "name", "effective")},
            customer_class=cast(CustomerClass, table.text("class", get_args(CustomerClass))),
            residential=table.flag("residential"),
            unmetered="lighting" in table,
            quantities=_metered(table, provisions),
            voltage=table.text("voltage", VOLTAGES) if "voltage" in table else VOLTAGES[0],
        ),
        provisions=provisions,
        has_totals=bool(table.tables("totals")),
        proration=table.text("proration", _PRORATIONS) if "proration" in table else default_proration,
        time_of_use=read_time_of_use(table.table("time_of_use")) if "time_of_use" in table else None,
        lighting=read_lighting(table.table("lighting")) if "lighting" in table else None,
        availability=read_availability(table.table("availability")) if "availability" in table else None,
    )
    if "voltage" in table:
        with table.blamed():
            tariff.charges_for(tariff.info.voltage, coincident_peak=False)
    if provisions or not (tariff.lighting and tariff.lighting.lamps):
        with table.blamed():
            for voltage in tariff.voltages or VOLTAGES[:1]:
                for option in {False, tariff.offers_coincident_peak}:
                    check_charges(tariff.charges_for(voltage, option))
    for row in table.tables("totals"):
        _check_total(row, tariff, seasons)
    return tariff


def _read_seasons(table: Table) -> Seasons:
    seasons = {name: table.list_of(name, int, "a list of months like [11, 12, 1, 2]") for name in table}
    if sorted(month for months in seasons.values() for month in months) != sorted(ALL_YEAR) or not all(
        seasons.values()
    ):
        raise table.fault("each month from 1 to 12 must be in exactly one season, and no season empty")
    return {name: frozenset(months) for name, months in seasons.items()}


def _read_provision(row: Table, seasons: Seasons, source: str) -> Provision:
    row.allow("component", *_SELECTORS, "block_to", "rate", "flat", "floor", "minimum", "description")
    if "flat" in row and ("rate" in row or "minimum" in row or "block_to" not in row):
        raise row.fault("flat is the whole price of a first block: give it block_to, and no rate or minimum")
    with row.blamed():
        charge = Charge(
            component=row.text("component", _COMPONENTS),
            per=row.text("per", UNITS),
            rate=ZERO if "flat" in row else row.number("rate", signed=True),
            period=row.text("period", (*PERIODS, "coincident")) if "period" in row else None,
            months=seasons[row.text("season", seasons)] if "season" in row else frozenset(),
            block_from=row.number_or_none("block_from"),
            block_to=row.number_or_none("block_to"),
            floor=row.number_or_none("floor"),
            minimum=row.number_or_none("flat" if "flat" in row else "minimum", signed=True),
            description=row.text("description") if "description" in row else "",
            source=source,
        )
    voltage = row.text("voltage", VOLTAGES) if "voltage" in row else None
    return Provision(charge, voltage, row.flag("coincident_peak") if "coincident_peak" in row else None)


def _metered(table: Table, provisions: tuple[Provision, ...]) -> frozenset[str]:
    """A meter records what its rate is priced on. A time-of-use one records every period."""
    names = {"kwh", *(p.charge.quantity_name for p in provisions if p.charge.quantity_name)}
    if names & {*PERIOD_KW, *PERIOD_KWH}:
        if "time_of_use" not in table:
            raise table.fault("charges have periods, so time_of_use must give their hours")
        names.update(PERIOD_KWH)
    if names & set(PERIOD_KW):
        names.update(("kw", *PERIOD_KW))
    for name in table.list_of("also_metered", str, "a list of quantities") if "also_metered" in table else ():
        if name not in QUANTITIES:
            raise table.fault(f"also_metered has {name!r}; use {', '.join(QUANTITIES)}")
        names.add(name)
    return frozenset(names)


def _check_total(row: Table, tariff: Tariff, seasons: Seasons) -> None:
    """Hold the components against a total printed on the sheet, which catches a mistyped digit."""
    row.allow(*_SELECTORS, "rate", "minimum")
    per, level = row.text("per", UNITS), row.number_or_none("block_from") or ZERO
    period = row.text("period", (*PERIODS, "coincident")) if "period" in row else None
    months = seasons[row.text("season", seasons)] if "season" in row else ALL_YEAR if seasons else {1}
    voltages = [row.text("voltage", VOLTAGES)] if "voltage" in row else tariff.voltages or VOLTAGES[:1]
    printed = {"rate": row.number("rate", signed=True), "minimum": row.number_or_none("minimum", signed=True)}
    with row.blamed():
        for voltage in voltages:
            charges = [
                charge
                for charge in tariff.charges_for(voltage, row.flag("coincident_peak"))
                if charge.per == per and charge.period in (None, period)
                if (charge.block_from or ZERO) <= level
                and (charge.block_to is None or level < charge.block_to)
            ]
            for month in months:
                _compare(in_force(charges, month), printed)


def _compare(charges: list[Charge], printed: Mapping[str, Decimal | None]) -> None:
    for key, total in printed.items():
        parts = [part for charge in charges if (part := getattr(charge, key)) is not None]
        if total is not None and sum(parts) != total:
            addition = " + ".join(map(str, parts)) or "nothing"
            raise PricingError(
                f"the total {key} is {total}, but its components are {addition} = {sum(parts)}"
            )
