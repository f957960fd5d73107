"""Dates and times as people write them. The month comes first; a day-first date is never guessed."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from edi_gateway.basics.clock import MAINE, maine_date
from edi_gateway.feeds.parser import Cell, CellError, Habits, Parser, ascii_text, shown

_YEARS = range(1900, 2200)
_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {
    spelling: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for spelling in (name, name[:3])
} | {"sept": 9}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4}

_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)", re.ASCII)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_DAY, _MONTH, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]+)", r"(?P<year>\d{4}|\d\d)"
_SPELLED = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_MONTH}[-/. ]*{_DAY}[-/, ]+{_YEAR}",
        rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*{_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}",
    )
]
_TIME = re.compile(
    r"(?:,? +(?:at )?|t)(?P<hour>\d\d?)(?=:| ?[ap]\.?m)(?::(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:\.(?P<fraction>\d+))?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|gmt|e[sd]?t|(?:utc|gmt)?[-+]\d\d?(?::?[0-5]\d)?)?$",
    re.ASCII,
)
_STAMPS = [  # timestamps with no colons: a mainframe's, and Oracle's and Db2's
    re.compile(r"^(\d{8})[t ]?(\d\d)(\d\d)(\d\d)(?!\d)", re.ASCII),
    re.compile(r"^(\d{4}-\d\d-\d\d|\d\d-[a-z]{3}-\d{2,4})[- ](\d\d)\.(\d\d)\.(\d\d)", re.ASCII),
]
_OFFSET = re.compile(r"([-+])(\d\d?):?(\d\d)?$")


class RepeatedTime(CellError):
    """A local time in the hour that Maine has twice."""


def _read_day(cell: Cell, habits: Habits) -> date:
    moment, _ = _moment(cell, habits)
    if moment.time() != time():
        raise CellError(f"{shown(cell)} has a time of day; give the date alone, as {moment.date()}")
    return moment.date()


def _read_day_of_event(cell: Cell, habits: Habits) -> date:
    """Midnight is how a database writes a date alone, whatever zone it adds."""
    moment, _ = _moment(cell, habits)
    return maine_date(moment) if moment.tzinfo and moment.time() != time() else moment.date()


def _read_boundary_day(cell: Cell, habits: Habits) -> date:
    found = _read_day_of_event(cell, habits)
    moment, _ = _moment(cell, habits)
    if (moment.astimezone(MAINE) if moment.tzinfo else moment).time() >= time(23, 59):
        raise CellError(
            f"{shown(cell)} could mean {found} or the start of the next day; give the date with no time of day"
        )
    return found


def local_time(cell: Cell, habits: Habits) -> datetime:
    """As it is written: with no zone unless the cell gives one."""
    return _moment(cell, habits)[0]


def time_of_day(cell: Cell) -> timedelta:
    """Since midnight, up to 24:00."""
    if isinstance(cell, timedelta):
        return cell
    try:
        moment, timed = _moment(f"2000-01-01 {ascii_text(cell)}", Habits())
    except CellError:
        timed = False
    if not timed or moment.tzinfo:
        raise CellError(f"{shown(cell)} is not a local time of day; write it as 13:00 or 1:00 PM")
    return moment - datetime.combine(date(2000, 1, 1), time())


def _read_instant(cell: Cell, habits: Habits) -> datetime:
    moment, timed = _moment(cell, habits)
    if not timed:
        raise CellError(f"{shown(cell)} has no time of day; write it as 2022-04-14T13:00-04:00")
    if moment.microsecond:
        raise CellError(f"{shown(cell)} has a fraction of a second; write it as 2022-04-14T13:00-04:00")
    if moment.tzinfo:
        return moment.astimezone(UTC)
    first, second = (moment.replace(tzinfo=MAINE, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first < second:
        raise RepeatedTime(
            f"{shown(cell)} is ambiguous: it happens twice in Maine as the clocks go back, and the file does "
            "not give both hours in order; "
            "add its UTC offset, -04:00 for the first or -05:00 for the second"
        )
    if first > second:
        raise CellError(
            f"{shown(cell)} does not exist in Maine, where the clocks go forward then; add its UTC offset"
        )
    return first


day = Parser("day", _read_day)
day_of_event = Parser(
    "day", _read_day_of_event
)  # such as a payment: its date in Maine, whatever its time of day
boundary_day = Parser("day", _read_boundary_day)  # the same, for a day on which a period starts or ends
instant = Parser("instant", _read_instant)


def day_first_example(habits: Habits) -> str | None:
    """A date in the file that can only be day first, such as 14/04/2022."""
    return habits.survey(_find_day_first, "day", "instant")


def _find_day_first(cells: Iterable[str]) -> str | None:
    for cell in cells:
        match = _YEAR_LAST.match(_WEEKDAY.sub("", cell.lower()))
        if match and _is_day_first(int(match[1]), int(match[3])):
            return cell
    return None


def _is_day_first(first: int, second: int) -> bool:
    return 12 < first <= 31 and 1 <= second <= 12


def _moment(cell: Cell, habits: Habits) -> tuple[datetime, bool]:
    """The date and time in a cell, and whether it gave a time."""
    if isinstance(cell, date):
        _check_year(cell, cell.year)
        # A US spreadsheet that opens a day-first file turns 03/04 into March 4 and leaves 14/04 as text.
        _refuse_if_swappable(cell, cell.month, cell.day, habits)
        if isinstance(cell, datetime):  # kept as a fraction of a day, so a little off the second
            return (cell + timedelta(milliseconds=500)).replace(microsecond=0), True
        return datetime.combine(cell, time()), True
    text = ascii_text(cell).lower()
    for pattern in _STAMPS if len(text) > 13 else ():
        text = pattern.sub(r"\1 \2:\3:\4", text)
    clock = _TIME.search(text) if len(text) <= 60 else None
    midnight = datetime.combine(_date(cell, text[: clock.start()] if clock else text, habits), time())
    if not clock:
        return midnight, False
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if max(minute, second) > 59 or (hour, minute, second) > (24, 0, 0) or (clock["half"] and hour > 12):
        raise CellError(f"{shown(cell)} has no real time of day; write it as 13:00 or 1:00 PM")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    fraction = int((clock["fraction"] or "").ljust(6, "0")[:6])
    moment = midnight + timedelta(hours=hour, minutes=minute, seconds=second, microseconds=fraction)
    return moment.replace(tzinfo=_zone(cell, clock["zone"] or "")), True


def _zone(cell: Cell, zone: str) -> tzinfo | None:
    if zone in _ZONES:
        return timezone(timedelta(hours=_ZONES[zone]))
    if not (match := _OFFSET.search(zone)):
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    if offset > timedelta(hours=14):
        raise CellError(f"{shown(cell)} has no real UTC offset; Maine's is -05:00, or -04:00 in summer")
    return timezone(-offset if match[1] == "-" else offset)


def _date(cell: Cell, text: str, habits: Habits) -> date:
    year, month, day_of_month = _date_parts(cell, _WEEKDAY.sub("", text), habits)
    _check_year(cell, year)
    try:
        return date(year, month, day_of_month)
    except ValueError:
        raise CellError(f"{shown(cell)} is not a day on the calendar; check its month and day") from None


def _date_parts(cell: Cell, text: str, habits: Habits) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day_of_month = match.group(1, 3, 4) if match[1] else match.group(5, 6, 7)
        return int(year), int(month), int(day_of_month)
    if match := _YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        if _is_day_first(first, second):
            raise CellError(
                f"{shown(cell)} seems to be day first, but dates are read month first; write it as YYYY-MM-DD"
            )
        if match[2] == "." and _is_swappable(first, second):
            raise CellError(f"{shown(cell)} could be day first or month first; write it as YYYY-MM-DD")
        _refuse_if_swappable(cell, first, second, habits)
        return _full_year(match[4]), first, second
    for pattern in _SPELLED:
        if (match := pattern.fullmatch(text)) and match["month"] in MONTHS:
            return _full_year(match["year"]), MONTHS[match["month"]], int(match["day"])
    if re.fullmatch(r"[2-6]\d{4}(\.\d+)?", text):
        raise CellError(
            f"{shown(cell)} looks like a spreadsheet's serial number for a date; "
            "format the column as dates and save it again"
        )
    raise CellError(f"{shown(cell)} is not a date; write it as 2022-04-14 or 4/14/2022")


def _is_swappable(month: int, day_of_month: int) -> bool:
    return month != day_of_month and 1 <= month <= 12 and 1 <= day_of_month <= 12


def _refuse_if_swappable(cell: Cell, month: int, day_of_month: int, habits: Habits) -> None:
    if _is_swappable(month, day_of_month) and (example := day_first_example(habits)):
        raise CellError(
            f"{shown(cell)} may have its day and month swapped, since the file also has the day-first date "
            f"{shown(example)}; write the file's dates as YYYY-MM-DD"
        )


def _full_year(digits: str) -> int:
    """Two digits are 1969 to 2068, as POSIX has it."""
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 69 else 2000)


def _check_year(cell: Cell, year: int) -> None:
    if year not in _YEARS:
        raise CellError(
            f"{shown(cell)} is not a date from {_YEARS[0]} to {_YEARS[-1]}; write it as YYYY-MM-DD"
        )
