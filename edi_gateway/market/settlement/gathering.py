"""From accounts, reads and intervals to each day's inputs."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import NamedTuple, Protocol

from edi_gateway.basics.dates import add_months
from edi_gateway.feeds.feed import batches
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import service_terms
from edi_gateway.market.settlement.calculation import ZERO, DayInputs, MeteredService, ProfiledGroup
from edi_gateway.market.settlement.estimating import LIKE_DAYS_WITHIN, MeteredDay, metered_day
from edi_gateway.market.settlement.generation import generator_credits
from edi_gateway.market.settlement.lifetimes import Days
from edi_gateway.market.settlement.periods import MONTHLY, Period
from edi_gateway.market.settlement.reference import MissingInputsError, Reference, day_type
from edi_gateway.market.settlement.services import SettledService, Stretch, services_of
from edi_gateway.market.suppliers.awards import Awards
from edi_gateway.market.usage.hours import DAY, day_ranges, days
from edi_gateway.market.usage.intervals import DayOfIntervals, load_intervals
from edi_gateway.market.usage.load_classes import Classed
from edi_gateway.market.usage.read_periods import ReadPeriod, Share, scaled_to
from edi_gateway.pricing import PricingError, Usage
from partners.profile import STANDARD_OFFER

_FACTOR_PLACES = Decimal("1e-12")

Group = tuple[str, str, str, str]  # supplier, class, voltage, and standard offer's class or a blank
Measured = tuple[Days, ...]  # the days on which some kWh were used; none if there is no read to go by
Meters = list[dict[date, DayOfIntervals]]


class Gathered(NamedTuple):
    days: list[DayInputs]
    estimates: list[str]  # a line for each service whose intervals had gaps


class Observer(Protocol):
    """Told of each service as it is gathered, for a settlement account by account."""

    def profiled(
        self, service: SettledService, stretch: Stretch, classed: Classed, measured: Measured, kwh: Decimal
    ) -> None: ...

    def metered(
        self, service: SettledService, stretch: Stretch, classed: Classed, hours: MeteredDay
    ) -> None: ...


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
    awards: Awards
    pools: defaultdict[tuple[Group, Days, Measured], _Pool] = field(
        default_factory=lambda: defaultdict(_Pool)
    )
    metered: defaultdict[date, list[MeteredService]] = field(default_factory=lambda: defaultdict(list))
    estimates: list[str] = field(default_factory=list)
    unknown_rates: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    observer: Observer | None = None

    @cached_property
    def has_awards(self) -> bool:
        return bool(self.awards.by_class(self.period.district, self.period.end - DAY))

    def offer_class(self, stretch: Stretch) -> str | None:
        return stretch.customer_class if self.has_awards and stretch.partner == STANDARD_OFFER else None


def gather(work: Work, period: Period) -> Gathered:
    """Raises `MissingInputsError`, naming everything that is missing."""
    reference = Reference(work, period.district, period.start, period.end)
    found = _Gathering(work, period, reference, Awards.load(work))
    _add_services(found)
    inputs = _each_day(found)
    _require_inputs(found)
    return Gathered(inputs, found.estimates)


def observe(work: Work, period: Period, reference: Reference, observer: Observer) -> None:
    """As `gather`, but it needs only what the observer asks of `reference`."""
    found = _Gathering(work, period, reference, Awards(()), observer=observer)
    _add_services(found)
    _require_inputs(found)


def _add_services(found: _Gathering) -> None:
    work, period = found.work, found.period
    for services in services_of(work, period):
        telemetered = []
        for service in services:
            metered = False
            for stretch in service.stretches:
                if stretch.classed is None:
                    found.unknown_rates[stretch.service.rate].add(service.account)
                elif stretch.classed.telemetered:
                    metered = True
                else:
                    _add_profiled(found, service, stretch, stretch.classed)
            if metered:
                telemetered.append(service)
        for service, meters in _with_intervals(work, period, telemetered):
            _add_telemetered(found, service, meters)


def _require_inputs(found: _Gathering) -> None:
    missing = found.reference.gaps.describe() + [
        f"tariffs: rate {rate} has no tariff to tell its class, on account {min(accounts)}"
        + (f" and {len(accounts) - 1:,} more" if len(accounts) > 1 else "")
        for rate, accounts in sorted(found.unknown_rates.items())
    ]
    if missing:
        raise MissingInputsError(str(found.period), missing)


def _add_profiled(found: _Gathering, service: SettledService, stretch: Stretch, classed: Classed) -> None:
    group = (stretch.partner, classed.load_class, classed.voltage, found.offer_class(stretch) or "")
    for span, read_days, read_kwh in _usage(
        service, stretch.start, stretch.end, found.period.kind == MONTHLY
    ):
        unread_lights = not read_kwh and classed.load_class == "unmetered"
        measured, kwh = _deemed(found, stretch, read_days) if unread_lights else (read_days, read_kwh)
        if found.observer:
            found.observer.profiled(service, stretch, classed, measured, kwh)
        else:
            pool = found.pools[group, span, measured]
            pool.services += 1
            pool.kwh += kwh


def _usage(
    service: SettledService, start: date, end: date, monthly: bool
) -> Iterator[tuple[Days, Measured, Decimal]]:
    """What gives each day its usage factor: in a monthly run, its supplier's share of the read that covers it."""
    for period in service.periods if monthly else ():
        if period.end <= start or period.start >= end:
            continue
        if start < period.start:
            yield (start, period.start), *_latest(service, start)
        for first, until, kwh in service.shares(period):
            if first < end and start < until:
                yield (max(first, start), min(until, end)), ((first, until),), kwh
        start = period.end
    if start < end:
        yield (start, end), *_latest(service, start)


def _latest(service: SettledService, day: date) -> tuple[Measured, Decimal]:
    """The latest period that had ended by a day, over its days in service."""
    for period in reversed(service.periods):
        if period.end <= day and (spans := service.supplied(period.start, period.end)):
            return tuple(spans), period.kwh
    return (), ZERO


def _deemed(found: _Gathering, stretch: Stretch, measured: Measured) -> tuple[Measured, Decimal]:
    """What the tariff deems unmetered lights to use: over their read period or, with none, the month."""
    first, meter = found.period.start.replace(day=1), stretch.service
    span = (measured[0][0], measured[-1][1]) if measured else (first, add_months(first, 1))
    with suppress(PricingError):  # no lights are listed, or no tariff was in force then
        usage = found.work.installation.tariffs.deemed_usage(
            found.period.district, meter.rate, Usage(*span, {}), service_terms(meter.terms)
        )
        if "kwh" in usage.quantities:
            return (span,), usage.quantities["kwh"]
    return measured, ZERO


def _with_intervals(
    work: Work, period: Period, services: list[SettledService]
) -> Iterator[tuple[SettledService, Meters]]:
    """The weeks around the period are loaded only for the services that have a gap in it, or net billing."""

    def load(some: list[SettledService], start: date, end: date) -> Iterator[tuple[SettledService, Meters]]:
        stored = load_intervals(work, {service.account for service in some}, start, end)
        return ((s, [stored[s.account, meter] for meter in s.meters]) for s in some)

    length = (period.end - period.start).days
    for batch in batches(services, 100):
        wider, start, end = [], period.start, period.end
        for service, meters in load(batch, period.start, period.end):
            whole = len(meters[-1]) == length and not any(None in day.values for day in meters[-1].values())
            if netted := _netted_periods(service, period):
                start, end = min(start, netted[0].start), max(end, netted[-1].end)
            if whole and not netted:
                yield service, meters
            else:
                wider.append(service)
        yield from load(wider, start - LIKE_DAYS_WITHIN, end + LIKE_DAYS_WITHIN)


def _netted_periods(service: SettledService, period: Period) -> list[ReadPeriod]:
    """The reads under net billing that cover days of a monthly run."""
    return [
        each
        for each in (service.periods if period.kind == MONTHLY else ())
        if each.start < period.end and period.start < each.end
        if each.netted or service.terms_on(each.end - DAY).net_billing
    ]


def _net_hours(share: Share, hours: Mapping[date, MeteredDay | None]) -> dict[date, MeteredDay]:
    """Exhibit A, Net Energy Billing: the hours add up to the net usage that the supplier is billed for."""
    known = {day: found for day, found in hours.items() if found}
    scaled = scaled_to(share, {day: found.micro_kwh for day, found in known.items()})
    return {day: found._replace(micro_kwh=scaled[day]) for day, found in known.items()}


def _add_telemetered(found: _Gathering, service: SettledService, meters: Meters) -> None:
    hours_on = partial(metered_day, meters=meters, day_type=cache(partial(day_type, found.work)))
    netted: dict[date, MeteredDay] = {}
    for period in _netted_periods(service, found.period):
        for share in service.shares(period):
            netted |= _net_hours(share, {day: hours_on(day) for day in days(share.start, share.end)})
    gaps: defaultdict[str, dict[date, int]] = defaultdict(dict)  # by meter
    silent: defaultdict[tuple[str, str], list[date]] = defaultdict(list)  # by meter and class
    for stretch in service.stretches:
        classed, meter = stretch.classed, stretch.service.meter
        if classed is None or not classed.telemetered:
            continue
        for day in days(stretch.start, stretch.end):
            if (hours := netted.get(day) or hours_on(day)) is None:
                _add_profiled(found, service, stretch._replace(start=day, end=day + DAY), classed)
                silent[meter, classed.load_class].append(day)
                continue
            found.metered[day].append(
                MeteredService(
                    stretch.partner,
                    service.account,
                    meter,
                    classed.voltage,
                    *hours,
                    found.offer_class(stretch),
                )
            )
            if found.observer:
                found.observer.metered(service, stretch, classed, hours)
            if hours.estimated:
                gaps[meter][day] = len(hours.estimated)
    found.estimates += [
        f"account {service.account} meter {meter}: intervals are missing on {day_ranges(list(counts))}; "
        f"hours estimated: {sum(counts.values())}"
        for meter, counts in gaps.items()
    ] + [
        f"account {service.account} meter {meter}: intervals are missing on {day_ranges(some)} and for weeks "
        f"around; estimated from the {load_class} profile"
        for (meter, load_class), some in silent.items()
    ]


def _each_day(found: _Gathering) -> list[DayInputs]:
    reference = found.reference
    factors: defaultdict[date, defaultdict[Group, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    counts: defaultdict[date, Counter[Group]] = defaultdict(Counter)
    for (group, span, measured), pool in found.pools.items():
        for day in days(*span):
            counts[day][group] += pool.services
            typical = sum(reference.profiles[day].kwh(group[1], *each) for each in measured)
            factors[day][group] += pool.kwh / typical if measured else pool.services
    inputs, credits = [], generator_credits(found.work, found.period, found.awards)
    for day in days(found.period.start, found.period.end):
        profiled = [
            ProfiledGroup(*group[:3], counts[day][group], factor.quantize(_FACTOR_PLACES), group[3] or None)
            for group, factor in sorted(factors[day].items())
        ]
        metered = sorted(found.metered[day], key=lambda service: (service.account, service.meter))
        voltages = {group.voltage for group in profiled} | {service.voltage for service in metered}
        classes = {group.load_class for group in profiled}
        inputs.append(
            DayInputs(
                day,
                [
                    sum(hour, ZERO)
                    for hour in zip(reference.system_mwh(day), *credits[day].values(), strict=False)
                ],
                {name: reference.profiles[day].hourly_kw(name, day) for name in sorted(classes)},
                {voltage: reference.loss_factor(voltage, day) for voltage in sorted(voltages)},
                profiled,
                metered,
                found.work.settings.settlement.remainder,
                found.awards.by_class(found.period.district, day),
                credits[day],
            )
        )
    return inputs
