"""Priced lines. Each is rounded once, half up, and shows figures that multiply out to its amount."""

from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

ZERO = Decimal(0)
ONE = Decimal(1)
CENT = Decimal("0.01")
NO_CENTS = Decimal("0.00")

_STEPS = [ONE.scaleb(-places) for places in range(6, 20)]


def round_cents(amount: Decimal) -> Decimal:
    """Half up, so a credit rounds as the same charge would. Never `-0.00`."""
    return amount.quantize(CENT, ROUND_HALF_UP) or NO_CENTS


class Line(NamedTuple):
    """`quantity` times `rate`, rounded half up, is `amount`. `source` is the clause it comes from."""

    component: str
    description: str
    quantity: Decimal
    unit: str
    rate: Decimal
    amount: Decimal
    start: date
    end: date
    source: str


@dataclass(frozen=True, slots=True)
class Quote:
    lines: tuple[Line, ...]

    @property
    def total(self) -> Decimal:
        total = NO_CENTS
        for line in self.lines:
            total += line.amount
        return total


def trimmed(number: Decimal) -> Decimal:
    """Without trailing zeros after the point, and never with an exponent."""
    whole = number.to_integral_value()
    return whole.quantize(ONE) if whole == number else number.normalize()


def shown(exact: Decimal, other: Decimal, amount: Decimal) -> Decimal:
    """A short form of a factor, such as a third of a month, that still gives `amount` times `other`.

    The amount is worked from the exact fraction. Six places show it unless a unit in the last place is
    worth more than a cent.
    """
    for step in _STEPS:
        near = exact.quantize(step, ROUND_HALF_UP)
        for candidate in (near, near + step, near - step):
            if round_cents(candidate * other) == amount:
                return trimmed(candidate)
    return exact


def fraction_at(numerator: Decimal, denominator: Decimal | int, rate: Decimal) -> tuple[Decimal, Decimal]:
    """The quantity to show and the amount, for a fractional quantity. Dividing last keeps it exact."""
    amount = round_cents(numerator * rate / denominator)
    if denominator == 1:
        return numerator, amount
    return shown(numerator / denominator, rate, amount), amount
