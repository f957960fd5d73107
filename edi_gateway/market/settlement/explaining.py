"""Why a supplier's hour is what it is, from the inputs stored with its run."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.settlement.calculation import Estimate, estimate_hours, share_system_load
from edi_gateway.market.settlement.providers import OfferClasses, ProviderLoad
from edi_gateway.market.settlement.runs import Run, load_inputs, load_run
from edi_gateway.market.settlement.tables import SettledHour
from edi_gateway.market.usage.hours import hour_label, hours_of
from edi_gateway.market.usage.intervals import to_kwh
from partners.profile import STANDARD_OFFER


@dataclass(frozen=True)
class MeterLine:
    account: str
    meter: str
    voltage: str
    kwh: Decimal
    loss_factor: Decimal
    estimated_from: str | None


@dataclass(frozen=True)
class ClassLine:
    load_class: str
    voltage: str
    services: int
    usage_factor: Decimal  # the sum of theirs
    profile_kw: Decimal
    kwh: Decimal
    loss_factor: Decimal


@dataclass(frozen=True)
class Explanation:
    """In MWh. The six figures before `mwh` add up to it, and the remainder holds the rounding."""

    run: Run
    partner: str
    date: date
    hour_ending: str
    start_utc: datetime
    telemetered_mwh: Decimal
    profiled_mwh: Decimal
    losses_mwh: Decimal
    remainder_mwh: Decimal
    awarded_mwh: Decimal  # a provider's shares of standard offer; for standard offer, less all of them
    generators_mwh: Decimal  # a provider's credit for small generators' excess, below zero
    mwh: Decimal
    system_mwh: Decimal
    system_remainder_mwh: Decimal
    meters: list[MeterLine]
    classes: list[ClassLine]
    awards: list[ProviderLoad]


def explain_hour(gateway: Gateway, run_id: int, partner: str, day: date, hour_ending: str) -> Explanation:
    with gateway.read() as work:
        run = load_run(work, run_id)
        inputs, hours = load_inputs(work, run, day), hours_of(day)
        labels = [hour.label for hour in hours]
        if (label := hour_label(hour_ending)) not in labels:
            raise InputError(
                f"{day} has no hour ending {hour_ending!r}; it has {' '.join(labels)}", field="hour"
            )
        at = labels.index(label)
        where = (SettledHour.run_id == run.id, SettledHour.start == hours[at].start)
        loads = {STANDARD_OFFER: Decimal("0.000")}  # it has no row if providers have all its load
        for row in work.all(SettledHour, *where):
            loads[row.partner] = loads.get(row.partner, 0) + row.mwh
    if partner not in loads:
        raise NotFoundError(
            f"run {run.id} has no load for {partner!r}; it has {', '.join(loads)}", field="partner"
        )
    estimates = estimate_hours(inputs)[at]
    own, system, losses = estimates.get(partner, Estimate()), inputs.system_mwh[at], inputs.loss_factors
    metered, profiled, lost = map(
        _shown, (own.metered, own.profiled, own.metered_losses + own.profiled_losses)
    )
    offer = share_system_load(system, estimates, inputs.sharing)[STANDARD_OFFER]
    awards = [
        a for a in OfferClasses(inputs).provider_loads(at, offer) if partner in (a.partner, STANDARD_OFFER)
    ]
    awarded = sum((-each.mwh if partner == STANDARD_OFFER else each.mwh for each in awards), Decimal("0.000"))
    credits = {provider: each[at] for provider, each in inputs.generator_credits.items()}
    credit = credits.get(partner, Decimal("0.000"))
    meters = [
        MeterLine(
            m.account, m.meter, m.voltage, to_kwh(m.micro_kwh[at]), losses[m.voltage], m.estimated.get(at)
        )
        for m in inputs.telemetered
        if m.partner == partner
    ]
    classes = [
        ClassLine(
            g.load_class,
            g.voltage,
            g.services,
            g.usage_factor,
            kw,
            _shown(kw * g.usage_factor),
            losses[g.voltage],
        )
        for g in inputs.profiled
        if g.partner == partner
        for kw in [inputs.profile_kw[g.load_class][at]]
    ]
    return Explanation(
        run=run,
        partner=partner,
        date=day,
        hour_ending=labels[at],
        start_utc=hours[at].start,
        telemetered_mwh=metered,
        profiled_mwh=profiled,
        losses_mwh=lost,
        remainder_mwh=loads[partner] - metered - profiled - lost - awarded + credit,
        awarded_mwh=awarded,
        generators_mwh=0 - credit,
        mwh=loads[partner],
        system_mwh=system - sum(credits.values()),
        system_remainder_mwh=_shown(system - sum(part for each in estimates.values() for part in each)),
        meters=meters,
        classes=classes,
        awards=awards,
    )


def _shown(value: Decimal) -> Decimal:
    return value.quantize(Decimal("0.000001"), ROUND_HALF_UP) + 0  # never minus zero
