"""One version of a rate schedule, as read from its file."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

from edi_gateway.pricing.availability import Availability
from edi_gateway.pricing.charges import Charge
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lighting import Lighting
from edi_gateway.pricing.time_of_use import TimeOfUse

CustomerClass = Literal["small", "medium", "large"]


@dataclass(frozen=True, slots=True)
class RateInfo:
    """What the rest of the business asks of a rate. `quantities` is what its meter records."""

    district: str
    rate: str
    name: str
    effective: date
    customer_class: CustomerClass
    residential: bool
    unmetered: bool
    quantities: frozenset[str]
    voltage: str = "secondary"  # of a service that names none


class Provision(NamedTuple):
    """A charge, and the services it is for. None is any."""

    charge: Charge
    voltage: str | None
    coincident_peak: bool | None


@dataclass(frozen=True, slots=True)
class Sheet:
    """What every tariff file says of itself. It is in force from `effective` to the next version."""

    district: str
    rate: str
    name: str
    effective: date
    source: str
    path: Path


@dataclass(frozen=True, slots=True)
class Tariff(Sheet):
    info: RateInfo
    provisions: tuple[Provision, ...]
    has_totals: bool
    proration: str
    time_of_use: TimeOfUse | None
    lighting: Lighting | None
    availability: Availability | None = None

    @property
    def voltages(self) -> list[str]:
        """The voltages it has prices for; none if voltage makes no difference."""
        return list(dict.fromkeys(p.voltage for p in self.provisions if p.voltage))

    @property
    def offers_coincident_peak(self) -> bool:
        return any(provision.coincident_peak for provision in self.provisions)

    def charges_for(self, voltage: str, coincident_peak: bool) -> list[Charge]:
        if self.voltages and voltage not in self.voltages:
            raise PricingError(
                f"voltage is {voltage}, but this rate is for {' or '.join(self.voltages)}", field="voltage"
            )
        if coincident_peak and not self.offers_coincident_peak:
            raise PricingError("this rate has no coincident-peak option", field="coincident_peak")
        return [
            provision.charge
            for provision in self.provisions
            if provision.voltage in (None, voltage) and provision.coincident_peak in (None, coincident_peak)
        ]


@dataclass(frozen=True, slots=True)
class PineTreeCredit(Sheet):
    rates: tuple[str, ...]
    percent_by_year: tuple[Decimal, ...]
    least_growth_percent: Decimal


@dataclass(frozen=True, slots=True)
class LineExtension(Sheet):
    single_phase_per_foot: Decimal
    polyphase_per_foot: Decimal
