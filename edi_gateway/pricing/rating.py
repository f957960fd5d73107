"""Applying charges to a part of a billing period."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter

from edi_gateway.pricing.charges import UNITS, Charge, in_force
from edi_gateway.pricing.errors import PricingError
from edi_gateway.pricing.lines import ONE, ZERO, Line, fraction_at, round_cents, shown, trimmed
from edi_gateway.pricing.parts import Part, month_starts, split
from edi_gateway.pricing.usage import ENERGY, share

Ratio = tuple[int, int]
"""A numerator and a denominator, kept apart so that the one division comes last."""

_MONTHS = attrgetter("months")


def price_part(charges: Sequence[Charge], part: Part) -> list[Line]:
    """A line for each charge, and for each block reached. The part is divided only where prices change."""
    if not any(map(_MONTHS, charges)):
        return _price_season(charges, part)
    lines = []
    for season in split(part, season_changes(charges, part.start, part.end)):
        lines += _price_season(in_force(charges, season.start.month), season)
    return lines


def season_changes(charges: Sequence[Charge], start: date, end: date) -> list[date]:
    """The firsts of months on which the prices differ from the day before's."""
    changes = []
    for day in month_starts(start, end):
        before, after = in_force(charges, (day.month - 2) % 12 + 1), in_force(charges, day.month)
        if before != after and not same_prices(before, after):
            changes.append(day)
    return changes


def same_prices(some: Sequence[Charge], others: Sequence[Charge]) -> bool:
    def terms(c: Charge) -> tuple[object, ...]:
        return c.component, c.quantity_name, c.rate, c.block_from or ZERO, c.block_to, c.floor, c.minimum

    return Counter(map(terms, some)) == Counter(map(terms, others))


def months_of(part: Part) -> Ratio:
    days = (part.end - part.start).days
    return (
        (part.period_months, 1) if days == part.period_days else (part.period_months * days, part.period_days)
    )


def _price_season(charges: Sequence[Charge], part: Part) -> list[Line]:
    months = months_of(part)
    return [line for charge in charges if (line := price_charge(charge, part, months, months))]


def price_charge(charge: Charge, part: Part, months: Ratio, blocks: Ratio) -> Line | None:
    """Price one charge; None if it is for a block that is not reached.

    `months` scales monthly and demand charges. `blocks` scales energy blocks and minimums.
    """
    name, rate, unit, description = charge.quantity_name, charge.rate, charge.per, charge.description
    if name is None:
        quantity, amount = fraction_at(Decimal(months[0]), months[1], rate)
    else:
        read = part.quantities.get(name)
        if read is None:
            raise PricingError(f"{name} is missing, and {charge.title.lower()} is priced on it", field=name)
        quantity, energy = read, name in ENERGY
        if charge.floor is not None and quantity < charge.floor:
            quantity, description = charge.floor, f"{description}, {charge.floor:f} {UNITS[unit]} minimum"
        if charge.block_from or charge.block_to is not None:
            quantity = _within_block(charge, quantity, blocks if energy else (1, 1))
            if charge.block_from and not quantity:
                return None
        if not energy:
            quantity, amount = fraction_at(quantity * months[0], months[1], rate)
        elif (
            charge.minimum is not None and abs(quantity * rate) * blocks[1] < abs(charge.minimum) * blocks[0]
        ):
            rate, unit = charge.minimum, "month"
            quantity, amount = fraction_at(Decimal(blocks[0]), blocks[1], rate)
            if not charge.blocked:
                description += ", minimum credit" if rate < 0 else ", minimum charge"
        else:
            amount = round_cents(quantity * rate)
    return Line(
        charge.component, description, quantity, unit, rate, amount, part.start, part.end, charge.source
    )


_block_edge = lru_cache(maxsize=4096)(share)


def _within_block(charge: Charge, quantity: Decimal, scale: Ratio) -> Decimal:
    if charge.block_to is not None:
        quantity = min(quantity, _block_edge(charge.block_to, *scale))
    return max(quantity - _block_edge(charge.block_from, *scale), ZERO) if charge.block_from else quantity


def price_ladder(ladder: Sequence[Charge], part: Part, months: Ratio, blocks: Ratio) -> Line:
    """A delivery charge's blocks as one line, rounded once: their average rate, with the steps in words."""
    steps = [line for charge in ladder if (line := price_charge(charge, part, months, blocks))]
    first, name = ladder[0], ladder[0].quantity_name
    if len(steps) == 1 or name is None:
        return steps[0]
    quantity = part.quantities[name]
    exact, words = ZERO, []
    for step in steps:
        if step.unit == "month":
            exact += step.rate * blocks[0] / blocks[1]
            price = f"{'-' * (step.amount < 0)}${abs(step.amount)}"
            words.append(f"first {_within_block(first, quantity, blocks):f} {UNITS[first.per]} {price}")
        else:
            exact += step.quantity * step.rate
            words.append(f"{step.quantity:f} {UNITS[step.unit]} at {step.rate:f}")
    if name not in ENERGY:
        quantity = trimmed(sum((step.quantity for step in steps), ZERO))
    amount, description = round_cents(exact), f"{first.title}: {', '.join(words)}"
    rate = shown(exact / (quantity or ONE), quantity, amount)
    return Line(
        first.component, description, quantity, first.per, rate, amount, part.start, part.end, first.source
    )
