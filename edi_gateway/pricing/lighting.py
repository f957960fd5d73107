"""Unmetered lighting: charges for each lamp, yearly charges for standards and circuits, and deemed kWh."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import ZERO, Line, fraction_at
from edi_gateway.pricing.parts import Part, years_between
from edi_gateway.pricing.rating import months_of
from edi_gateway.pricing.service import Fixture, ServiceTerms
from edi_gateway.pricing.toml_table import Table
from edi_gateway.pricing.usage import share

_COLUMNS = ("distribution", "stranded-cost", "transmission", "conservation")


@dataclass(frozen=True, slots=True)
class Lamp:
    """Monthly rates for one luminaire, in the order of `_COLUMNS`."""

    input_watts: Decimal
    regular: tuple[Decimal, ...]
    periodic: tuple[Decimal, ...] | None


@dataclass(frozen=True, slots=True)
class AdditionalCharge:
    """`per_year` for the first `years` after installation, then `thereafter`."""

    code: str
    installed_after: date
    per_year: Decimal
    years: int
    thereafter: Decimal


@dataclass(frozen=True, slots=True)
class Lighting:
    hours_a_month: Decimal
    lamps: Mapping[str, Lamp]
    additional: tuple[AdditionalCharge, ...]
    least_periodic_months: int

    def deemed_kwh(self, service: ServiceTerms, months: int, over: int = 1) -> Decimal:
        """Rate G-3: input watts times average monthly operating hours, over 1,000."""
        if self.lamps:
            lamps = [(self.lamps[f.code], f.units) for f in self._fixtures(service) if f.code in self.lamps]
            watts = sum((lamp.input_watts * units for lamp, units in lamps), ZERO)
        elif service.watts is None:
            raise PricingError("kwh is missing, and the service has no watts to deem it from", field="watts")
        else:
            watts = service.watts
        return share(watts * self.hours_a_month, months, 1000 * over)

    def price(self, service: ServiceTerms, part: Part, period_start: date, source: str) -> Iterator[Line]:
        term = service.periodic_months
        if term is not None and term < self.least_periodic_months:
            raise PricingError(
                f"periodic_months is {term}; periodic service is for {self.least_periodic_months} or more",
                field="periodic_months",
            )
        months, divisor = months_of(part)
        for fixture in self._fixtures(service):
            count = Decimal(fixture.units * months)
            for component, words, unit, rate, over in self._rates(fixture, term, period_start):
                quantity, amount = fraction_at(count, divisor * over, rate)
                yield Line(component, words, quantity, unit, rate, amount, part.start, part.end, source)

    def _fixtures(self, service: ServiceTerms) -> tuple[Fixture, ...]:
        codes = dict.fromkeys([*self.lamps, *(charge.code for charge in self.additional)])
        if not service.fixtures:
            raise PricingError(
                "fixtures is missing; list the lamps, as '2 hps-100; 1 led-36'", field="fixtures"
            )
        for fixture in service.fixtures:
            if fixture.code not in codes:
                raise PricingError(f"{fixture.code!r} is not one of {', '.join(codes)}", field="fixtures")
        return service.fixtures

    def _rates(
        self, fixture: Fixture, term: int | None, day: date
    ) -> Iterator[tuple[str, str, str, Decimal, int]]:
        """Component, description, unit, rate, and the months that the rate is spread over."""
        if lamp := self.lamps.get(fixture.code):
            rates = lamp.periodic if term else lamp.regular
            if rates is None:
                raise PricingError(
                    f"{fixture.code} has no rate for periodic service", field="periodic_months"
                )
            for component, rate in zip(_COLUMNS, rates, strict=True):
                words = f"{component.replace('-', ' ').capitalize()}, {fixture.code}"
                yield component, f"{words}, periodic" if term else words, "each", rate, 1
        elif per_year := self._per_year(fixture, day):
            yield "distribution", f"Additional charge, {fixture.code}", "year", per_year, term or 12

    def _per_year(self, fixture: Fixture, day: date) -> Decimal:
        installed = fixture.installed
        if installed is None:
            raise PricingError(
                f"{fixture.code} is priced by its age; write it as '{fixture.code} since 2010-06-01'",
                field="fixtures",
            )
        charges = [c for c in self.additional if c.code == fixture.code and c.installed_after < installed]
        if not charges:
            raise PricingError(f"{fixture.code} installed on {installed} has no rate", field="fixtures")
        charge = max(charges, key=lambda charge: charge.installed_after)
        if day < installed:
            return ZERO
        return charge.per_year if years_between(installed, day) < charge.years else charge.thereafter


def check_lights_are_priced(lighting: Lighting | None, service: ServiceTerms) -> None:
    """Lights that the rate has no price for would otherwise go unbilled."""
    priced = None if lighting is None else "fixtures" if lighting.lamps else "watts"
    for name in ("fixtures", "watts"):
        if name != priced and getattr(service, name):
            raise PricingError(
                f"{name} is given, but this rate has no price for it; "
                "list those lights as a service of their own, on a lighting rate that has",
                field=name,
            )


def read_lighting(table: Table) -> Lighting:
    table.allow("hours_a_month", "least_periodic_months", "lamps", "additional")
    lamps = {}
    for row in table.tables("lamps"):
        code = row.allow("code", "input_watts", "regular", "periodic").text("code").lower()
        if code in lamps:
            raise row.fault(f"{code} is listed twice")
        periodic = _read_rates(row, "periodic") if "periodic" in row else None
        lamps[code] = Lamp(row.number("input_watts"), _read_rates(row, "regular"), periodic)
    additional = tuple(
        AdditionalCharge(
            row.allow("code", "installed_after", "per_year", "years", "thereafter").text("code").lower(),
            row.day("installed_after") if "installed_after" in row else date.min,
            row.number("per_year"),
            row.whole("years", 1, 100),
            row.number("thereafter"),
        )
        for row in table.tables("additional")
    )
    if len({(charge.code, charge.installed_after) for charge in additional}) < len(additional):
        raise table.fault("two additional charges have the same code and installed_after")
    least = table.whole("least_periodic_months", 1, 12) if "least_periodic_months" in table else 1
    return Lighting(table.number("hours_a_month"), lamps, additional, least)


def _read_rates(row: Table, key: str) -> tuple[Decimal, ...]:
    figures = row.numbers(key, signed=True)
    if len(figures) != len(_COLUMNS) + 1:
        raise row.fault(f"{key} must be five figures: {', '.join(_COLUMNS)} and their total")
    *rates, total = figures
    if sum(rates) != total:
        raise row.fault(f"the {key} rates add up to {sum(rates)}, but their total is given as {total}")
    return tuple(rates)
