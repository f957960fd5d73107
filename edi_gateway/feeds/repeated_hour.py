"""Local times in the hour that Maine has twice, told apart by the order of their rows."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, date, datetime
from functools import lru_cache
from itertools import pairwise

from edi_gateway.basics.clock import MAINE
from edi_gateway.feeds.columns import Column
from edi_gateway.feeds.dates import local_time
from edi_gateway.feeds.layout import Layout
from edi_gateway.feeds.parser import Cell, CellError, Habits, trimmed


def times_in_order(layout: Layout, columns: Mapping[int, Column], habits: Habits) -> dict[int, str]:
    """By row number, each such time with its UTC offset. `columns` are by their place in a row.

    A series, such as one meter's rows, must run forward through that day and give the same times in both hours.
    A file that runs backward may have been sorted, which leaves equal times in either order.
    """
    (timed,) = (place for place, column in columns.items() if column.kind == "instant")
    naming = [place for place, column in columns.items() if column.holds == "words"]

    @lru_cache(maxsize=2**16)
    def on_the_long_day(cell: Cell) -> datetime | None:
        try:
            moment = local_time(cell, habits)
        except CellError:
            return None
        return moment if not moment.tzinfo and _is_repeated(moment.replace(hour=1)) else None

    days: defaultdict[tuple[date | str, ...], list[tuple[int, datetime]]] = defaultdict(list)
    for number, cells in layout.body():
        if timed < len(cells) and (moment := on_the_long_day(cells[timed])):
            series = (trimmed(cells[place]) for place in naming if place < len(cells))
            days[moment.date(), *series].append((number, moment))
    found: dict[int, str] = {}
    for rows in days.values():
        repeated = [row for row in rows if _is_repeated(row[1])]
        first, second = repeated[: len(repeated) // 2], repeated[len(repeated) // 2 :]
        standard = {number for number, _ in second}
        placed = {number: moment.replace(tzinfo=MAINE, fold=number in standard) for number, moment in rows}
        forward = all(one.astimezone(UTC) < after.astimezone(UTC) for one, after in pairwise(placed.values()))
        if forward and [moment for _, moment in first] == [moment for _, moment in second]:
            found |= {number: placed[number].isoformat() for number, _ in repeated}
    return found


def _is_repeated(moment: datetime) -> bool:
    first, second = (moment.replace(tzinfo=MAINE, fold=fold).astimezone(UTC) for fold in (0, 1))
    return first < second
