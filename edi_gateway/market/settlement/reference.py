"""A district's profiles, loss factors and system load, with a note of whatever is missing."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from edi_gateway.basics.errors import InputError
from edi_gateway.home.work import Work
from edi_gateway.market.settlement.tables import LossFactor, ProfileHour, SystemLoad
from edi_gateway.market.usage.hours import DAY, day_ranges, days, hours_of

DAY_TYPES = ("weekday", "weekend")

ShapeKey = tuple[str, int, str]  # class, month and day type


class MissingInputsError(InputError):
    """Settlement cannot go on without what `missing` names."""

    def __init__(self, subject: str, missing: list[str]) -> None:
        super().__init__(f"{subject} cannot be settled:\n" + "\n".join(f"  {line}" for line in missing))
        self.missing = missing


def day_type(work: Work, day: date) -> str:
    """A Company Holiday counts as a weekend."""
    return "weekday" if work.calendar.is_business_day(day) else "weekend"


def profiles_on(rows: Iterable[ProfileHour], day: date) -> dict[ShapeKey, dict[int, Decimal]]:
    """The kW in force on a day, by hour ending."""
    shapes: defaultdict[ShapeKey, dict[int, Decimal]] = defaultdict(dict)
    for row in sorted(rows, key=lambda row: row.effective):
        if row.effective <= day:
            shapes[row.load_class, row.month, row.day_type][row.hour_ending] = row.kw
    return dict(shapes)


class Gaps:
    """What a run lacks. The run goes on with stand-ins, so that one refusal can name everything."""

    def __init__(self) -> None:
        self.hours: dict[date, list[str]] = {}
        self.shapes: dict[ShapeKey, list[int]] = {}
        self.losses: set[tuple[str, int]] = set()
        self.others: set[str] = set()

    def describe(self) -> list[str]:
        lines = []
        whole = sorted(day for day, labels in self.hours.items() if len(labels) == len(hours_of(day)))
        if whole:
            lines.append(f"system-load: every hour of {day_ranges(whole)} is missing")
        lines += [
            f"system-load: {day} hour ending {', '.join(labels)} is missing"
            for day, labels in sorted(self.hours.items())
            if day not in whole
        ]
        for (load_class, month, kind), hours in sorted(self.shapes.items()):
            which = "" if len(hours) == 24 else f", hour ending {', '.join(map(str, hours))}"
            lines.append(f"profiles: class {load_class}, month {month}, {kind}{which} is missing")
        lines += [
            f"losses: the factor for {voltage} voltage in month {m} is missing"
            for voltage, m in sorted(self.losses)
        ]
        return lines + sorted(self.others)


class Profiles:
    """One version of a district's profiles. A usage factor is measured against the version that it scales."""

    def __init__(self, work: Work, shapes: dict[ShapeKey, dict[int, Decimal]], gaps: Gaps) -> None:
        self._work, self._shapes, self._gaps = work, shapes, gaps
        self._days: dict[tuple[str, date], Decimal] = {}
        self._periods: dict[tuple[str, date, date], Decimal] = {}

    def hourly_kw(self, load_class: str, day: date) -> list[Decimal]:
        key = (load_class, day.month, day_type(self._work, day))
        shape = self._shapes.get(key, {})
        if len(shape) < 24:
            self._gaps.shapes[key] = [hour for hour in range(1, 25) if hour not in shape]
        return [shape.get(hour.ending, Decimal(1)) for hour in hours_of(day)]

    def kwh(self, load_class: str, start: date, end: date) -> Decimal:
        """What the average customer uses from `start` up to `end`."""
        if (load_class, start, end) not in self._periods:
            total = sum((self._day_kwh(load_class, day) for day in days(start, end)), Decimal(0))
            if not total:
                self._gaps.others.add(
                    f"profiles: class {load_class} is zero from {start} to {end}, where there is a read"
                )
            self._periods[load_class, start, end] = total or Decimal(1)
        return self._periods[load_class, start, end]

    def _day_kwh(self, load_class: str, day: date) -> Decimal:
        if (load_class, day) not in self._days:
            self._days[load_class, day] = sum(self.hourly_kw(load_class, day), Decimal(0))
        return self._days[load_class, day]


class Reference:
    def __init__(self, work: Work, district: str, start: date, end: date) -> None:
        self.gaps = Gaps()
        self._system = system_load(work, district, start, end)
        self._losses = work.all(LossFactor, LossFactor.district == district)
        rows = work.all(ProfileHour, ProfileHour.district == district)
        changes = {row.effective for row in rows}
        self.profiles: dict[date, Profiles] = {}
        for day in days(start, end):
            fresh = day == start or day in changes
            self.profiles[day] = (
                Profiles(work, profiles_on(rows, day), self.gaps) if fresh else self.profiles[day - DAY]
            )

    def system_mwh(self, day: date) -> list[Decimal]:
        known, labels = self._system.get(day, {}), [hour.label for hour in hours_of(day)]
        if missing := [label for label in labels if label not in known]:
            self.gaps.hours[day] = missing
        return [known.get(label, Decimal(0)) for label in labels]

    def loss_factor(self, voltage: str, day: date) -> Decimal:
        """The latest in force; of those, the month's own before the year's."""
        rows = [
            r
            for r in self._losses
            if r.voltage == voltage and r.effective <= day and r.month in (0, day.month)
        ]
        if not rows:
            self.gaps.losses.add((voltage, day.month))
            return Decimal(1)
        return max(rows, key=lambda row: (row.effective, row.month)).factor


def system_load(work: Work, district: str, start: date, end: date) -> dict[date, dict[str, Decimal]]:
    """MWh by day and hour ending."""
    found: defaultdict[date, dict[str, Decimal]] = defaultdict(dict)
    for row in work.all(
        SystemLoad, SystemLoad.district == district, SystemLoad.day >= start, SystemLoad.day < end
    ):
        found[row.day][row.hour_ending] = row.mwh
    return dict(found)
