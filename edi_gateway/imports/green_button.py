"""Green Button (NAESB ESPI) XML, turned into the rows of the `intervals` feed."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import PurePath
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.feeds.parser import shown
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer, load_customers
from edi_gateway.market.usage.meters import service_named

MAX_BYTES = 100_000_000

# Codes of the standard.
_WATT_HOURS, _DELTA = "72", "4"
_FORWARD, _NET, _REVERSE = "1", "4", "19"
_ESTIMATED = {"8", "9", "12"}  # from a reference day, by interpolation, projected

_LAST_SECOND = 7_258_118_400  # of 2199


class _Reading(NamedTuple):
    start: int
    seconds: int
    value: int
    estimated: bool


@dataclass
class _Entry:
    kind: str
    title: str
    address: str
    parent: str
    related: list[str]
    fields: dict[str, str]
    readings: list[_Reading] = field(default_factory=list)

    def owns(self, other: "_Entry") -> bool:
        return (
            other.address in self.related
            or other.parent in self.related
            or bool(self.address and other.address.startswith(f"{self.address}/"))
        )


def is_xml(content: bytes) -> bool:
    return content[:400].translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip().startswith(b"<")


def to_feed(
    gateway: Gateway, content: bytes, name: str, account: str | None = None, meter: str | None = None
) -> bytes:
    """The file's intervals as CSV; a file that is not XML is left as it is.

    Green Button names no account. Unless one is given, a usage point's title or else the file's name must.
    """
    if not is_xml(content):
        return content
    rows: list[tuple[object, ...]] = []
    points = _energy_by_point(list(_entries(content, name)), name)
    if account and len(points) > 1:
        raise InputError(f"{name} has {len(points)} usage points; give each a title of its account and meter")
    with gateway.read() as work:
        for title, flows in points:
            if account:
                customer, named = load_customer(work, account), meter
            else:
                customer, named = _whose(work, name, [title] + [PurePath(name).stem] * (len(points) == 1))
            owner = (customer.number, service_named(customer, named).meter)
            rows += [owner + row for row in _rows(flows, name, net_billing=customer.account.net_billing)]
    return to_csv(("account", "meter", "start", "minutes", "kwh", "estimated"), rows).encode()


def _whose(work: Work, name: str, labels: list[str]) -> tuple[Customer, str | None]:
    for label in labels:
        first, *rest = re.split(r"[\s_/]+", label.strip(), maxsplit=1)
        known = load_customers(work, [label, first])
        if label in known:
            return known[label], None
        if first in known:
            return known[first], rest[0] if rest else None
    raise InputError(
        f"{name} does not say whose usage {shown(labels[0])} is; title the usage point or name the file as "
        "ACCOUNT or ACCOUNT_METER, or load it with `intervals import --account`",
        field="account",
    )


Flows = dict[str, list[tuple[_Reading, Decimal]]]  # by direction, each reading with its kWh


def _energy_by_point(entries: list[_Entry], name: str) -> list[tuple[str, Flows]]:
    """Each usage point's title and its readings of electric energy. Those of other things are passed over."""
    of_kind: defaultdict[str, list[_Entry]] = defaultdict(list)
    for entry in entries:
        of_kind[entry.kind].append(entry)

    def only(kind: str, linked: list[_Entry]) -> _Entry | None:
        found = linked or of_kind[kind]
        if len(found) > 1:
            raise InputError(f"{name}: its links do not show which {kind} an IntervalBlock belongs to")
        return found[0] if found else None

    points: dict[int, tuple[str, Flows]] = {}
    for block in of_kind["IntervalBlock"]:
        series = only("MeterReading", [e for e in of_kind["MeterReading"] if e.owns(block)])
        unit = only("ReadingType", [e for e in of_kind["ReadingType"] if series and series.owns(e)])
        point = only("UsagePoint", [e for e in of_kind["UsagePoint"] if e.owns(series or block)])
        if unit is None:
            raise InputError(f"{name} has no ReadingType, so the unit of its readings is unknown")
        said = unit.fields
        electric = point is None or point.fields.get("kind", "0") == "0"
        if (
            electric
            and said.get("uom") == _WATT_HOURS
            and said.get("accumulationBehaviour", _DELTA) == _DELTA
        ):
            power = _whole(said.get("powerOfTenMultiplier", "0"), "powerOfTenMultiplier", name, -12, 12)
            _, flows = points.setdefault(id(point), (point.title if point else "", {}))
            flows.setdefault(said.get("flowDirection", _FORWARD), []).extend(
                (reading, Decimal(reading.value).scaleb(power - 3)) for reading in block.readings
            )
    found = [(title, flows) for title, flows in points.values() if flows.get(_FORWARD) or flows.get(_NET)]
    if not found:
        raise InputError(
            f"{name} is XML, but holds no Green Button intervals of electricity delivered, in Wh"
        )
    return found


def _rows(flows: Flows, name: str, *, net_billing: bool) -> Iterator[tuple[object, ...]]:
    """Energy delivered; under net billing, less what the customer sent out."""
    direction = _NET if _NET in flows and (net_billing or _FORWARD not in flows) else _FORWARD
    sent_out: dict[tuple[int, int], Decimal] = {}
    for reading, kwh in flows.get(_REVERSE, []) if net_billing and direction == _FORWARD else []:
        if reading[:2] in sent_out:
            raise InputError(f"{name} gives the energy received at {_local(reading.start)} twice")
        sent_out[reading[:2]] = abs(kwh)
    if stray := sent_out.keys() - {reading[:2] for reading, _ in flows[direction]}:
        raise InputError(
            f"{name} has energy received at {_local(min(stray)[0])}, but no like interval delivered"
        )
    for reading, kwh in flows[direction]:
        minutes = Decimal(reading.seconds) / 60
        yield _local(reading.start), minutes, kwh - sent_out.get(reading[:2], 0), reading.estimated


def _local(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).astimezone(MAINE).isoformat()


def _entries(content: bytes, name: str) -> Iterator[_Entry]:
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_BYTES:,} bytes for XML; split it into smaller files"
        )
    readings: list[_Reading] = []
    try:
        for _, element in iterparse(io.BytesIO(content.lstrip()), forbid_dtd=True):
            tag = _tag(element)
            if tag == "IntervalReading":
                readings.append(_reading(element, name))
                element.clear()
            elif tag == "entry":
                if (resource := element.find("{*}content/*")) is not None:
                    yield _entry(element, resource, readings)
                readings = []
                element.clear()
    except DefusedXmlException:
        raise InputError(f"{name} has a DOCTYPE, which Green Button XML never has") from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{name} is not well-formed XML: {error}") from None


def _entry(element: Element, resource: Element, readings: list[_Reading]) -> _Entry:
    links: defaultdict[str, list[str]] = defaultdict(list)
    for link in element.iterfind("{*}link"):
        if address := link.get("href", "").rstrip("/"):
            links[link.get("rel", "")].append(address)
    leaves = [*resource, *resource.iterfind("{*}ServiceCategory/*")]
    return _Entry(
        _tag(resource),
        element.findtext("{*}title", "").strip(),
        next(iter(links["self"]), ""),
        next(iter(links["up"]), ""),
        links["related"],
        {_tag(leaf): text for leaf in leaves if (text := (leaf.text or "").strip())},
        readings,
    )


def _reading(element: Element, name: str) -> _Reading:
    start = _whole(
        element.findtext("{*}timePeriod/{*}start"), "an IntervalReading's start", name, 0, _LAST_SECOND
    )
    where = f"the reading at {_local(start)}"
    return _Reading(
        start,
        _whole(element.findtext("{*}timePeriod/{*}duration"), f"the duration of {where}", name, 1, 10**8),
        _whole(element.findtext("{*}value"), f"the value of {where}", name, -(10**15), 10**15),
        any(
            (found.text or "").strip() in _ESTIMATED
            for found in element.iterfind("{*}ReadingQuality/{*}quality")
        ),
    )


def _whole(text: str | None, what: str, name: str, least: int, most: int) -> int:
    if text is None:
        raise InputError(f"{name}: {what} is missing")
    if not re.fullmatch(r"[-+]?[0-9]{1,18}", text.strip()) or not least <= int(text) <= most:
        raise InputError(
            f"{name}: {what} is {shown(text)}; it must be a whole number from {least:,} to {most:,}"
        )
    return int(text)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]
