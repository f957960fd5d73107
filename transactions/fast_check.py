"""A check compiled from the maps that says, quickly, whether a set is valid. `diagnosis` says why not.

It must never accept a set that pyx12 refuses. Each segment is matched by a regular expression built for its
id and length; the order of the ids is then walked as pyx12 walks it. Both answers are remembered, since a
file's sets share most of their segments and nearly all of their order.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from maps import syntax
from maps.syntax import Element, Node, Note
from transactions.neutral import ELE, SUB

CHARACTER = r"[ -\]_a-~]"  # the extended character set of 004010: printable ASCII but ^ and `
_LEAP_YEAR = r"(?:\d\d(?:0[48]|[2468][048]|[13579][26])|(?:[02468][048]|[13579][26])00)"
DATE = (
    r"(?!0|1[0-7])(?:\d{4}(?:(?:0[1-9]|1[0-2])(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])(?:29|30)"
    rf"|(?:0[13578]|1[02])31)|{_LEAP_YEAR}0229)"
)
TIME = r"(?:[01]\d|2[0-3])[0-5]\d(?:[0-5]\d\d{0,2})?"
_FAIL = "(?!)"
REMEMBERED_SEGMENTS = 20_000
REMEMBERED_ORDER = 400  # segments; a longer set's order seldom recurs


def element_pattern(element: Element) -> str:
    """What a value that is present must match."""
    least, greatest = element.min_length, element.max_length
    if element.components:
        return _composite_pattern(element.components)
    if element.codes:
        return "|".join(element.codes)
    if element.type in ("DT", "TM"):
        return DATE if element.type == "DT" else TIME
    if element.type == "R":  # neither sign nor point counts toward the length
        return rf"-?(?:\d{{{least},{greatest}}}|(?=[\d.]{{{least + 1},{greatest + 1}}}(?![\d.]))\d*\.\d+)"
    if element.type.startswith("N"):
        return rf"-?\d{{{least},{greatest}}}"
    text = f"{CHARACTER}{{{least},{greatest}}}"
    not_blank = f"(?! +(?!{CHARACTER}))" if element.required else ""
    # Spaces may trail only where the value would be too short without them.
    return f"{text}(?<! )|{not_blank}(?={text}(?!{CHARACTER})){CHARACTER}{{0,{least - 1}}} +"


def _composite_pattern(components: Sequence[Element]) -> str:
    first, *rest = components
    tail = ""
    for component in reversed(rest):
        mark = "" if component.required else "?"
        tail = f"(?:{SUB}(?:{element_pattern(component)}){mark}{tail}){mark}"
    return f"(?:{element_pattern(first)}){tail}"


def _note_pattern(note: Note, length: int) -> str:
    """A syntax note as conditions on the groups that hold the elements."""

    def given(position: int, then: str, otherwise: str) -> str:
        return f"(?(e{position}){then}|{otherwise})" if position <= length else otherwise

    def all_of(positions: Sequence[int]) -> str:
        return "".join(given(position, "", _FAIL) for position in positions)

    def none_of(positions: Sequence[int]) -> str:
        return "".join(given(position, _FAIL, "") for position in positions)

    def any_of(positions: Sequence[int]) -> str:
        return given(positions[0], "", any_of(positions[1:])) if positions else _FAIL

    def at_most_one(positions: Sequence[int]) -> str:
        return given(positions[0], none_of(positions[1:]), at_most_one(positions[1:])) if positions else ""

    first, *rest = note.positions
    match note.kind:
        case "P":
            return given(first, all_of(rest), none_of(rest))
        case "C":
            return given(first, all_of(rest), "")
        case "L":
            return given(first, any_of(rest), "")
        case "R":
            return any_of(note.positions)
        case _:
            return at_most_one(note.positions)


def _segment_pattern(segment: syntax.Segment, length: int) -> str:
    if any(element.required for element in segment.elements[length:]):
        return _FAIL
    parts, noted = [segment.id], {position for note in segment.notes for position in note.positions}
    for position, element in enumerate(segment.elements[:length], 1):
        if element.number == "1251":  # a date in the format that the element before names
            parts.append(f"(?:(?<!{ELE}D8)|(?={ELE}(?:{DATE})(?:{ELE}|$)))")
        optional = not element.required and position < length  # a segment never ends with a separator
        group = f"?P<e{position}>" if position in noted else "?:"
        value = f"({group}{element_pattern(element)})"
        parts.append(f"{ELE}(?:(?={ELE})|{value})" if optional else ELE + value)  # quicker than a `?`
    return "".join(parts + [_note_pattern(note, length) for note in segment.notes])


_matchers: dict[tuple[str, int], tuple[str, Callable[[str], object]]] = {}


def check_segment(text: str) -> str:
    """A valid segment's id; "" for any other segment."""
    key = text[:3], text.count(ELE)
    try:
        segment_id, matches = _matchers[key]
    except KeyError:
        segment_id, length = key[0].rstrip(ELE), key[1]
        if not syntax.is_segment(segment_id) or not 0 < length <= len(syntax.segment(segment_id).elements):
            return ""
        matches = re.compile(_segment_pattern(syntax.segment(segment_id), length), re.ASCII).fullmatch
        _matchers[key] = segment_id, matches
    return segment_id if matches(text) else ""


class _ValidSegments(dict[str, str]):
    def __missing__(self, text: str) -> str:
        if segment_id := check_segment(text):
            if len(self) > REMEMBERED_SEGMENTS:
                self.clear()
            self[text] = segment_id
        return segment_id


valid_segment_id = _ValidSegments().__getitem__


def _walk(nodes: Sequence[Node], ids: Sequence[str], at: int) -> int:
    """Where `nodes` end in `ids`; or, inverted, where they fail. The innermost open loop has first claim."""
    for segment_id, required, max_use, children in nodes:
        uses = 0
        while ids[at] == segment_id:
            if uses == max_use:
                return ~at
            uses += 1
            at = _walk(children, ids, at + 1) if children else at + 1
            if at < 0:
                return at
        if required and not uses:
            return ~at
    return at


def first_disorder(set_type: str, ids: tuple[str, ...]) -> int | None:
    """The index of the first id that cannot stand where it does; `len(ids)` if the set ends too soon."""
    end = _walk(syntax.set_map(set_type).nodes, (*ids, "SE"), 0)
    return None if end == len(ids) else max(end, ~end)


_remembered_order = lru_cache(maxsize=2048)(first_disorder)


def is_valid(set_type: str, segments: Sequence[str]) -> bool:
    """Whether the segments between ST and SE are valid 004010."""
    ids = tuple(map(valid_segment_id, segments))
    return (_remembered_order if len(ids) <= REMEMBERED_ORDER else first_disorder)(set_type, ids) is None
