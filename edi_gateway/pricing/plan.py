"""How a rate prices one span of dates. Worked out once, then used for every meter read on those dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from edi_gateway.pricing.charges import Charge, in_force, ladders
from edi_gateway.pricing.lighting import check_lights_are_priced
from edi_gateway.pricing.lines import Line
from edi_gateway.pricing.parts import Part, month_starts, split
from edi_gateway.pricing.rating import Ratio, months_of, price_charge, price_ladder, same_prices
from edi_gateway.pricing.service import ServiceTerms
from edi_gateway.pricing.tariff import Tariff

_SHORTEST_MONTH, _LONGEST_MONTH, _STANDARD_MONTH = 26, 34, 30  # Terms and Conditions 34-A


class _Stretch(NamedTuple):
    """Days over which no price changes."""

    tariff: Tariff
    ladders: list[list[Charge]]
    months: Ratio
    blocks: Ratio


@dataclass(frozen=True, slots=True)
class Plan:
    cuts: list[date]
    stretches: list[_Stretch]
    prorated: bool

    def price(self, period: Part, service: ServiceTerms) -> list[Line]:
        lines = []
        parts = split(period, self.cuts) if self.cuts else (period,)
        for part, (tariff, charges, months, blocks) in zip(parts, self.stretches, strict=True):
            for ladder in charges:
                if len(ladder) > 1:
                    lines.append(price_ladder(ladder, part, months, blocks))
                elif line := price_charge(ladder[0], part, months, blocks):
                    lines.append(line)
            if tariff.lighting and tariff.lighting.lamps:
                lines += tariff.lighting.price(service, part, period.start, tariff.source)
            if service.fixtures or service.watts:
                check_lights_are_priced(tariff.lighting, service)
        return lines


def make_plan(
    versions: Sequence[Tariff], period: Part, service: ServiceTerms, has_coincident_kw: bool
) -> Plan:
    """`versions` are those in force over the period, oldest first."""
    start, end, _, days, count = period
    changes: list[tuple[date, Tariff, list[Charge]]] = []
    for day in sorted({start, *month_starts(start, end), *(tariff.effective for tariff in versions[1:])}):
        tariff = next(tariff for tariff in reversed(versions) if tariff.effective <= day)
        option = service.coincident_peak
        if option is None:
            option = has_coincident_kw and tariff.offers_coincident_peak
        charges = in_force(tariff.charges_for(service.voltage, option), day.month)
        if not (changes and _same_terms(changes[-1][1], tariff) and same_prices(changes[-1][2], charges)):
            changes.append((day, tariff, charges))

    irregular = not _is_regular(period)
    cuts = [day for day, _, _ in changes[1:]]
    stretches = []
    for (first, tariff, charges), last in zip(changes, [*cuts, end], strict=True):
        part = Part(first, last, {}, days, count)
        months = blocks = months_of(part)
        if irregular and tariff.proration != "none":
            blocks = (part.days, _STANDARD_MONTH)
            months = blocks if tariff.proration == "blocks-and-monthly" else months
        if tariff.info.residential:  # Terms and Conditions 1-A
            blocks = (blocks[0] * service.dwelling_units, blocks[1])
        stretches.append(_Stretch(tariff, ladders(charges), months, blocks))
    prorated = irregular and any(tariff.proration != "none" for tariff in versions)
    return Plan(cuts, stretches, prorated)


def months_lit(period: Part) -> Ratio:
    """Lights burn a month's hours in a regular month. In any other period their hours follow the days."""
    return (period.period_months, 1) if _is_regular(period) else (period.days, _STANDARD_MONTH)


def _is_regular(period: Part) -> bool:
    return (
        _SHORTEST_MONTH * period.period_months <= period.period_days <= _LONGEST_MONTH * period.period_months
    )


def _same_terms(one: Tariff, other: Tariff) -> bool:
    return (one.lighting, one.proration, one.info.residential) == (
        other.lighting,
        other.proration,
        other.info.residential,
    )
