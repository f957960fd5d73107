"""The one building block of delivery tariffs and supplier prices, and what makes a list of them whole."""

import calendar
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise

from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import ZERO, trimmed
from edi_gateway.pricing.usage import LARGEST_QUANTITY, PERIODS

UNITS = {"kwh": "kWh", "kw": "kW", "kvar": "kvar", "kvarh": "kvarh", "month": "month"}
ALL_YEAR = frozenset(range(1, 13))
LARGEST_RATE = Decimal(10**7)

_PERIODS_OF = {"kwh": PERIODS, "kw": (*PERIODS, "coincident")}
_PERIOD_WORDS = {
    "peak": "peak",
    "shoulder": "shoulder",
    "offpeak": "off-peak",
    "coincident": "coincident-peak",
}
_KIND_WORDS = {
    "kwh": "energy",
    "kw": "demand",
    "kvar": "reactive demand",
    "kvarh": "reactive energy",
    "month": "monthly charge",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Charge:
    """So many dollars `per` unit, in some `months` (none: all year), time-of-use `period` and block.

    A block is the monthly quantity above `block_from` and up to `block_to`. `floor` is the least demand
    billed, and `minimum` the least that an energy charge comes to in a month. A credit's rate is below zero, and
    so is its minimum, which is then the least that is credited.
    """

    component: str
    per: str
    rate: Decimal
    period: str | None = None
    months: frozenset[int] = frozenset()
    block_from: Decimal | None = None
    block_to: Decimal | None = None
    floor: Decimal | None = None
    minimum: Decimal | None = None
    description: str = ""
    source: str = field(default="", compare=False)
    quantity_name: str | None = field(init=False, compare=False, repr=False)
    title: str = field(init=False, compare=False, repr=False)
    """What is charged for, whatever the block: "Distribution peak demand"."""

    def __post_init__(self) -> None:
        self._check()
        name = None if self.per == "month" else f"{self.period}_{self.per}" if self.period else self.per
        object.__setattr__(self, "quantity_name", name)
        object.__setattr__(self, "title", self._title())
        if not self.description:
            object.__setattr__(self, "description", f"{self.title}{self._block_words()}")

    def _title(self) -> str:
        words = (
            self.component.replace("-", " "),
            _PERIOD_WORDS.get(self.period or ""),
            _KIND_WORDS[self.per],
        )
        return " ".join(filter(None, words)).capitalize()

    @property
    def blocked(self) -> bool:
        return bool(self.block_from) or self.block_to is not None

    def _block_words(self) -> str:
        low, high, unit = self.block_from, self.block_to, UNITS[self.per]
        if high is None:
            return f", over {trimmed(low):f} {unit}" if low else ""
        return (
            f", {trimmed(low):f} to {trimmed(high):f} {unit}" if low else f", first {trimmed(high):f} {unit}"
        )

    def _check(self) -> None:
        if self.per not in UNITS:
            raise PricingError(f"a charge is per {', '.join(UNITS)}, not {self.per!r}", field="charge")
        if not isinstance(self.rate, Decimal) or not self.rate.is_finite() or abs(self.rate) >= LARGEST_RATE:
            raise PricingError(
                f"the price {self.rate} is not a Decimal under {LARGEST_RATE:,}", field="price"
            )
        if self.period is not None and self.period not in _PERIODS_OF.get(self.per, ()):
            raise PricingError(
                f"a charge per {self.per} cannot have the period {self.period!r}", field="period"
            )
        if not self.months <= ALL_YEAR:
            raise PricingError(f"months run from 1 to 12, not {min(self.months - ALL_YEAR)}", field="months")
        for name in ("block_from", "block_to", "floor", "minimum"):
            value = getattr(self, name)
            least = -LARGEST_QUANTITY if name == "minimum" else ZERO
            if value is not None and not (value.is_finite() and least <= value < LARGEST_QUANTITY):
                raise PricingError(
                    f"{name} {value} is not from {least:,} to {LARGEST_QUANTITY:,}", field=name
                )
        if self.minimum is not None and self.minimum * self.rate < 0:
            raise PricingError(
                f"the rate is {self.rate} but the minimum is {self.minimum}; a credit has both below zero, "
                "and a charge neither",
                field="minimum",
            )
        if self.blocked and self.per == "month":
            raise PricingError("a monthly charge has no blocks", field="block_from")
        if self.block_to is not None and self.block_to <= (self.block_from or ZERO):
            raise PricingError(
                f"block_to {self.block_to} is not above block_from {self.block_from or 0}", field="block_to"
            )
        if self.floor is not None and self.per not in ("kw", "kvar"):
            raise PricingError("only a demand charge has a floor", field="floor")
        if self.minimum is not None and (self.per != "kwh" or self.block_from):
            raise PricingError("only an energy charge, in its first block, has a minimum", field="minimum")


def in_force(charges: Iterable[Charge], month: int) -> list[Charge]:
    return [charge for charge in charges if not charge.months or month in charge.months]


def ladders(charges: Iterable[Charge]) -> list[list[Charge]]:
    """Charges for the same thing, together and lowest block first."""
    groups: dict[tuple[str, str | None], list[Charge]] = defaultdict(list)
    for charge in charges:
        groups[charge.component, charge.quantity_name].append(charge)
    return [sorted(group, key=lambda charge: charge.block_from or ZERO) for group in groups.values()]


def check_charges(charges: Sequence[Charge]) -> None:
    """Raise `PricingError` unless every unit that the list charges for has exactly one price, all year."""
    if not charges:
        raise PricingError("the price list has no charges")
    seasonal = any(charge.months for charge in charges)
    selling_energy = dict.fromkeys(charge.component for charge in charges if charge.per == "kwh")
    for month in range(1, 13 if seasonal else 2):
        when = f" in {calendar.month_name[month]}" if seasonal else ""
        current = in_force(charges, month)
        if not current:
            raise PricingError(f"nothing has a price{when}; give one, even if it is 0", field="months")
        for ladder in ladders(current):
            _check_ladder(ladder, when)
        for component in selling_energy:
            priced = {c.period for c in current if c.per == "kwh" and c.component == component}
            if not priced:
                raise PricingError(
                    f"{component} energy has no price{when}; give one, even if it is 0", field="months"
                )
            if None not in priced and (unpriced := [period for period in PERIODS if period not in priced]):
                raise PricingError(
                    f"{component} energy has no {' or '.join(unpriced)} price{when}; give one, even if 0",
                    field="period",
                )


def _check_ladder(ladder: list[Charge], when: str) -> None:
    what, unit = ladder[0].title.lower(), UNITS[ladder[0].per]
    if first := ladder[0].block_from:
        raise PricingError(
            f"{what} has no price for the first {first:f} {unit}{when}; start its blocks at 0",
            field="block_from",
        )
    for lower, upper in pairwise(ladder):
        start = upper.block_from or ZERO
        if (lower.block_from or ZERO, lower.block_to) == (start, upper.block_to):
            raise PricingError(f"{what} is priced twice{when}; remove one, or give each its own months")
        if lower.block_to is None or start < lower.block_to:
            raise PricingError(
                f"the blocks of {what} overlap above {start:f} {unit}{when}", field="block_from"
            )
        if start > lower.block_to:
            raise PricingError(
                f"the blocks of {what} leave a gap from {lower.block_to:f} to {start:f} {unit}{when}; "
                "start each block where the one before it ends",
                field="block_from",
            )
    if (last := ladder[-1].block_to) is not None:
        raise PricingError(
            f"{what} has no price above {last:f} {unit}{when}; leave the last block's block_to empty",
            field="block_to",
        )
