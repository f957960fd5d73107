"""A valid set's segments, nested into their loops, so that a parser can ask by id and qualifier."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from maps import syntax
from maps.syntax import Node
from transactions.neutral import ELE, SUB


class Segment:
    """`segment[2]` is its second element, or "". If it starts a loop, `children` are the rest of the loop."""

    __slots__ = ("children", "elements", "id", "position")

    def __init__(self, text: str, position: int) -> None:
        self.elements = text.split(ELE)
        self.id = self.elements[0]
        self.position = position
        self.children: Sequence[Segment] = ()

    def __getitem__(self, at: int) -> str:
        return self.elements[at].strip() if at < len(self.elements) else ""

    def __bool__(self) -> bool:
        return self is not ABSENT

    def all(self, segment_id: str) -> list["Segment"]:
        return [child for child in self.children if child.id == segment_id]

    def first(self, segment_id: str) -> "Segment":
        for child in self.children:
            if child.id == segment_id:
                return child
        return ABSENT

    def qualified(self, segment_id: str, meanings: Mapping[str, str]) -> "Qualified":
        """The first child with this id for each meaning of its first element."""
        found = Qualified()
        for child in self.children:
            if child.id == segment_id and (meaning := meanings.get(child[1])):
                found.setdefault(meaning, child)
        return found

    def within(self) -> Iterator["Segment"]:
        """Every segment of its loop and of the loops inside, in order."""
        for child in self.children:
            yield child
            if child.children:
                yield from child.within()

    def component(self, at: int) -> str:
        """The first component of a composite."""
        return self[at].partition(SUB)[0]

    def decimal(self, at: int) -> Decimal | None:
        return Decimal(text) if (text := self[at]) else None

    def day(self, at: int) -> date | None:
        return date.fromisoformat(text) if (text := self[at]) else None


ABSENT = Segment("", 0)


class Qualified(dict[str, Segment]):
    def __missing__(self, meaning: str) -> Segment:
        return ABSENT

    def value(self, meaning: str) -> str | None:
        """What a REF holds."""
        return self[meaning][2] or None

    def day(self, meaning: str) -> date | None:
        """What a DTM holds, in either of its forms."""
        return day_of(self[meaning])


def day_of(dtm: Segment) -> date | None:
    return dtm.day(2) or (dtm.day(6) if dtm[5] == "D8" else None)


def nest(set_type: str, texts: Sequence[str]) -> Segment:
    """The ST of a set that has passed the syntax check."""
    pending = [ABSENT, *reversed([Segment(text, position) for position, text in enumerate(texts, 2)])]
    root = Segment("ST", 1)
    root.children = _take(syntax.set_map(set_type).nodes, pending)
    return root


def _take(nodes: Sequence[Node], pending: list[Segment]) -> list[Segment]:
    taken = []
    for segment_id, _, _, children in nodes:
        while pending[-1].id == segment_id:
            taken.append(segment := pending.pop())
            if children:
                segment.children = _take(children, pending)
    return taken
