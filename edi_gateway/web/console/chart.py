"""The geometry of the hourly chart: a bar for each hour, stacked by supplier. The template draws it as SVG."""

import math
from dataclasses import dataclass
from decimal import Decimal

from edi_gateway.market.settlement.runs import HourlyLoad
from partners.profile import STANDARD_OFFER

WIDTH, HEIGHT = 960, 340
_LEFT, _TOP, _BOTTOM = 52, 12, 28
_COLOURS = 8  # that the style sheet has; the suppliers after so many share them again


@dataclass(frozen=True)
class Block:
    partner: str
    colour: str
    mwh: Decimal
    y: float
    height: float


@dataclass(frozen=True)
class Bar:
    hour_ending: str
    x: float
    blocks: list[Block]


@dataclass(frozen=True)
class Chart:
    bars: list[Bar]
    bar_width: float
    ticks: list[tuple[Decimal, float]]  # MWh, and its y
    legend: dict[str, str]  # each supplier's colour
    peak: tuple[str, Decimal]
    width: int = WIDTH
    height: int = HEIGHT
    left: int = _LEFT


def stacked_hours(loads: list[HourlyLoad], everyone: list[HourlyLoad]) -> Chart:
    """One day's loads. Colours go by `everyone`, so that a supplier shown alone keeps its own."""
    names = sorted({load.partner for load in everyone} - {STANDARD_OFFER})
    legend = {name: str(at % _COLOURS) for at, name in enumerate(names)}
    if any(load.partner == STANDARD_OFFER for load in everyone):
        legend[STANDARD_OFFER] = "rest"
    hours: dict[str, dict[str, Decimal]] = {}
    for load in sorted(loads, key=lambda load: load.start_utc):
        hour_loads = hours.setdefault(load.hour_ending, {})  # a provider can have several load assets
        hour_loads[load.partner] = hour_loads.get(load.partner, 0) + max(load.mwh, Decimal(0))
    totals = {hour: sum(shares.values(), Decimal(0)) for hour, shares in hours.items()}
    peak = max(totals.items(), key=lambda each: each[1])
    step = _round_step(peak[1])
    steps = max(1, math.ceil(peak[1] / step))
    floor, slot = HEIGHT - _BOTTOM, (WIDTH - _LEFT) / len(hours)
    scale = (floor - _TOP) / float(step * steps)
    bars = []
    for at, (hour, shares) in enumerate(hours.items()):
        y, blocks = float(floor), []
        for name in (name for name in legend if shares.get(name)):
            y -= (height := float(shares[name]) * scale)
            blocks.append(Block(name, legend[name], shares[name], round(y, 2), round(height, 2)))
        bars.append(Bar(hour, round(_LEFT + slot * (at + 0.12), 2), blocks))
    ticks = [(step * n, round(floor - float(step * n) * scale, 2)) for n in range(steps + 1)]
    return Chart(bars, round(slot * 0.76, 2), ticks, legend, peak)


def _round_step(highest: Decimal) -> Decimal:
    """1, 2 or 5 times a power of ten, such that at most five reach the highest bar."""
    least = max(highest / 5, Decimal("0.001"))
    return next(step for n in (1, 2, 5, 10) if (step := Decimal(n).scaleb(least.adjusted())) >= least)
