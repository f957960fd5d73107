"""Dividing a whole into parts that add up to it exactly."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import Any, TypeVar

Name = TypeVar("Name", bound=str | tuple[Any, ...])


def apportion(whole: Decimal, weights: Mapping[Name, Decimal | Fraction], places: int) -> dict[Name, Decimal]:
    """Each one's part, pro rata. The parts of a negative whole undo exactly those of the positive one."""
    numerators, (top, bottom) = _over_one_denominator(weights)[0], abs(whole).as_integer_ratio()
    exact = {name: weight * top for name, weight in numerators.items()}
    parts = _rounded(exact, sum(numerators.values()) * bottom, places)
    return {name: -part for name, part in parts.items()} if whole < 0 else parts


def round_together(exact: Mapping[Name, Fraction], places: int) -> dict[Name, Decimal]:
    """Round down, and give the units left over to those who lost most by it; on a tie, in order of name."""
    return _rounded(*_over_one_denominator(exact), places)


def _over_one_denominator(values: Mapping[Name, Decimal | Fraction]) -> tuple[dict[Name, int], int]:
    """Whole numbers sort ten times as fast as fractions, which tells when a district's accounts share a peak."""
    ratios = [value.as_integer_ratio() for value in values.values()]
    common = lcm(*{bottom for _, bottom in ratios})
    return dict(zip(values, (top * (common // bottom) for top, bottom in ratios), strict=True)), common


def _rounded(numerators: Mapping[Name, int], denominator: int, places: int) -> dict[Name, Decimal]:
    scale = 10**places if denominator > 0 else -(10**places)
    parts = {name: divmod(top * scale, abs(denominator)) for name, top in numerators.items()}
    spare = sum(lost for _, lost in parts.values()) // abs(denominator)
    raised = set(sorted(sorted(parts), key=lambda name: -parts[name][1])[:spare])
    return {name: Decimal(units + (name in raised)).scaleb(-places) for name, (units, _) in parts.items()}
