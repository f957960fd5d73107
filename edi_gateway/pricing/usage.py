"""What a meter recorded over one billing period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import ONE, ZERO, trimmed

PERIODS = ("peak", "shoulder", "offpeak")
PERIOD_KWH = ("peak_kwh", "shoulder_kwh", "offpeak_kwh")
PERIOD_KW = ("peak_kw", "shoulder_kw", "offpeak_kw")
QUANTITIES = ("kwh", "kw", *PERIOD_KWH, *PERIOD_KW, "coincident_kw", "kvar", "kvarh", "power_factor")

ENERGY = frozenset({"kwh", "kvarh", *PERIOD_KWH})
"""The quantities that accumulate, and so are divided when a period is."""

LARGEST_QUANTITY = Decimal(10**12)
LONGEST_PERIOD_DAYS = 1100

_KNOWN = frozenset(QUANTITIES)
_WATT_HOUR = Decimal("0.001")


@dataclass(frozen=True, slots=True)
class Usage:
    """A period includes `start` and not `end`. A quantity that is absent is missing, never zero."""

    start: date
    end: date
    quantities: Mapping[str, Decimal]


def check_usage(usage: Usage) -> None:
    """Raise `PricingError` if no meter could have recorded this."""
    days = (usage.end - usage.start).days
    if days <= 0:
        raise PricingError(f"end {usage.end} is not after start {usage.start}", field="end")
    if days > LONGEST_PERIOD_DAYS:
        raise PricingError(
            f"{usage.start} to {usage.end} is {days} days; the longest period is {LONGEST_PERIOD_DAYS}",
            field="end",
        )
    quantities = usage.quantities
    for name, value in quantities.items():
        if name not in _KNOWN:
            raise PricingError(f"{name!r} is not one of {', '.join(QUANTITIES)}", field=name)
        check_quantity(name, value)
    if quantities.get("power_factor", ZERO) > ONE:
        raise PricingError(
            f"power_factor is {quantities['power_factor']}; give it from 0 to 1, as 0.78",
            field="power_factor",
        )
    if len(quantities) > 1 and "kwh" in quantities:
        _check_periods_add_up(quantities)


def check_quantity(name: str, value: Decimal) -> None:
    if not isinstance(value, Decimal) or not value.is_finite():
        raise PricingError(f"{name} is {value!r}; it must be a finite Decimal", field=name)
    if value < ZERO:
        raise PricingError(f"{name} is {value}; it cannot be negative", field=name)
    if value >= LARGEST_QUANTITY:
        raise PricingError(f"{name} is {value}; it must be under {LARGEST_QUANTITY:,}", field=name)


def _check_periods_add_up(quantities: Mapping[str, Decimal]) -> None:
    given = [name for name in PERIOD_KWH if name in quantities]
    total, kwh = sum((quantities[name] for name in given), ZERO), quantities["kwh"]
    if total > kwh or (total < kwh and len(given) == len(PERIOD_KWH)):
        raise PricingError(
            f"the time-of-use periods do not add up: {' + '.join(given)} is {total:f}, but kwh is {kwh:f}",
            field="kwh",
        )


def with_totals(quantities: Mapping[str, Decimal]) -> Mapping[str, Decimal]:
    """Fill in `kwh` and `kw` where all three time-of-use periods settle them."""
    if "kwh" not in quantities and has_all(quantities, PERIOD_KWH):
        quantities = {**quantities, "kwh": sum((quantities[name] for name in PERIOD_KWH), ZERO)}
    if "kw" not in quantities and has_all(quantities, PERIOD_KW):
        quantities = {**quantities, "kw": max(quantities[name] for name in PERIOD_KW)}
    return quantities


def has_all(quantities: Mapping[str, Decimal], names: Sequence[str]) -> bool:
    return names[0] in quantities and all(name in quantities for name in names)


def power_factor(quantities: Mapping[str, Decimal]) -> Decimal | None:
    """The average power factor to two places, as read or from kWh and kvarh; None if neither tells it."""
    factor = quantities.get("power_factor")
    if factor is None:
        kwh, kvarh = quantities.get("kwh"), quantities.get("kvarh")
        if kwh is None or kvarh is None:
            return None
        factor = kwh / (kwh * kwh + kvarh * kvarh).sqrt() if kvarh else ONE
    return factor.quantize(Decimal("0.01"), ROUND_HALF_UP)


def net_usage(usage: Usage, kwh: Decimal) -> Usage:
    """The same usage scaled down to a net total: time-of-use kWh pro rata, demand untouched.

    The power factor is fixed first, from the energy as metered, so that netting cannot worsen it.
    """
    check_quantity("kwh", kwh)
    metered = with_totals(usage.quantities)
    gross = metered.get("kwh")
    if gross is None:
        raise PricingError("kwh is missing, so there is nothing to net generation against", field="kwh")
    if kwh > gross:
        raise PricingError(f"net kwh {kwh:f} is more than the {gross:f} metered", field="kwh")
    if kwh == gross:
        return usage
    net = {**usage.quantities, "kwh": kwh}
    periods = [name for name in PERIOD_KWH if name in metered]
    net.update({name: share(metered[name], kwh, gross) for name in periods})
    if len(periods) == len(PERIOD_KWH) or sum(net[name] for name in periods) > kwh:
        make_periods_add_up(net, metered, periods)
    if (factor := power_factor(metered)) is not None:
        net.setdefault("power_factor", factor)
    return Usage(usage.start, usage.end, net)


def share(energy: Decimal, numerator: Decimal | int, denominator: Decimal | int) -> Decimal:
    """A fraction of some energy, to 0.001."""
    return trimmed((energy * numerator / denominator).quantize(_WATT_HOUR, ROUND_HALF_UP))


def make_periods_add_up(
    shares: dict[str, Decimal], most: Mapping[str, Decimal], adjustable: Sequence[str]
) -> None:
    """Give what rounding left over to the largest periods, keeping each between zero and its `most`."""
    left = shares["kwh"] - sum(shares.get(name, ZERO) for name in PERIOD_KWH)
    for name in sorted(adjustable, key=most.__getitem__, reverse=True):
        adjusted = min(max(shares[name] + left, ZERO), most[name])
        left -= adjusted - shares[name]
        shares[name] = trimmed(adjusted)
