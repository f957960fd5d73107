"""The `profiles`, `losses` and `system-load` feeds. A figure sent again replaces the stored one."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import cells
from edi_gateway.feeds.dates import MONTHS
from edi_gateway.feeds.feed import Counts, Feed, RowError, Undoing
from edi_gateway.feeds.overwriting import Key, Overwriter
from edi_gateway.feeds.parser import Cell, Habits, Parser, ascii_text, shown
from edi_gateway.feeds.table import Column, Row, Table
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.settlement.reference import DAY_TYPES
from edi_gateway.market.settlement.resettling import mark_for_resettlement
from edi_gateway.market.settlement.tables import LossFactor, ProfileHour, SystemLoad
from edi_gateway.market.usage.hours import REPEATED, hour_label, hours_of
from edi_gateway.market.usage.load_classes import CLASSES
from edi_gateway.pricing.service import VOLTAGES
from edi_gateway.store.transaction import table_of
from stored import Stored, col


class Entry(NamedTuple):
    """A row, what to call it, and the primary keys that its figure is stored under."""

    row: Row
    name: str
    keys: list[Key]


def store_figures(
    work: Work,
    table: Table,
    model: type[Stored],
    figure: str,
    entries: list[Entry],
    stored: Iterable[Stored],
    then: str = "settle again to report it",
) -> Counts:
    names = [column.name for column in table_of(model).primary_key]
    before = {tuple(getattr(row, name) for name in names): getattr(row, figure) for row in stored}
    seen: dict[Key, Row] = {}
    changed: dict[Key, Key] = {}
    loaded = unchanged = 0
    for row, name, keys in entries:
        value = row.values[figure]
        if first := next((seen[key] for key in keys if key in seen), None):
            table.refuse(
                row,
                None,
                f"duplicate: row {first.number} already gives {name}, as {_plain(first.values[figure])}",
            )
            continue
        seen.update(dict.fromkeys(keys, row))
        new = [key for key in keys if before.get(key) != value]
        changed.update(dict.fromkeys(new, (value,)))
        if old := [before[key] for key in new if key in before]:
            table.warn(
                row,
                figure,
                f"{name} was {_plain(old[0])} and is now {_plain(value)}; {then}",
            )
        loaded, unchanged = loaded + bool(new), unchanged + (not new)
    rows = Overwriter(work, model)
    rows.store(changed, {key: (old,) for key, old in before.items()})
    rows.finish()
    return Counts(loaded, unchanged)


def _undo(model: type[Stored], undoing: Undoing) -> None:
    """Each key starts with its district and its day, which for a profile or a loss factor is the first of many."""
    keys = Overwriter(undoing.work, model).undo(undoing)
    for district in sorted({key[0] for key in keys}):
        days = [key[1] for key in keys if key[0] == district]
        until = max(days) + DAY if model is SystemLoad else date.max
        undoing.effects += mark_for_resettlement(undoing.work, [district], min(days), until)


def entries_of(table: Table, entry: Callable[[Row], Entry]) -> list[Entry]:
    entries = []
    for row in table:
        try:
            entries.append(entry(row))
        except RowError as error:
            table.refuse(row, error.column, error.cause)
    return entries


def _plain(value: Decimal) -> str:
    return f"{value.normalize():f}"


def _load_profiles(work: Work, table: Table) -> Counts:
    def entry(row: Row) -> Entry:
        v = row.values
        name = "{district} {class}, month {month}, {day_type}, hour ending {hour_ending}".format_map(v)
        key = (
            v["district"],
            v.get("effective", BEGINNING),
            v["class"],
            v["month"],
            v["day_type"],
            v["hour_ending"],
        )
        return Entry(row, name, [key])

    return store_figures(work, table, ProfileHour, "kw", entries_of(table, entry), work.all(ProfileHour))


def _load_losses(work: Work, table: Table) -> Counts:
    def entry(row: Row) -> Entry:
        v = row.values
        if not 1 <= v["factor"] < 2:
            raise RowError("factor", f"{_plain(v['factor'])} is not from 1 to 2; write losses of 7% as 1.07")
        months = sorted(v.get("months", {0}))
        name = f"{v['district']} {v['voltage']}" + (
            f" for months {' '.join(map(str, months))}" if months[0] else ""
        )
        return Entry(
            row, name, [(v["district"], v.get("effective", BEGINNING), v["voltage"], m) for m in months]
        )

    return store_figures(work, table, LossFactor, "factor", entries_of(table, entry), work.all(LossFactor))


def _load_system_load(work: Work, table: Table) -> Counts:
    entries = hourly_entries(table, "district")
    stored = work.among(SystemLoad, col(SystemLoad.day), {each.keys[0][1] for each in entries})
    return store_figures(work, table, SystemLoad, "mwh", entries, stored)


def hourly_entries(table: Table, place: str) -> list[Entry]:
    """For a table with `HOUR_COLUMNS`. Each key is the value of the column `place`, a day and an hour ending."""
    if "start" not in table.present and not {"date", "hour_ending"} <= table.present:
        raise InputError(f"{table.name} needs the column start, or both date and hour_ending", field="start")
    by_day: defaultdict[tuple[str, date], list[Row]] = defaultdict(list)
    for row in table:
        try:
            by_day[row.values[place], _day_of(row)].append(row)
        except RowError as error:
            table.refuse(row, error.column, error.cause)
    entries = []
    for (where, day), rows in by_day.items():
        typed = [row.values.get("hour_ending") for row in rows]
        for row in rows:
            try:
                label = _hour_of(row, day, typed)
                entries.append(Entry(row, f"{where} {day} hour ending {label}", [(where, day, label)]))
            except RowError as error:
                table.refuse(row, error.column, error.cause)
    return entries


def _day_of(row: Row) -> date:
    values = row.values
    if "start" in values:
        day = maine_date(values["start"])
        if values.get("date", day) != day:
            raise RowError("date", f"start is on {day} in Maine, not {values['date']}")
        return day
    if "date" not in values or "hour_ending" not in values:
        raise RowError(None, "it needs start, or both date and hour_ending")
    dated: date = values["date"]
    return dated


def _hour_of(row: Row, day: date, typed: list[str | None]) -> str:
    """The row's hour. `typed` is every hour ending that the file gives for the day."""
    hours, label = hours_of(day), row.values.get("hour_ending")
    short, long = len(hours) == 23, len(hours) == 25
    if "start" in row.values:
        own = next((hour.label for hour in hours if hour.start == row.values["start"]), None)
        if own is None:
            raise RowError("start", "it is not on the hour; this feed is hourly")
        if label not in (None, own) and not (short and (label, own) == ("02", "03")):
            raise RowError("hour_ending", f"start is in hour ending {own}, not {label}")
        return own
    if "00" in typed:
        raise RowError("hour_ending", f"the hours of {day} are numbered from 0; the first hour's ending is 1")
    if long and "25" in typed and label not in ("01", "02"):
        raise RowError(
            "hour_ending", f"{day} has 25 hours, but they are not 1 to 25; write 1, 2, 02X, 3 and on to 24"
        )
    if long and label == "02" and typed.count("02") > 1:
        raise RowError(
            "hour_ending",
            f"hour ending 2 is ambiguous on {day}, when it happens twice; write the second as 02X",
        )
    if short and label == "02":
        if "03" in typed:
            raise RowError(
                "hour_ending",
                f"{day} has 23 hours, as the clocks go forward: hour ending 3 follows 1, and "
                "hour ending 2 does not exist; remove this row",
            )
        return "03"  # the hour that starts at 1:00, by its other name
    if label not in {hour.label for hour in hours}:
        raise RowError("hour_ending", f"{day} has {len(hours)} hours, and no hour ending {label}")
    return str(label)


def _read_hour_ending(cell: Cell, _: Habits) -> str:
    if (label := hour_label(ascii_text(cell))) is None:
        raise cells.CellError(f"{shown(cell)} is not an hour ending; write 1 to 24, or {REPEATED}")
    return label


def _read_profile_hour(cell: Cell, habits: Habits) -> int:
    label = hour_label(ascii_text(cell)) or ""
    if not label.isdecimal() or not 1 <= int(label) <= 24:
        raise cells.CellError(f"{shown(cell)} is not an hour ending from 1 to 24")
    return int(label)


_MONTH_NUMBER = cells.integer(1, 12)


def _read_month(cell: Cell, habits: Habits) -> int:
    return MONTHS.get(ascii_text(cell).lower().removesuffix(".")) or _MONTH_NUMBER.read(cell, habits)


_DISTRICT = Column("district", cells.choice(*OPERATORS), True, "BHD or MPD.", "BHD")
_EFFECTIVE = Column("effective", cells.day, help="The first day it applies to. Blank: from the beginning.")
_HOUR_NAMES = ("hour", "he", "hr end", "hour end")
HOUR_COLUMNS = (
    Column(
        "start",
        cells.instant,
        help="With its UTC offset. Or give date and hour_ending.",
    ),
    Column("date", cells.day, help="The day in Maine.", example="2022-04-14"),
    Column("hour_ending", Parser("number", _read_hour_ending), False, "1 to 24, or 02X.", "1", _HOUR_NAMES),
)

PROFILES = Feed(
    "Each class's average load at the meter, for every hour of a weekday and a weekend in each month.",
    (
        _DISTRICT,
        Column("class", cells.choice(*CLASSES), True, f"{', '.join(CLASSES)}.", "residential"),
        Column("month", Parser("number", _read_month), True, "1 to 12.", "4"),
        Column(
            "day_type",
            cells.choice(*DAY_TYPES),
            True,
            "weekday or weekend; a holiday is a weekend.",
            "weekday",
        ),
        Column("hour_ending", Parser("number", _read_profile_hour), True, "1 to 24.", "1", _HOUR_NAMES),
        Column("kw", cells.number(6, 0, 100_000), True, "Of the average customer, without losses.", "0.62"),
        _EFFECTIVE,
    ),
    _load_profiles,
    undo=partial(_undo, ProfileHour),
)

LOSSES = Feed(
    "What load at the meter is multiplied by to include line losses.",
    (
        _DISTRICT,
        Column("voltage", cells.choice(*VOLTAGES), True, f"{', '.join(VOLTAGES)}.", "secondary"),
        Column("factor", cells.number(8, 0, 100), True, "1.07 for losses of 7%.", "1.07", ("loss factor",)),
        Column("months", cells.months, help="As 11 12 1 2. Blank: every month without a row of its own."),
        _EFFECTIVE,
    ),
    _load_losses,
    undo=partial(_undo, LossFactor),
)

SYSTEM_LOAD = Feed(
    "A district's metered load in each hour.",
    (
        _DISTRICT,
        *HOUR_COLUMNS,
        Column("mwh", cells.number(3, 0, 100_000), True, "Net of net-billing customers' excess.", "182.417"),
    ),
    _load_system_load,
    undo=partial(_undo, SystemLoad),
)
