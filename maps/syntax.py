"""Loads the X12 004010 syntax from the text files in `004010/`.

A set's file begins with its id, its functional group and its name. Each further line is a segment between ST
and SE: its id, "!" if mandatory, and how often it may repeat (once if unsaid, ">1" without limit). A line
with lines indented under it starts a loop, and its mark and count are the loop's.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

VERSION = "004010"
SET_TYPES = ("810", "814", "820", "824", "867", "997")

_FOLDER = Path(__file__).parent / VERSION


class Element(NamedTuple):
    """A data element, or a composite of them, as one segment uses it."""

    number: str
    name: str
    required: bool
    type: str = ""
    min_length: int = 0
    max_length: int = 0
    codes: tuple[str, ...] = ()
    components: tuple["Element", ...] = ()


class Note(NamedTuple):
    """A syntax note: which elements go together."""

    kind: str
    positions: tuple[int, ...]

    def __str__(self) -> str:
        return self.kind + "".join(f"{position:02}" for position in self.positions)


class Segment(NamedTuple):
    id: str
    name: str
    elements: tuple[Element, ...]
    notes: tuple[Note, ...]


class Node(NamedTuple):
    """A segment's place in a set. With children, it is the first segment of a loop."""

    id: str
    required: bool
    max_use: int | None
    children: tuple["Node", ...] = ()


class SetMap(NamedTuple):
    type: str
    functional_id: str
    name: str
    nodes: tuple[Node, ...]
    segment_ids: frozenset[str]


def _lines(name: str) -> list[str]:
    lines = (_FOLDER / f"{name}.txt").read_text(encoding="ascii").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


@cache
def _directory(name: str) -> dict[str, str]:
    return {key: rest for key, _, rest in (line.partition(" ") for line in _lines(name))}


def _element(use: str) -> Element:
    number, required = use.rstrip("!"), use.endswith("!")
    if number.startswith("C"):
        composite = segment(number)
        return Element(number, composite.name, required, components=composite.elements)
    definition, _, codes = _directory("elements")[number].partition(" = ")
    kind, lengths, name = definition.split(" ", 2)
    least, greatest = lengths.split("/")
    return Element(number, name, required, kind, int(least), int(greatest), tuple(codes.split()))


def is_segment(segment_id: str) -> bool:
    return len(segment_id) <= 3 and segment_id in _directory("segments")


@cache
def segment(segment_id: str) -> Segment:
    name, uses, *notes = _directory("segments")[segment_id].split(" | ")
    return Segment(
        segment_id,
        name,
        tuple(_element(use) for use in uses.split()),
        tuple(
            Note(note[0], tuple(int(note[at : at + 2]) for at in range(1, len(note), 2)))
            for note in "".join(notes).split()
        ),
    )


def element(designator: str) -> Element:
    """An element as analysts name it: `BGN02`."""
    return segment(designator[:-2]).elements[int(designator[-2:]) - 1]


def _nodes(lines: list[str], indent: str) -> Iterator[Node]:
    while lines and lines[0].startswith(indent):
        mark, _, count = lines.pop(0).strip().partition(" ")
        max_use = None if count == ">1" else int(count or 1)
        yield Node(mark.rstrip("!"), mark.endswith("!"), max_use, tuple(_nodes(lines, indent + "  ")))


@cache
def set_types_by_group() -> dict[str, str]:
    """GS01: the type of set that such a group holds."""
    return {_lines(set_type)[0].split()[1]: set_type for set_type in SET_TYPES}


@cache
def set_map(set_type: str) -> SetMap:
    heading, *lines = _lines(set_type)
    _, functional_id, name = heading.split(" ", 2)
    ids = frozenset(line.split()[0].rstrip("!") for line in lines)
    return SetMap(set_type, functional_id, name, tuple(_nodes(lines, "")), ids)
