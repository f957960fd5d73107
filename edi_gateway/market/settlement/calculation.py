"""A day's inputs, and each supplier's load in each of its hours.

A profiled service's hour is profile x usage factor x loss factor, and only the usage factor is its own. So
the factors are added up by supplier, class and voltage before any hour is looked at, and the cost grows with
accounts plus hours.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from edi_gateway.basics.shares import round_together
from edi_gateway.home.sections.settlement import Sharing
from edi_gateway.market.suppliers.awards import Provider
from partners.profile import STANDARD_OFFER

ZERO = Decimal(0)


@dataclass(frozen=True, slots=True)
class ProfiledGroup:
    partner: str
    load_class: str
    voltage: str
    services: int
    usage_factor: Decimal  # the sum of theirs
    offer_class: str | None = None  # of standard offer, in a period that has awards


@dataclass(frozen=True, slots=True)
class MeteredService:
    partner: str
    account: str
    meter: str
    voltage: str
    micro_kwh: list[int]  # for each hour
    estimated: dict[int, str]  # by hour: what its gap was filled from
    offer_class: str | None = None


@dataclass(frozen=True, slots=True)
class DayInputs:
    """All that decides a day's loads. It is stored with the run: its fields are a stored format."""

    day: date
    system_mwh: list[Decimal]  # for each hour: as metered, plus the generators' credits
    profile_kw: dict[str, list[Decimal]]  # by class, for each hour
    loss_factors: dict[str, Decimal]  # by voltage
    profiled: list[ProfiledGroup]
    telemetered: list[MeteredService]
    sharing: Sharing
    awards: dict[str, tuple[Provider, ...]] = field(default_factory=dict)  # by class
    generator_credits: dict[str, list[Decimal]] = field(
        default_factory=dict
    )  # by provider, MWh for each hour


class Estimate(NamedTuple):
    """A supplier's hour before the remainder, in MWh. `metered` and `profiled` are without losses."""

    metered: Decimal = ZERO
    metered_losses: Decimal = ZERO
    profiled: Decimal = ZERO
    profiled_losses: Decimal = ZERO


def estimate_hours(inputs: DayInputs) -> list[dict[str, Estimate]]:
    """For each hour, by supplier. Standard offer is always among them."""
    meters: defaultdict[tuple[str, str], list[list[int]]] = defaultdict(list)
    for service in inputs.telemetered:
        meters[service.partner, service.voltage].append(service.micro_kwh)
    metered = {key: [sum(hour) for hour in zip(*series, strict=True)] for key, series in meters.items()}
    hours = []
    for hour in range(len(inputs.system_mwh)):
        sums: defaultdict[str, list[Decimal]] = defaultdict(lambda: [ZERO] * 4, {STANDARD_OFFER: [ZERO] * 4})
        for (partner, voltage), micro_kwh in metered.items():
            mwh = Decimal(micro_kwh[hour]).scaleb(-9)
            sums[partner][0] += mwh
            sums[partner][1] += mwh * (inputs.loss_factors[voltage] - 1)
        for group in inputs.profiled:
            mwh = (inputs.profile_kw[group.load_class][hour] * group.usage_factor).scaleb(-3)
            sums[group.partner][2] += mwh
            sums[group.partner][3] += mwh * (inputs.loss_factors[group.voltage] - 1)
        hours.append({partner: Estimate(*parts) for partner, parts in sums.items()})
    return hours


def share_system_load(
    system: Decimal, estimates: Mapping[str, Estimate], sharing: Sharing
) -> dict[str, Decimal]:
    """Loads to 0.001 MWh that add up to `system`, and of which none is below zero."""
    return round_together(exact_loads(system, estimates, sharing), 3)


def exact_loads(system: Decimal, estimates: Mapping[str, Estimate], sharing: Sharing) -> dict[str, Fraction]:
    """Each supplier's MWh before rounding.

    The remainder goes to profiled load, pro rata. Where there is none, or telemetered load alone is more
    than the system's, telemetered load is scaled instead. With no load at all, standard offer has it.
    """
    total = Fraction(system)
    metered = {partner: Fraction(e.metered + e.metered_losses) for partner, e in estimates.items()}
    profiled = {partner: Fraction(e.profiled + e.profiled_losses) for partner, e in estimates.items()}
    left = total - sum(metered.values())
    fixed = dict.fromkeys(estimates, Fraction())
    if sharing == "all":
        weights = {partner: metered[partner] + profiled[partner] for partner in estimates}
    elif left >= 0 and any(profiled.values()):
        fixed, weights, total = metered, profiled, left
    else:
        weights = metered
    if not any(weights.values()):
        weights = weights | {STANDARD_OFFER: Fraction(1)}
    scale = total / sum(weights.values())
    return {p: fixed.get(p, 0) + weight * scale for p, weight in weights.items()}
