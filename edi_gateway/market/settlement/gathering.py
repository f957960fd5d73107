"""From accounts, reads and intervals to each day's inputs."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from edi_gateway.basics.dates import add_months
from edi_gateway.feeds.feed import batches
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import service_terms
from edi_gateway.market.settlement.calculation import ZERO, DayInputs, MeteredService, ProfiledGroup
from edi_gateway.market.settlement.estimating import LIKE_DAYS_WITHIN, metered_day
from edi_gateway.market.settlement.periods import Period
from edi_gateway.market.settlement.reference import MissingInputsError, Reference, day_type
from edi_gateway.market.settlement.services import SettledService, services_of
from edi_gateway.market.usage.hours import DAY, day_ranges, days
from edi_gateway.market.usage.intervals import DayOfIntervals, load_intervals
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import PricingError, Usage

_FACTOR_PLACES = Decimal("1e-12")

Group = tuple[str, str, str]  # supplier, class and voltage
Span = tuple[date, date]
Meters = list[dict[date, DayOfIntervals]]


class Gathered(NamedTuple):
    days: list[DayInputs]
    estimates: list[str]  # a line for each service whose intervals had gaps


@dataclass(slots=True)
class _Pool:
    """Services of one group that share the days settled and the period read."""

    services: int = 0
    kwh: Decimal = ZERO


@dataclass
class _Gathering:
    work: Work
    period: Period
    reference: Reference
    pools: defaultdict[tuple[Group, Span, Span | None], _Pool] = field(
        default_factory=lambda: defaultdict(_Pool)
    )
    metered: defaultdict[date, list[MeteredService]] = field(default_factory=lambda: defaultdict(list))
    estimates: list[str] = field(default_factory=list)


def gather(work: Work, period: Period) -> Gathered:
    """Raises `MissingInputsError`, naming everything that is missing."""
    found = _Gathering(work, period, Reference(work, period.district, period.start, period.end))
    unknown_rates: defaultdict[str, list[str]] = defaultdict(list)
    for services in services_of(work, period):
        telemetered = []
        for service in services:
            if service.rate is None:
                unknown_rates[service.current.rate].append(service.current.account)
                continue
            for stretch in service.stretches:
                if not stretch.telemetered:
                    _add_profiled(found, service, stretch.partner, stretch.start, stretch.end)
            if any(stretch.telemetered for stretch in service.stretches):
                telemetered.append(service)
        for service, meters in _with_intervals(work, period, telemetered):
            _add_telemetered(found, service, meters)
    inputs = _each_day(found)
    missing = found.reference.gaps.describe() + [
        f"tariffs: rate {rate} has no tariff to tell its class, on account {accounts[0]}"
        + (f" and {len(accounts) - 1:,} more" if len(accounts) > 1 else "")
        for rate, accounts in sorted(unknown_rates.items())
    ]
    if missing:
        raise MissingInputsError(str(period), missing)
    return Gathered(inputs, found.estimates)


def _add_profiled(found: _Gathering, service: SettledService, partner: str, start: date, end: date) -> None:
    group = (partner, service.load_class, service.voltage)
    cuts = {day for read in service.reads for day in (read.start, read.end) if start < day < end}
    for span in pairwise((start, *sorted(cuts), end)):
        read = _read_for(span[0], service.reads)
        measured, kwh = ((read.start, read.end), _net_kwh(read)) if read else (None, ZERO)
        if not kwh and service.load_class == "unmetered":
            measured, kwh = _deemed(found, service, measured)
        pool = found.pools[group, span, measured]
        pool.services += 1
        pool.kwh += kwh


def _read_for(day: date, reads: list[Read]) -> Read | None:
    """The period that covers the day, which a daily run never has; otherwise the latest that had ended."""
    if covering := [read for read in reads if read.start <= day < read.end]:
        return min(covering, key=lambda read: (read.end - read.start, read.start))
    return max(
        (read for read in reads if read.end <= day), key=lambda read: (read.end, read.start), default=None
    )


def _net_kwh(read: Read) -> Decimal:
    """Exhibit A, Net Energy Billing. Until a read is billed, what it draws from the bank is not known."""
    if read.net_kwh is not None:
        return read.net_kwh
    return max(read.kwh - (read.generated_kwh or 0), ZERO)


def _deemed(found: _Gathering, service: SettledService, measured: Span | None) -> tuple[Span | None, Decimal]:
    """What the tariff deems unmetered lights to use: over their read period or, with none, the month."""
    first = found.period.start.replace(day=1)
    span, meter = measured or (first, add_months(first, 1)), service.current
    with suppress(PricingError):  # no lights are listed, or no tariff was in force then
        usage = found.work.installation.tariffs.deemed_usage(
            found.period.district, meter.rate, Usage(*span, {}), service_terms(meter.terms)
        )
        if "kwh" in usage.quantities:
            return span, usage.quantities["kwh"]
    return measured, ZERO


def _with_intervals(
    work: Work, period: Period, services: list[SettledService]
) -> Iterator[tuple[SettledService, Meters]]:
    """The weeks around the period are loaded only for the services that have a gap in it."""

    def load(some: list[SettledService], start: date, end: date) -> Iterator[tuple[SettledService, Meters]]:
        stored = load_intervals(work, {service.current.account for service in some}, start, end)
        return ((s, [stored[meter.account, meter.meter] for meter in s.meters]) for s in some)

    length = (period.end - period.start).days
    for batch in batches(services, 100):
        with_gaps = []
        for service, meters in load(batch, period.start, period.end):
            if len(meters[-1]) == length and not any(None in day.values for day in meters[-1].values()):
                yield service, meters
            else:
                with_gaps.append(service)
        yield from load(with_gaps, period.start - LIKE_DAYS_WITHIN, period.end + LIKE_DAYS_WITHIN)


def _add_telemetered(found: _Gathering, service: SettledService, meters: Meters) -> None:
    account, meter = service.current.account, service.current.meter
    type_of = cache(partial(day_type, found.work))
    gaps: dict[date, int] = {}
    silent = []
    for stretch in service.stretches:
        for day in days(stretch.start, stretch.end) if stretch.telemetered else ():
            if (hours := metered_day(day, meters, type_of)) is None:
                _add_profiled(found, service, stretch.partner, day, day + DAY)
                silent.append(day)
                continue
            found.metered[day].append(
                MeteredService(stretch.partner, account, meter, service.voltage, *hours)
            )
            if hours.estimated:
                gaps[day] = len(hours.estimated)
    if gaps:
        found.estimates.append(
            f"account {account} meter {meter}: intervals are missing on {day_ranges(list(gaps))}; "
            f"hours estimated: {sum(gaps.values())}"
        )
    if silent:
        found.estimates.append(
            f"account {account} meter {meter}: intervals are missing on {day_ranges(silent)} and for weeks "
            f"around; estimated from the {service.load_class} profile"
        )


def _each_day(found: _Gathering) -> list[DayInputs]:
    reference = found.reference
    factors: defaultdict[date, defaultdict[Group, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    counts: defaultdict[date, Counter[Group]] = defaultdict(Counter)
    for (group, span, measured), pool in found.pools.items():
        for day in days(*span):
            counts[day][group] += pool.services
            factors[day][group] += (
                pool.kwh / reference.profiles[day].kwh(group[1], *measured) if measured else pool.services
            )
    inputs = []
    for day in days(found.period.start, found.period.end):
        profiled = [
            ProfiledGroup(*group, counts[day][group], factor.quantize(_FACTOR_PLACES))
            for group, factor in sorted(factors[day].items())
        ]
        metered = sorted(found.metered[day], key=lambda service: (service.account, service.meter))
        voltages = {group.voltage for group in profiled} | {service.voltage for service in metered}
        classes = {group.load_class for group in profiled}
        inputs.append(
            DayInputs(
                day,
                reference.system_mwh(day),
                {name: reference.profiles[day].hourly_kw(name, day) for name in sorted(classes)},
                {voltage: reference.loss_factor(voltage, day) for voltage in sorted(voltages)},
                profiled,
                metered,
                found.work.settings.settlement.remainder,
            )
        )
    return inputs
