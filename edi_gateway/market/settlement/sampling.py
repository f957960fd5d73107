"""Class profiles: built from a sample of interval meters, and exported for suppliers."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import batches
from edi_gateway.feeds.table import Column, read_table
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.home.work import Work
from edi_gateway.market.settlement.periods import MONTHLY, Period, district_named
from edi_gateway.market.settlement.reference import ShapeKey, day_type, profiles_on
from edi_gateway.market.settlement.services import services_of
from edi_gateway.market.settlement.tables import ProfileHour
from edi_gateway.market.usage.hours import days, hours_of
from edi_gateway.market.usage.intervals import DayOfIntervals, load_intervals
from edi_gateway.market.usage.tables import IntervalDay
from stored import col

_LONGEST_DAYS = 3 * 366
_SAMPLE_COLUMNS = (
    Column("account", cells.identifier(30), True, aliases=("acct",)),
    Column("weight", cells.number(6, Decimal("0.000001"), 10**7)),
)


class ProfileRow(NamedTuple):
    district: str
    load_class: str
    month: int
    day_type: str
    hour_ending: int
    kw: Decimal


@dataclass(frozen=True)
class Built:
    rows: list[ProfileRow]
    services: dict[str, int]  # in the sample, by class
    warnings: list[str]


def read_sample(content: bytes, name: str) -> dict[str, Decimal]:
    """A table of accounts, each with the number of customers that it stands for: 1 unless it says."""
    table = read_table(content, name, _SAMPLE_COLUMNS)
    weights: dict[str, Decimal] = {}
    for row in table:
        if row.values["account"] in weights:
            table.refuse(row, "account", f"account {row.values['account']} is listed twice")
        elif "weight" in table.present and "weight" not in row.values:
            table.refuse(row, "weight", "it is blank; give every account a weight, or leave the column out")
        weights[row.values["account"]] = row.values.get("weight", Decimal(1))
    if table.refused:
        raise InputError(
            "; ".join([p.message for p in table.problems if p.severity == "error"][:5]), field="sample"
        )
    return weights


def build_profiles(
    gateway: Gateway, district: str, start: date, end: date, sample: dict[str, Decimal] | None = None
) -> Built:
    """Each service's mean for an hour, then the weighted mean of those, from `start` up to `end`.

    With no `sample`, it is every profiled service that has intervals. Gaps and estimates are left out.
    """
    if not 0 < (end - start).days <= _LONGEST_DAYS:
        raise InputError(f"the sample must end after it starts, and within {_LONGEST_DAYS} days", field="end")
    period = Period(district_named(district), MONTHLY, start, end)
    sums: defaultdict[ShapeKey, defaultdict[int, list[Decimal]]] = defaultdict(
        lambda: defaultdict(lambda: [Decimal(0), Decimal(0)])
    )
    counts: defaultdict[str, int] = defaultdict(int)
    used = set()
    with gateway.read() as work:
        shape_of = {day: (day.month, day_type(work, day)) for day in days(start, end)}
        for account, load_class, recorded in _sampled(work, period, sample):
            weight = sample[account] if sample else 1
            means = _means(recorded, shape_of)
            for (month, kind, hour), mean in means.items():
                weighted = sums[load_class, month, kind][hour]
                weighted[0] += mean * weight
                weighted[1] += weight
            if means:
                counts[load_class] += 1
                used.add(account)
    warnings = [
        f"account {account} is left out: it has no profiled service in {period.district} with intervals then"
        for account in sorted(set(sample or ()) - used)
    ] + [
        f"class {name}, month {month}, {kind} is left out: the sample has only {len(shape)} of its 24 hours"
        for (name, month, kind), shape in sorted(sums.items())
        if len(shape) < 24
    ]
    rows = [
        ProfileRow(period.district, *key, hour, (total / weight).quantize(Decimal("0.000001"), ROUND_HALF_UP))
        for key, shape in sorted(sums.items())
        if len(shape) == 24
        for hour, (total, weight) in sorted(shape.items())
    ]
    if not rows:
        raise InputError(
            f"no profiled service of the sample has a whole day of intervals from {start} up to {end}"
        )
    return Built(rows, dict(counts), warnings)


def export_profiles(
    gateway: Gateway, district: str | None = None, day: date | None = None
) -> list[ProfileRow]:
    """Those in force on a day, by default today."""
    with gateway.read() as work:
        return [
            ProfileRow(name, *key, hour, kw)
            for name in ([district_named(district)] if district else OPERATORS)
            for key, shape in sorted(
                profiles_on(work.all(ProfileHour, ProfileHour.district == name), day or work.today).items()
            )
            for hour, kw in sorted(shape.items())
        ]


def profiles_csv(rows: list[ProfileRow], effective: date | None = None) -> str:
    """In the layout of the `profiles` feed."""
    headings = ("district", "class", "month", "day_type", "hour_ending", "kw")
    if effective:
        return to_csv((*headings, "effective"), ((*row, effective) for row in rows))
    return to_csv(headings, rows)


def _sampled(
    work: Work, period: Period, sample: Collection[str] | None
) -> Iterator[tuple[str, str, list[DayOfIntervals]]]:
    """Each service's account and class, with its intervals on the days when it is profiled in that class."""
    if sample is None:
        within = (IntervalDay.day >= period.start, IntervalDay.day < period.end)
        sample = set(work.distinct(col(IntervalDay.account), *within))
    for services in services_of(work, period, only=sample):
        for batch in batches(services, 20):
            stored = load_intervals(work, {service.account for service in batch}, period.start, period.end)
            for service in batch:
                recorded = [
                    day for meter in service.meters for day in stored[service.account, meter].values()
                ]
                by_class: defaultdict[str, list[DayOfIntervals]] = defaultdict(list)
                for start, end, _, _, classed, _ in service.stretches:
                    if classed and not classed.telemetered:
                        by_class[classed.load_class] += [each for each in recorded if start <= each.day < end]
                yield from ((service.account, name, some) for name, some in by_class.items())


def _means(
    recorded: list[DayOfIntervals], shape_of: dict[date, tuple[int, str]]
) -> dict[tuple[int, str, int], Decimal]:
    """kW by month, day type and hour ending."""
    found: defaultdict[tuple[int, str, int], list[int]] = defaultdict(list)
    for day in recorded:
        each = 60 // day.minutes
        for at, (hour, energy) in enumerate(zip(hours_of(day.day), day.hourly(), strict=True)):
            if energy is not None and not (day.estimated >> at * each) % 2**each:
                found[*shape_of[day.day], hour.ending].append(max(energy, 0))
    return {key: Decimal(sum(values)).scaleb(-6) / len(values) for key, values in found.items()}
