"""Settling one hour account by account, as a month's run would settle it for their suppliers."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.shares import apportion
from edi_gateway.home.sections.settlement import Sharing
from edi_gateway.home.work import Work
from edi_gateway.market.settlement.calculation import ZERO, Estimate, share_system_load
from edi_gateway.market.settlement.estimating import MeteredDay
from edi_gateway.market.settlement.gathering import Measured, observe
from edi_gateway.market.settlement.periods import MONTHLY, Period
from edi_gateway.market.settlement.reference import MissingInputsError, Reference
from edi_gateway.market.settlement.services import SettledService, Stretch
from edi_gateway.market.usage.hours import DAY
from edi_gateway.market.usage.icap_tags import class_of
from edi_gateway.market.usage.load_classes import Classed

ServiceKey = tuple[str, int, str]  # account, line and class

_KW_PLACES, _WATT = Decimal("1e-9"), Decimal("0.001")


@dataclass
class HourOfServices:
    """Each service's kW in the hour, with losses and before unaccounted-for energy."""

    profiled: dict[ServiceKey, Decimal] = field(default_factory=dict)
    metered: dict[ServiceKey, Decimal] = field(default_factory=dict)
    estimates: list[str] = field(default_factory=list)  # a line for each meter that lacks the hour
    unread: list[str] = field(default_factory=list)  # profiled accounts with no read that covers the day

    @property
    def kw(self) -> Decimal:
        return sum(self.profiled.values(), ZERO) + sum(self.metered.values(), ZERO)


@dataclass(frozen=True)
class ClassTotal:
    load_class: str
    services: int
    kw: Decimal
    average_kw: Decimal


def services_in_hour(work: Work, district: str, day: date, hour: int) -> HourOfServices:
    """`hour` is its place in the day. Raises `MissingInputsError`, naming everything that is missing."""
    reference = Reference(work, district, day, day + DAY)
    observer = _HourObserver(work, reference, district, day, hour)
    try:
        observe(work, Period(district, MONTHLY, day, day + DAY), reference, observer)
    except MissingInputsError as error:
        raise MissingInputsError(f"{district}'s peak hour of {day}", error.missing) from None
    return observer.found


def share_peak(peak_kw: Decimal, hour: HourOfServices, sharing: Sharing) -> dict[ServiceKey, Decimal]:
    """To 0.001 kW, and adding up to the peak. Unaccounted-for energy is shared as settlement shares it."""
    if not hour.kw:
        raise InputError("no account had any load in that hour, so there is nothing to share the peak by")
    estimates = {
        "metered": Estimate(metered=sum(hour.metered.values(), ZERO)),
        "profiled": Estimate(profiled=sum(hour.profiled.values(), ZERO)),
    }
    totals = share_system_load(peak_kw, estimates, sharing)
    shares: dict[ServiceKey, Decimal] = {}
    for kind, weights in (("metered", hour.metered), ("profiled", hour.profiled)):
        shares |= (
            apportion(totals[kind], weights, 3) if totals[kind] else dict.fromkeys(weights, totals[kind])
        )
    return shares


def by_account(shares: Mapping[ServiceKey, Decimal]) -> dict[str, Decimal]:
    tags: dict[str, Decimal] = {}
    for (account, _, _), kw in shares.items():
        tags[account] = tags[account] + kw if account in tags else kw
    return tags


def by_class(shares: Mapping[ServiceKey, Decimal]) -> list[ClassTotal]:
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    for (_, _, name), kw in shares.items():
        totals[name] += kw
    counts = Counter(name for _, _, name in shares)
    return [
        ClassTotal(name, counts[name], kw, (kw / counts[name]).quantize(_WATT, ROUND_HALF_UP))
        for name, kw in sorted(totals.items())
    ]


class _HourObserver:
    def __init__(self, work: Work, reference: Reference, district: str, day: date, hour: int) -> None:
        self.found = HourOfServices()
        self._work, self._reference = work, reference
        self._district, self._day, self._hour = district, day, hour
        self._scales: dict[tuple[Classed, Measured], Decimal] = {}

    def profiled(
        self, service: SettledService, stretch: Stretch, classed: Classed, measured: Measured, kwh: Decimal
    ) -> None:
        if (scale := self._scales.get((classed, measured))) is None:
            scale = self._scales[classed, measured] = self._scale(classed, measured)
        kw = kwh * scale if measured else scale
        self.found.profiled[self._key(service, stretch, classed)] = kw.quantize(_KW_PLACES)
        if classed.telemetered:
            self._note_estimate(stretch, f"the {classed.load_class} profile")
        elif not measured or measured[-1][1] <= self._day:
            self.found.unread.append(service.account)

    def metered(self, service: SettledService, stretch: Stretch, classed: Classed, hours: MeteredDay) -> None:
        kw = Decimal(hours.micro_kwh[self._hour]).scaleb(-6) * self._loss_factor(classed)
        self.found.metered[self._key(service, stretch, classed)] = kw
        if source := hours.estimated.get(self._hour):
            self._note_estimate(stretch, source)

    def _scale(self, classed: Classed, measured: Measured) -> Decimal:
        """The hour's kW for each kWh that was used on the measured days or, with none, the profile's own."""
        profiles = self._reference.profiles[self._day]
        kw = profiles.hourly_kw(classed.load_class, self._day)[self._hour] * self._loss_factor(classed)
        return kw / sum(profiles.kwh(classed.load_class, *days) for days in measured) if measured else kw

    def _loss_factor(self, classed: Classed) -> Decimal:
        return self._reference.loss_factor(classed.voltage, self._day)

    def _key(self, service: SettledService, stretch: Stretch, classed: Classed) -> ServiceKey:
        name, tariffs = classed.load_class, self._work.installation.tariffs
        if classed.telemetered and (rate := tariffs.describe(self._district, stretch.service.rate)):
            name = class_of(self._district, stretch.service, rate, service.periods)
        return service.account, service.line, name

    def _note_estimate(self, stretch: Stretch, source: str) -> None:
        meter = f"account {stretch.service.account} meter {stretch.service.meter}"
        self.found.estimates.append(f"{meter} lacks intervals in the peak hour, estimated from {source}")
