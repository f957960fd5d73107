"""The series of readings in Green Button (NAESB ESPI) XML, read as its schema means them."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.parser import shown

MAX_BYTES = 100_000_000

# Codes of the standard. In each list, 0 is "not applicable", which says no more than leaving the element out.
FORWARD, NET, REVERSE = "1", "4", "19"
_ELECTRIC_ENERGY = {"uom": {"72"}, "accumulationBehaviour": {"0", "4"}, "commodity": {"0", "1", "2"}}
_ESTIMATED = {"8", "9", "12"}  # from a reference day, by interpolation, projected

_LAST_SECOND = 7_258_118_400  # of 2199


class Reading(NamedTuple):
    start: int
    seconds: int
    kwh: Decimal | None
    estimated: bool
    number: int  # which of the file's readings it is


class Series(NamedTuple):
    point: str  # tells one usage point from another
    title: str  # the usage point's
    flow: str
    readings: list[Reading]
    unusable: str | None  # why it is not intervals of electric energy


class _Written(NamedTuple):
    """A reading as the file has it. What it leaves out comes from its block and its ReadingType."""

    number: int
    start: str | None
    duration: str | None
    value: str | None
    qualities: list[str]


@dataclass
class _Entry:
    kind: str
    title: str
    address: str
    parent: str
    related: list[str]
    fields: dict[str, str]
    blocks: list[tuple[str | None, list[_Written]]] = field(default_factory=list)  # each with its start

    def owns(self, other: "_Entry") -> bool:
        return (
            other.address in self.related
            or other.parent in self.related
            or bool(self.address and other.address.startswith(f"{self.address}/"))
        )


def is_xml(content: bytes) -> bool:
    return content[:400].translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip().startswith(b"<")


def local(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).astimezone(MAINE).isoformat()


def read_series(content: bytes, name: str) -> Iterator[Series]:
    """One for each entry of interval blocks."""
    of_kind: defaultdict[str, list[_Entry]] = defaultdict(list)
    described = set()
    for entry in _entries(content, name):
        if (
            entry.blocks or repr(entry) not in described
        ):  # some files repeat their descriptions for each block
            described.add("" if entry.blocks else repr(entry))
            of_kind[entry.kind].append(entry)

    def only(kind: str, linked: list[_Entry]) -> _Entry | None:
        found = linked or of_kind[kind]
        if len(found) > 1:
            raise InputError(f"{name}: its links do not show which {kind} an IntervalBlock belongs to")
        return found[0] if found else None

    for block in of_kind["IntervalBlock"]:
        series = only("MeterReading", [e for e in of_kind["MeterReading"] if e.owns(block)])
        unit = only("ReadingType", [e for e in of_kind["ReadingType"] if series and series.owns(e)])
        point = only("UsagePoint", [e for e in of_kind["UsagePoint"] if e.owns(series or block)])
        if unit is None:
            raise InputError(f"{name} has no ReadingType, so the unit of its readings is unknown")
        said, title = {"uom": "missing"} | unit.fields, point.title if point else ""
        flow = FORWARD if said.get("flowDirection", "0") == "0" else said["flowDirection"]
        allowed = _ELECTRIC_ENERGY | {"flowDirection": {"0", FORWARD, NET, REVERSE}}
        odd = [f"{key} is {shown(said[key])}" for key in allowed if said.get(key, "0") not in allowed[key]]
        if point and point.fields.get("kind", "0") != "0":
            odd.insert(0, f"ServiceCategory is {shown(point.fields['kind'])}")
        readings = [] if odd else [each for part in block.blocks for each in _readings(*part, said, name)]
        yield Series(
            f"{point.address} {title}" if point else "", title, flow, readings, odd[0] if odd else None
        )


def _readings(
    first: str | None, written: list[_Written], said: dict[str, str], name: str
) -> Iterator[Reading]:
    """One with no timePeriod follows the one before it, and the first starts with its block."""
    power = _whole(said.get("powerOfTenMultiplier", "0"), "powerOfTenMultiplier", name, -12, 12)
    for each in written:
        start = _whole(each.start or first, f"the start of reading {each.number}", name, 0, _LAST_SECOND)
        where = f"the reading at {local(start)}"
        seconds = _whole(
            each.duration or said.get("intervalLength"), f"the duration of {where}", name, 1, 10**8
        )
        first = str(start + seconds)
        if each.value and not re.fullmatch(
            r"[-+]?[0-9]{1,15}(\.[0-9]{0,20})?([eE][-+]?0?[0-9])?", each.value
        ):
            raise InputError(f"{name}: the value of {where} is {shown(each.value)}; it must be a number")
        kwh = Decimal(each.value).scaleb(power - 3) if each.value else None
        if kwh and abs(kwh) < 10**12 and kwh != round(kwh, 6):  # a float's digits, below a thousandth of a Wh
            kwh = round(kwh, 6)
        estimated = not _ESTIMATED.isdisjoint(each.qualities or [said.get("defaultQuality")])
        yield Reading(start, seconds, kwh, estimated, each.number)


def _entries(content: bytes, name: str) -> Iterator[_Entry]:
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_BYTES:,} bytes for XML; split it into smaller files"
        )
    readings: list[_Written] = []
    blocks: list[tuple[str | None, list[_Written]]] = []
    count = 0
    try:
        for _, element in iterparse(
            io.BytesIO(content.removeprefix(b"\xef\xbb\xbf").lstrip()), forbid_dtd=True
        ):
            tag = _tag(element)
            if tag == "IntervalReading":
                count += 1
                start, duration = (
                    _text(element, f"{{*}}timePeriod/{{*}}{part}") for part in ("start", "duration")
                )
                qualities = [(q.text or "").strip() for q in element.iterfind("{*}ReadingQuality/{*}quality")]
                readings.append(_Written(count, start, duration, _text(element, "{*}value"), qualities))
                element.clear()
            elif tag == "IntervalBlock":
                blocks.append((_text(element, "{*}interval/{*}start"), readings))
                readings = []
            elif tag == "entry":
                if (resource := element.find("{*}content/*")) is not None:
                    yield _entry(element, resource, blocks)
                blocks = []
                element.clear()
    except DefusedXmlException:
        raise InputError(f"{name} has a DOCTYPE, which Green Button XML never has") from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{name} is not well-formed XML: {error}") from None


def _entry(element: Element, resource: Element, blocks: list[tuple[str | None, list[_Written]]]) -> _Entry:
    links: defaultdict[str, list[str]] = defaultdict(list)
    for link in element.iterfind("{*}link"):
        if address := link.get("href", "").rstrip("/"):
            links[link.get("rel", "")].append(address)
    leaves = [*resource, *resource.iterfind("{*}ServiceCategory/*")]
    return _Entry(
        "IntervalBlock" if blocks else _tag(resource),
        element.findtext("{*}title", "").strip(),
        next(iter(links["self"]), ""),
        next(iter(links["up"]), ""),
        links["related"],
        {_tag(leaf): text for leaf in leaves if (text := (leaf.text or "").strip())},
        blocks,
    )


def _text(element: Element, path: str) -> str | None:
    return element.findtext(path, "").strip() or None


def _whole(text: str | None, what: str, name: str, least: int, most: int) -> int:
    if text is None:
        raise InputError(f"{name}: {what} is missing")
    match = re.fullmatch(r"([-+]?[0-9]{1,18})(\.0*)?", text)
    if not match or not least <= int(match[1]) <= most:
        raise InputError(
            f"{name}: {what} is {shown(text)}; it must be a whole number from {least:,} to {most:,}"
        )
    return int(match[1])


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]
