"""Dividing a whole into parts that add up to it exactly."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction


def apportion(whole: Decimal, weights: Mapping[str, Decimal | Fraction], places: int) -> dict[str, Decimal]:
    """Each one's part, pro rata. The parts of a negative whole undo exactly those of the positive one."""
    scale = Fraction(abs(whole)) / sum(Fraction(weight) for weight in weights.values())
    parts = round_together({name: Fraction(weight) * scale for name, weight in weights.items()}, places)
    return {name: -part for name, part in parts.items()} if whole < 0 else parts


def round_together(exact: Mapping[str, Fraction], places: int) -> dict[str, Decimal]:
    """Round down, and give the units left over to those who lost most by it; on a tie, in order of name."""
    parts = {name: divmod(value * 10**places, 1) for name, value in exact.items()}
    spare = int(sum(lost for _, lost in parts.values()))
    raised = set(sorted(parts, key=lambda name: (-parts[name][1], name))[:spare])
    return {name: Decimal(units + (name in raised)).scaleb(-places) for name, (units, _) in parts.items()}
