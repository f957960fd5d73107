"""The `intervals` feed. An interval sent again in a later file is a revision, and replaces the stored one."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from edi_gateway.basics.clock import MAINE, maine_date
from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import cells
from edi_gateway.feeds.feed import Counts, Feed, RowError, Undoing, batches
from edi_gateway.feeds.overwriting import Overwriter
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.home.work import Work
from edi_gateway.imports.interval_files import convert
from edi_gateway.market.accounts.customers import Customer, load_customers, lost_zeros, with_zeros_restored
from edi_gateway.market.accounts.former_numbers import present_numbers
from edi_gateway.market.generators.contracts import load_contracts
from edi_gateway.market.settlement.resettling import mark_for_resettlement
from edi_gateway.market.usage.hours import hours_of, midnight
from edi_gateway.market.usage.intervals import LENGTHS, PLACES, DayOfIntervals, to_kwh
from edi_gateway.market.usage.meters import service_named
from edi_gateway.market.usage.tables import IntervalDay
from stored import col

_BATCH = 50_000
_MOST_KWH = 1_000_000

_COLUMNS = (
    Column("account", cells.identifier(30), True, "", "0100003", ("acct",)),
    Column("meter", cells.identifier(30), True, "", "M1003"),
    Column(
        "start",
        cells.instant,
        True,
        "With its UTC offset, or in Maine time.",
        "2022-04-14T13:00-04:00",
        ("interval start",),
    ),
    Column("minutes", cells.integer(1, 10**6), True, "5, 10, 15, 20, 30 or 60.", "15", ("interval minutes",)),
    Column(
        "kwh", cells.number(PLACES, -_MOST_KWH, _MOST_KWH), True, "Below zero only under net billing.", "0.52"
    ),
    Column("estimated", cells.flag, help="The meter system estimated it."),
)

Key = tuple[str, date, str]  # account, day and meter


@dataclass(slots=True)
class _Open:
    """A meter's day while a batch of rows is at work on it."""

    intervals: DayOfIntervals
    stored: tuple[int, bytes] | None  # its minutes, and its packed form
    changed: bool = False


@dataclass(slots=True)
class _Seen:
    """What the file has done to a meter's day."""

    given: int = 0  # a bit for each interval
    revised: int = 0
    first_revised: Row | None = None
    revision: str = ""


class _Loader:
    def __init__(self, work: Work, table: Table) -> None:
        self.work, self.table = work, table
        self.customers: dict[str, Customer] = {}
        self.seen: dict[Key, _Seen] = {}
        self.resent: defaultdict[Key, list[Row]] = defaultdict(
            list
        )  # in another length than the stored day's
        self.generators = load_contracts(work)
        self.rows = Overwriter(work, IntervalDay)
        self.loaded = self.unchanged = 0

    def load(self, rows: list[Row]) -> None:
        keys = [_key(row.values) for row in rows]
        wanted = set(keys)
        faults = self._unknown_meters({key[::2] for key in wanted})
        days = self._stored(wanted)
        for row, key in zip(rows, keys, strict=True):
            try:
                if faults and key[::2] in faults:
                    raise RowError(*faults[key[::2]])
                self._take(row, key, days)
            except RowError as error:
                self.table.refuse(row, error.column, error.cause)
        for key in self.resent.keys() & wanted:
            if len(_covered(self.resent[key])) == len(hours_of(key[1])) * 60:
                self._replace(key, days)
        self._store(days)

    def finish(self) -> None:
        for keys in batches(list(self.resent), 1000):
            days = self._stored(set(keys))
            for key in keys:
                self._replace(key, days)
            self._store(days)
        self.rows.finish()

    def _replace(self, key: Key, days: dict[Key, _Open]) -> None:
        """Rows of another length take the day's place, if they cover all that it holds. Otherwise they are rejected."""
        rows, old = self.resent.pop(key), days[key].intervals
        held = {n for n in range(len(old.values) * old.minutes) if old.values[n // old.minutes] is not None}
        if key not in self.seen and held <= _covered(rows):
            minutes = rows[0].values["minutes"]
            days[key].intervals = DayOfIntervals.empty(key[1], minutes)
            self.table.warn(
                rows[0],
                "minutes",
                f"meter {key[2]} had {old.minutes}-minute intervals on {key[1]}, for "
                f"{to_kwh(sum(filter(None, old.values)))} kWh; these {minutes}-minute ones replace that day",
            )
        self.seen.setdefault(key, _Seen())
        for row in rows:
            try:
                self._take(row, key, days)
            except RowError as error:
                self.table.refuse(row, error.column, error.cause)

    def _store(self, days: dict[Key, _Open]) -> None:
        self.rows.store(
            {
                key: (day.intervals.minutes, day.intervals.packed())
                for key, day in days.items()
                if day.changed
            },
            {key: day.stored for key, day in days.items() if day.stored},
        )

    def _unknown_meters(self, meters: set[tuple[str, str]]) -> dict[tuple[str, str], tuple[str, str]]:
        numbers = {account for account, _ in meters}
        self.customers |= load_customers(self.work, numbers - self.customers.keys())
        padded = with_zeros_restored(self.work, numbers - self.customers.keys())
        faults = {}
        for account, meter in meters:
            if account not in self.customers:
                cause = (
                    lost_zeros(account, padded[account])
                    if account in padded
                    else f"there is no account {account}"
                )
                faults[account, meter] = ("account", cause)
                continue
            try:
                service_named(self.customers[account], meter)
            except InputError as error:
                faults[account, meter] = ("meter", str(error))
        return faults

    def _stored(self, wanted: set[Key]) -> dict[Key, _Open]:
        dates = [day for _, day, _ in wanted]
        within = col(IntervalDay.day).between(min(dates), max(dates))
        return {
            key: _Open(DayOfIntervals.unpack(row.day, row.minutes, row.packed), (row.minutes, row.packed))
            for row in self.work.among(
                IntervalDay, col(IntervalDay.account), {key[0] for key in wanted}, within
            )
            if (key := (row.account, row.day, row.meter)) in wanted
        }

    def _take(self, row: Row, key: Key, days: dict[Key, _Open]) -> None:
        values = row.values
        minutes, energy, estimated = (
            values["minutes"],
            _micro_kwh(values["kwh"]),
            values.get("estimated", False),
        )
        if minutes not in LENGTHS:
            raise RowError(
                "minutes", f"an interval is {', '.join(map(str, LENGTHS))} minutes long, not {minutes}"
            )
        slot, off = divmod(_place(values["start"])[1], minutes * 60)
        if off:
            raise RowError("start", f"a {minutes}-minute interval cannot start at {_local(row)}")
        if energy < 0 and not (self.customers[key[0]].account.net_billing or key[0] in self.generators):
            raise RowError(
                "kwh", f"it is below zero, but account {key[0]} is not on net billing, nor a small generator"
            )
        if (day := days.get(key)) is None:
            day = days[key] = _Open(DayOfIntervals.empty(key[1], minutes), None)
        intervals, bit = day.intervals, 1 << slot
        if intervals.minutes != minutes:
            if key not in self.seen:
                self.resent[key].append(row)
                return
            raise RowError(
                "minutes",
                f"meter {key[2]} has {intervals.minutes}-minute intervals on {key[1]}, which one of "
                f"{minutes} minutes could overlap; send the whole day in one length",
            )
        if (seen := self.seen.get(key)) is None:
            seen = self.seen[key] = _Seen()
        old = intervals.values[slot]
        if old is not None and seen.given & bit:
            raise RowError(
                "start",
                f"duplicate: an earlier row gives meter {key[2]} at {_local(row)}, as {to_kwh(old)} kWh",
            )
        seen.given |= bit
        if old == energy and bool(intervals.estimated & bit) == estimated:
            self.unchanged += 1
            return
        if old is not None and old != energy:
            seen.revised += 1
            if seen.first_revised is None:
                seen.first_revised = row
                seen.revision = f"meter {key[2]} at {_local(row)} was {to_kwh(old)} kWh, now {to_kwh(energy)}"
        intervals.values[slot] = energy
        intervals.estimated = intervals.estimated | bit if estimated else intervals.estimated & ~bit
        day.changed = True
        self.loaded += 1


def _load(work: Work, table: Table) -> Counts:
    loader = _Loader(work, table)
    for rows in batches(table, _BATCH):
        loader.load(rows)
    loader.finish()
    for seen in loader.seen.values():
        if seen.revised:
            more = f"; {seen.revised - 1} more of that day's are revised too" if seen.revised > 1 else ""
            table.warn(seen.first_revised, "kwh", seen.revision + more)
    return Counts(loader.loaded, loader.unchanged)


def _undo(undoing: Undoing) -> None:
    keys = Overwriter(undoing.work, IntervalDay, present_numbers(undoing.work)).undo(undoing, _key)
    undoing.accounts = {account for account, _, _ in keys}
    if days := [day for _, day, _ in keys]:
        districts = {
            each.account.district for each in load_customers(undoing.work, undoing.accounts).values()
        }
        undoing.effects += mark_for_resettlement(
            undoing.work, districts, min(days), max(days) + timedelta(days=1)
        )


def _covered(rows: list[Row]) -> set[int]:
    """The minutes of their day that are covered by the rows of the first one's length."""
    length = rows[0].values["minutes"]
    starts = [_place(row.values["start"])[1] // 60 for row in rows if row.values["minutes"] == length]
    return {minute for start in starts for minute in range(start, start + length)}


def _key(values: dict[str, Any]) -> Key:
    return values["account"], _place(values["start"])[0], values["meter"]


@lru_cache(maxsize=2**16)
def _place(start: datetime) -> tuple[date, int]:
    """The day in Maine, and the seconds since its midnight."""
    day = maine_date(start)
    return day, (start - midnight(day)) // timedelta(seconds=1)


def _micro_kwh(kwh: Decimal) -> int:
    return int(kwh.scaleb(PLACES))


def _local(row: Row) -> str:
    return str(row.values["start"].astimezone(MAINE).isoformat())


INTERVALS = Feed(
    "What interval meters recorded. Green Button files and a customer portal's CSV are read too.",
    _COLUMNS,
    _load,
    convert=convert,
    undo=_undo,
    repeat=None,  # it is rejected
)
