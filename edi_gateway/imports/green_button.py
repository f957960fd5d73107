"""Green Button's series, turned into the rows of the `intervals` feed. Whatever is passed over gets a warning."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import PurePath

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.converted import Converted, Record
from edi_gateway.feeds.feed import Options
from edi_gateway.feeds.parser import shown
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.imports.espi import FORWARD, NET, REVERSE, Reading, local, read_series
from edi_gateway.market.accounts.customers import Customer, load_customer, load_customers
from edi_gateway.market.usage.intervals import LENGTHS
from edi_gateway.market.usage.meters import service_named

HEADINGS = ("account", "meter", "start", "minutes", "kwh", "estimated")
_FLOWS = {FORWARD: "energy delivered", NET: "net energy", REVERSE: "energy received from the customer"}

_PassOver = Callable[[list[Reading], str], None]  # some readings, and why


@dataclass
class _Point:
    title: str
    file: str
    flows: defaultdict[str, list[Reading]] = field(default_factory=lambda: defaultdict(list))


def from_green_button(gateway: Gateway, files: dict[str, bytes], name: str, options: Options) -> Converted:
    """Green Button names no account. Unless one is given, a usage point's title or else the file's name must.

    A row's number is that of its reading, counted through the files.
    """
    converted = Converted(HEADINGS)

    def pass_over(readings: list[Reading], why: str) -> None:
        if readings:
            count = f"{len(readings):,} reading{'s' * (len(readings) > 1)}"
            converted.warn(f"{name}: skipped {count}, from {local(readings[0].start)}: {why}")

    points = _points(files, converted)
    served = [point for point in points if point.flows.get(FORWARD) or point.flows.get(NET)]
    if not served:
        raise InputError(
            f"{name} is XML, but holds no Green Button intervals of electricity delivered, in Wh"
        )
    if options.account and len(served) > 1:
        raise InputError(f"{name} has {len(served)} usage points; give each a title of its account and meter")
    with gateway.read() as work:
        owners = [_owner(work, point, name, options, alone=len(served) == 1) for point in served]
        for point in points:
            if not any(point is each for each in served):  # a second meter, which records only generation
                named = _whose(work, [point.title])
                own = [
                    each
                    for each, (customer, _) in zip(served, owners, strict=True)
                    if named is None or named[0].number == customer.number
                ]
                if len(own) == 1:
                    own[0].flows[REVERSE] += point.flows[REVERSE]
                else:
                    why = f"the file does not show whose generation usage point {shown(point.title)} is"
                    pass_over(point.flows[REVERSE], why)
    for point, (customer, meter) in zip(served, owners, strict=True):
        for each, kwh in _energy(point, name, pass_over, net_billing=customer.account.net_billing):
            cells = (
                customer.number,
                meter,
                local(each.start),
                Decimal(each.seconds) / 60,
                kwh,
                each.estimated,
            )
            converted.records.append(Record(each.number, cells))
    return converted


def _points(files: dict[str, bytes], converted: Converted) -> list[_Point]:
    points: dict[str, _Point] = {}
    counted = 0
    for file, content in files.items():
        before, found = counted, list(read_series(content, file))
        for series in found:
            if readings := [each._replace(number=each.number + before) for each in series.readings]:
                points.setdefault(series.point, _Point(series.title, file)).flows[series.flow] += readings
                counted = max(counted, readings[-1].number)
        for why in dict.fromkeys(series.unusable for series in found if series.unusable):
            converted.warn(
                f"{file}: skipped a series that is not intervals of electric energy in Wh: its {why}"
            )
        if not found:
            converted.warn(f"{file} holds no intervals, and was skipped")
    return list(points.values())


def _owner(work: Work, point: _Point, name: str, options: Options, *, alone: bool) -> tuple[Customer, str]:
    labels = [point.title, *(PurePath(file).stem for file in (point.file, name) if alone)]
    found = (load_customer(work, options.account), options.meter) if options.account else _whose(work, labels)
    if found is None:
        raise InputError(
            f"{name} does not say whose usage {shown(point.title)} is; title the usage point or name the file as "
            "ACCOUNT or ACCOUNT_METER, or load it with --account",
            field="account",
        )
    return found[0], service_named(*found).meter


def _whose(work: Work, labels: list[str]) -> tuple[Customer, str | None] | None:
    for label in labels:
        first, *rest = re.split(r"[\s_/]+", label.strip(), maxsplit=1)
        known = load_customers(work, [label, first])
        if label in known:
            return known[label], None
        if first in known:
            return known[first], rest[0] if rest else None
    return None


def _energy(
    point: _Point, name: str, pass_over: _PassOver, *, net_billing: bool
) -> Iterator[tuple[Reading, Decimal]]:
    """Energy delivered; under net billing, less what the customer sent out."""
    flows = point.flows
    direction = NET if flows[NET] and (net_billing or not flows[FORWARD]) else FORWARD
    used = {direction, REVERSE} if net_billing and direction == FORWARD else {direction}
    for flow in sorted(flows.keys() - used):
        why = f"the {_FLOWS[direction]} is loaded" if net_billing else "the account is not on net billing"
        pass_over(flows[flow], f"they are {_FLOWS[flow]}, and {why}")
    delivered = _one_series(flows[direction], pass_over)
    received = flows[REVERSE] if REVERSE in used else []
    unknown = {each[:2] for each in received if each.kwh is None}
    sent_out: dict[tuple[int, int], Decimal] = {}
    for reading in _one_series(received, pass_over):
        if reading[:2] in sent_out:
            raise InputError(f"{name} gives the energy received at {local(reading.start)} twice")
        sent_out[reading[:2]] = abs(reading.kwh or Decimal(0))
    if stray := sent_out.keys() - {reading[:2] for reading in flows[direction]}:
        raise InputError(
            f"{name} has energy received at {local(min(stray)[0])}, but no like interval delivered"
        )
    unknown -= sent_out.keys()
    pass_over(
        [each for each in delivered if each[:2] in unknown], "without the energy received, the net is unknown"
    )
    for reading in delivered:
        if reading.kwh is not None and reading[:2] not in unknown:
            yield reading, reading.kwh - sent_out.get(reading[:2], 0)


def _one_series(readings: list[Reading], pass_over: _PassOver) -> list[Reading]:
    """Each stretch of time once: in the length that covers most of its day, or the shortest of those that tie."""
    pass_over([each for each in readings if each.kwh is None], "there is no value, which leaves a gap")
    once = {each[:4]: each for each in reversed(readings) if each.kwh is not None}
    pass_over(
        [each for each in readings if once.get(each[:4], each) is not each], "the file gives the same twice"
    )
    readings = sorted(once.values(), key=lambda each: each.number)
    if len({each.seconds for each in readings}) < 2:
        return readings
    covered: defaultdict[str, Counter[int]] = defaultdict(Counter)
    for each in readings:
        if each.seconds / 60 in LENGTHS:
            covered[local(each.start)[:10]][each.seconds] += each.seconds
    best = {day: max(sorted(lengths), key=lengths.__getitem__) for day, lengths in covered.items()}
    chosen = [each for each in readings if best.get(local(each.start)[:10]) == each.seconds]
    numbers = {each.number for each in chosen}
    taken = {second for each in chosen for second in range(each.start, each.start + each.seconds, 300)}
    others = [each for each in readings if each.number not in numbers]
    spare = {
        each.number
        for each in others
        if (chosen and each.seconds > 3600)
        or taken.issuperset(range(each.start, each.start + each.seconds, 300))
    }
    pass_over(
        [each for each in others if each.number in spare], "a series of another length is loaded instead"
    )
    return chosen + [each for each in others if each.number not in spare]
