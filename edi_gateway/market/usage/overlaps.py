"""Where a new read stands among a service's others. Each day has one live read, so no kWh counts twice.

A correction takes the days that it names from whatever had them, and what is left of an overlapped read stays,
as a remnant. The result is the same whether the correction or the read that it corrects comes first.
"""

import json
from collections.abc import Sequence
from copy import copy
from datetime import date
from decimal import Decimal
from operator import attrgetter

from edi_gateway.basics.quick import Quick
from edi_gateway.feeds.feed import RowError
from edi_gateway.market.usage.quantities import kind_of, tidy, usage_of
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import split, whole
from edi_gateway.pricing.usage import share

_SHORTEST_PERIOD = 15  # days. A shorter remnant belongs to the period of the correction beside it.
_STATUS = {"history": "history", "off-cycle": "held"}
_reading = attrgetter("meter", "start", "end", "kwh")
_figures = attrgetter("meter", "start", "end", "others", "generated_kwh", "estimated")


class Placed(Quick):
    new: list[Read]  # the read itself, and any remnants
    changed: list[Read]


def first_status(kind: str) -> str:
    return _STATUS.get(kind, "waiting")


def place(read: Read, overlapped: Sequence[Read], *, at_actual_read: bool = False) -> Placed | None:
    """None if it is a read that we have. `at_actual_read`: a drop with an actual read falls on its last date."""
    live = [each for each in overlapped if each.status != "replaced"]
    if read.reason == "correction":
        if any(_says_the_same(each, read) for each in live):
            return None
        return _correct(read, live, at_actual_read)
    if any(_says_the_same(each, read) and read.reason in (each.reason, kind_of(each)) for each in overlapped):
        return None
    if any(_same_reading(read, each) for each in overlapped):
        return None
    twins = [each for each in overlapped if _same_reading(each, read)]
    others = [
        each for each in overlapped if not (each in twins or _divides(each, read) or _divides(read, each))
    ]
    placed = _add(read, others)
    for twin in twins:
        twin.status = "replaced"
    return Placed(placed.new, [*placed.changed, *twins])


def _same_reading(actual: Read, read: Read) -> bool:
    """The meter reader came on the day of a drop, and one reading was sent as both kinds. The cycle's read counts."""
    kinds_fit = actual.reason == "off-cycle" and read.reason in ("regular", "final", "disconnect")
    return kinds_fit and not read.remnant and _reading(actual) == _reading(read)


def _says_the_same(old: Read, read: Read) -> bool:
    same_kwh = old.kwh == read.kwh or bool(old.deemed and read.deemed)
    same_rate = read.fed_rate in (None, old.fed_rate or old.rate)
    return same_kwh and same_rate and not old.remnant and _figures(old) == _figures(read)


def _divides(part: Read, read: Read) -> bool:
    """An off-cycle read counts from the same day as the read that it divides."""
    return kind_of(part) == "off-cycle" and part.start == read.start and part.end < read.end


def _correct(read: Read, live: list[Read], at_actual_read: bool) -> Placed:
    off_cycle = [each for each in live if kind_of(each) == "off-cycle"]
    same_days = [each for each in off_cycle if (each.start, each.end) == (read.start, read.end)]
    if same_days or (
        at_actual_read and any(each.start == read.start and read.end < each.end for each in live)
    ):
        targets, read.corrects = (
            same_days,
            "off-cycle",
        )  # the month's total stands, so kWh move between its parts
    else:
        dividers = [part for part in off_cycle if any(_divides(part, each) for each in (read, *live))]
        targets = sorted((each for each in live if each not in dividers), key=attrgetter("end"))
        read.corrects = _kind_taken_from(targets, read)
    read.status = first_status(read.corrects)
    read.fed_rate = read.fed_rate or next((each.fed_rate for each in targets if each.fed_rate), None)
    if targets:
        read.first_release_bill = max(targets, key=lambda old: _shared_days(old, read)).first_release_bill
    remnants = [rest for old in targets for rest in _left_of(old, read)]
    for old in targets:
        old.status = "replaced"
    return Placed([read, *remnants], targets)


def _kind_taken_from(targets: list[Read], read: Read) -> str:
    kinds = [kind_of(each) for each in targets]
    if "history" in kinds:
        return "history" if set(kinds) == {"history"} else "regular"
    return kinds[-1] if kinds and targets[-1].end <= read.end else "regular"


def _add(read: Read, overlapped: list[Read]) -> Placed:
    """It takes days from remnants, gives way to corrections, and may overlap nothing else."""
    live = [each for each in overlapped if each.status != "replaced"]
    corrections = [each for each in live if each.reason == "correction"]
    remnants = [each for each in live if each.remnant and each.reason != "correction"]
    corrected = [each for each in overlapped if each.status == "replaced" and each.reason != "correction"]
    clashes = [each for each in live if each.reason != "correction" and not each.remnant]
    if corrections and any(2 * _shared_days(each, read) > (read.end - read.start).days for each in corrected):
        clashes += corrections
    if clashes:
        first = min(clashes, key=attrgetter("start"))
        raise RowError(
            "start",
            f"account {read.account} is already read from {first.start} to {first.end} ({tidy(first.kwh):f} kWh), "
            f'and this read is from {read.start} to {read.end}; send it with reason "correction"',
        )
    new = [rest for old in remnants for rest in _left_of(old, read)]
    for old in remnants:
        old.status = "replaced"
    left = [read]
    for correction in corrections:
        left = [rest for each in left for rest in _left_of(each, correction)]
        correction.fed_rate = correction.fed_rate or read.fed_rate
        if correction.end == read.end:
            correction.corrects = read.reason
            if correction.bill_id is None:
                correction.status = first_status(read.reason)
    if corrections:
        read.status = "replaced"
        new += left
    return Placed([read, *new], [*remnants, *corrections])


def _shared_days(one: Read, other: Read) -> int:
    return (min(one.end, other.end) - max(one.start, other.start)).days


def _left_of(old: Read, cutter: Read) -> list[Read]:
    """What remains of a read outside another's days, with its energy by days."""
    if _shared_days(old, cutter) <= 0:
        return [old]
    inside = old.start <= cutter.start and cutter.end <= old.end
    before, after = old.remnant in ("before", "both"), old.remnant in ("after", "both")
    left = []
    if old.start < cutter.start:
        joins = inside or (cutter.start - old.start).days < _SHORTEST_PERIOD
        left.append(head := _remnant(old, old.start, cutter.start, before, joins))
        if kind_of(old) in ("final", "disconnect"):  # that is said of its last day, which this is not
            head.corrects = "regular"
    if cutter.end < old.end:
        joins = inside or (old.end - cutter.end).days < _SHORTEST_PERIOD
        left.append(_remnant(old, cutter.end, old.end, joins, after))
    return left


def _remnant(old: Read, start: date, end: date, before: bool, after: bool) -> Read:
    (part,) = (each for each in split(whole(usage_of(old)), (start, end)) if each.start == start)
    others = {name: f"{tidy(value):f}" for name, value in part.quantities.items() if name != "kwh"}
    rest = copy(old)
    rest.id, rest.bill_id, rest.net_kwh, rest.rate = None, None, None, None  # type: ignore[assignment]
    rest.start, rest.end, rest.status = start, end, first_status(kind_of(old))
    if old.status == "history":  # as are the reads of a bill that was canceled with no rebill
        rest.status, rest.bill_id = old.status, old.bill_id
    rest.kwh, rest.others = Decimal(part.quantities["kwh"]), json.dumps(others) if others else None
    if old.generated_kwh:
        rest.generated_kwh = share(old.generated_kwh, part.days, part.period_days)
    rest.remnant = ("both" if after else "before") if before else ("after" if after else "neither")
    return rest
