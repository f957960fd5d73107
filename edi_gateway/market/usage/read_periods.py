"""A service's reads as periods of net usage, whatever their order and however corrections have cut them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from edi_gateway.market.usage.tables import Read

_ZERO = Decimal(0)
_BY_DATES = attrgetter("start", "end")
_MILLI_KWH = 1000  # in millionths


class Share(NamedTuple):
    """The net kWh of some days."""

    start: date
    end: date
    kwh: Decimal


class ReadPeriod(NamedTuple):
    start: date
    end: date
    kwh: Decimal  # net of generation and, once it is billed, of the bank
    max_kw: Decimal | None
    netted: bool  # `kwh` is not simply what the meter drew
    parts: Sequence[Share] = ()  # if it has more than one read
    actual_reads: Sequence[date] = ()  # the off-cycle reads that divide it

    def shared(self, spans: Sequence[tuple[date, date]]) -> list[Share]:
        """Its kWh over its days in service, as billing shares them: by days, or at an actual read."""
        if len(spans) == 1 and not self.actual_reads:
            return [Share(*spans[0], self.kwh)]
        spans = cut(spans, self.actual_reads)
        weights = [_ZERO] * len(spans)
        for part in self.parts or [Share(self.start, self.end, self.kwh)]:
            common = [max((min(end, part.end) - max(start, part.start)).days, 0) for start, end in spans]
            if total := sum(common):
                weights = [w + part.kwh * count / total for w, count in zip(weights, common, strict=True)]
        if not any(weights):
            weights = [Decimal((end - start).days) for start, end in spans]
        return [Share(*span, kwh) for span, kwh in zip(spans, _pro_rata(self.kwh, weights), strict=True)]


def cut(spans: Iterable[tuple[date, date]], at: Iterable[date]) -> list[tuple[date, date]]:
    days, pieces = sorted(set(at)), list[tuple[date, date]]()
    for start, end in spans:
        bounds = [start, *(day for day in days if start < day < end), end]
        pieces += pairwise(bounds)
    return pieces


def read_periods(reads: Iterable[Read]) -> list[ReadPeriod]:
    """By date, from the reads of one service that no correction has replaced."""
    periods: list[list[Read]] = []
    dividing: list[Read] = []
    ordered = sorted(reads, key=_BY_DATES)
    for at, read in enumerate(ordered, 1):
        last = periods[-1][-1] if periods else None
        if at < len(ordered) and ordered[at].start == read.start:
            dividing.append(read)
        elif read.status == "divided" or (last and read.start < last.end):
            continue  # an off-cycle read whose longer read is gone
        elif last and (last.remnant or read.remnant) and _one_period(last, read):
            periods[-1].append(read)
        else:
            periods.append([read])
    return [_period(each, dividing) for each in periods]


def _one_period(first: Read, second: Read) -> bool:
    """What a correction leaves of a read says on which side its period goes on."""
    goes_on = first.remnant in ("after", "both") or second.remnant in ("before", "both")
    return goes_on and first.end == second.start


def _period(reads: list[Read], dividing: list[Read]) -> ReadPeriod:
    if len(reads) == 1 and not dividing:
        (read,) = reads
        billed, generated = read.net_kwh, read.generated_kwh
        kwh = billed if billed is not None else max(read.kwh - generated, _ZERO) if generated else read.kwh
        return ReadPeriod(read.start, read.end, kwh, read.max_kw, billed is not None or bool(generated))
    own = {read.start: [each for each in dividing if each.start == read.start] for read in reads}
    parts = [part for read in reads for part in _divided(read, own[read.start])]
    kwh = max(sum((_net(read) for read in reads), _ZERO), _ZERO)
    shares = _pro_rata(kwh, [max(part.kwh, _ZERO) for part in parts])
    return ReadPeriod(
        reads[0].start,
        reads[-1].end,
        kwh,
        max((read.max_kw for read in reads if read.max_kw is not None), default=None),
        any(read.net_kwh is not None or read.generated_kwh for read in reads),
        [part._replace(kwh=share) for part, share in zip(parts, shares, strict=True)],
        [each.end for some in own.values() for each in some],
    )


def _net(read: Read) -> Decimal:
    """Exhibit A, Net Energy Billing. Until a read is billed, what it draws from the bank is not known."""
    return read.net_kwh if read.net_kwh is not None else read.kwh - (read.generated_kwh or 0)


def _divided(read: Read, dividing: list[Read]) -> list[Share]:
    """A part is below zero where more was generated than used. Each dividing read counts from the same start."""

    def metered(each: Read) -> Decimal:
        if each.generated_kwh is not None:
            return each.kwh - each.generated_kwh
        by_days = Decimal((each.end - each.start).days) / (read.end - read.start).days
        return each.kwh - (read.generated_kwh or 0) * by_days

    running = [*dividing, read]
    so_far = _net if all(each.net_kwh is not None for each in running) else metered
    parts, start, before = [], read.start, _ZERO
    for each in running:
        parts.append(Share(start, each.end, so_far(each) - before))
        start, before = each.end, so_far(each)
    return parts


def _pro_rata(kwh: Decimal, weights: Sequence[Decimal]) -> list[Decimal]:
    total = sum(weights)
    return [kwh * weight / total if total else _ZERO for weight in weights]


def scaled_to(share: Share, recorded: Mapping[date, Sequence[int]]) -> dict[date, list[int]]:
    """Intervals that add up to a net-billing customer's net usage, in millionths of a kWh.

    Those in which it drew power are scaled, and the others are zero. A day of the share that is not
    `recorded` keeps its part of the kWh.
    """
    drawn = {day: [max(value, 0) for value in values] for day, values in sorted(recorded.items())}
    if not any(map(any, drawn.values())):
        drawn = {day: [1] * len(values) for day, values in drawn.items()}
    total = sum(map(sum, drawn.values()))
    steps = round(share.kwh * 1000 * len(drawn) / (share.end - share.start).days)
    running = given = 0
    for values in drawn.values():
        for at, value in enumerate(values):
            running += value
            due = steps * running // total
            values[at], given = (due - given) * _MILLI_KWH, due
    return drawn
