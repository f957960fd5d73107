"""A set laid out for people: every segment and element by name, with its meaning and its faults."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from maps import syntax
from maps.profile import Profile, Table, load_profile
from transactions import ack_codes, fast_check, values
from transactions.findings import Finding
from transactions.neutral import ELE, SUB, readable, segments_of
from transactions.profile_check import profile_problems
from transactions.sets.enrollment import action_of
from transactions.tree import nest

_VERDICTS = {"A": "Accepted", "E": "Accepted, with errors noted", "P": "Partly accepted", "R": "Rejected"}
_X12_CODES = {
    "AK304": ack_codes.SEGMENT,
    "AK403": ack_codes.ELEMENT,
    "TA105": ack_codes.INTERCHANGE,
    **dict.fromkeys(("AK501", "AK901", "TA104"), _VERDICTS),
    **{f"AK5{at:02}": ack_codes.SET for at in range(2, 7)},
    **{f"AK9{at:02}": ack_codes.GROUP for at in range(5, 10)},
}


@dataclass(frozen=True, slots=True)
class ExplainedElement:
    designator: str  # as BGN02
    name: str
    value: str
    meaning: str  # empty where the value speaks for itself, or the profile gives it none
    findings: tuple[Finding, ...]


@dataclass(frozen=True, slots=True)
class ExplainedSegment:
    position: int  # ST is 1
    id: str
    name: str
    text: str
    depth: int  # how many loops it stands within; 0 throughout a set with syntax errors
    elements: tuple[ExplainedElement, ...]  # those that are present or at fault
    findings: tuple[Finding, ...]  # those that belong to no one element


def explain_body(
    set_type: str, body: str, profile: Profile | None = None, *, only: range | None = None
) -> list[ExplainedSegment]:
    """Any body, valid or not, or a TA1. A fault found at the set's end is put on an SE of its own.

    `only` picks some of a long body's segments, counting from 0.
    """
    profile = profile or load_profile()
    segments = segments_of(body)
    findings, depths = _examine(set_type, segments, profile)
    at_position = defaultdict(list)
    for finding in findings:
        at_position[max(finding.position or 0, 2)].append(finding)
    if len(segments) + 2 in at_position:
        segments.append("SE")

    explained, purpose, service = [], "", ""
    for position, text in enumerate(segments, 2):
        elements = text.split(ELE)
        if elements[0] == "BGN":
            purpose = "".join(elements[1:2])
        elif elements[0] == "LIN":
            service = "".join(elements[5:6])
        if only is not None and position - 2 not in only:
            continue
        own = at_position.get(position, [])
        parts = _elements(set_type, elements, own, (purpose, service), profile)
        placed = {finding for part in parts for finding in part.findings}
        name = syntax.segment(elements[0]).name if syntax.is_segment(elements[0]) else ""
        rest = tuple(finding for finding in own if finding not in placed)
        depth = depths.get(position, 0)
        explained.append(
            ExplainedSegment(
                position, readable(elements[0], 20), name, readable(text, 1000), depth, parts, rest
            )
        )
    return explained


def _examine(
    set_type: str, segments: list[str], profile: Profile
) -> tuple[Sequence[Finding], dict[int, int]]:
    from transactions.diagnosis import diagnose  # pyx12 is slow to load

    if set_type not in syntax.SET_TYPES:
        return (), {}
    if not fast_check.is_valid(set_type, segments):
        return diagnose(set_type, segments), {}
    depths: dict[int, int] = {}
    level, depth = nest(set_type, segments).children, 0
    while level:
        depths |= {segment.position: depth for segment in level}
        level, depth = [child for segment in level for child in segment.children], depth + 1
    return profile_problems(set_type, segments, profile), depths


def _elements(
    set_type: str, elements: list[str], findings: list[Finding], context: tuple[str, str], profile: Profile
) -> tuple[ExplainedElement, ...]:
    segment_id = elements[0]
    definitions = syntax.segment(segment_id).elements if syntax.is_segment(segment_id) else ()
    parts = []
    for at in range(1, min(max(len(elements), len(definitions) + 1), 100)):
        designator, value = f"{readable(segment_id, 3)}{at:02}", "".join(elements[at : at + 1])
        own = tuple(
            finding for finding in findings if (finding.element or "").partition("-")[0] == designator
        )
        if value or own:
            definition = definitions[at - 1] if at <= len(definitions) else None
            if (set_type, designator) == ("814", "ASI02"):
                meaning = _action(elements, *context, profile)
            else:
                meaning = _coded(set_type, designator, elements, value, profile) or _formatted(
                    definition, value
                )
            parts.append(
                ExplainedElement(
                    designator, definition.name if definition else "", readable(value, 300), meaning, own
                )
            )
    return tuple(parts)


def _action(asi: list[str], purpose: str, service: str, profile: Profile) -> str:
    action, _ = action_of((purpose, "".join(asi[1:2]), "".join(asi[2:3]), service), profile)
    return "" if action == "unknown" else profile.tables["action"].codes[action].means.partition(". ")[0]


def _coded(set_type: str, designator: str, elements: list[str], value: str, profile: Profile) -> str:
    if designator in _X12_CODES:
        words = _X12_CODES[designator].get(value, "")
        return words[:1].upper() + words[1:]
    reference = profile.meaning["reference"].get("".join(elements[1:2]))
    for name, table in _tables(profile).get(designator, ()):
        applies = table.sets in ("", set_type) and table.when in ("", reference)
        if applies and (meaning := profile.meaning[name].get(value.partition(SUB)[0])):
            return table.codes[meaning].means
    return ""


@lru_cache(maxsize=64)
def _tables(profile: Profile) -> dict[str, list[tuple[str, Table]]]:
    found = defaultdict(list)
    for name, table in profile.tables.items():
        for designator in (table.element, *table.also.split()):
            found[designator].append((name, table))
    return found


def _formatted(definition: syntax.Element | None, value: str) -> str:
    if definition is None or not value.removeprefix("-").isdigit() or len(value) > definition.max_length + 1:
        return ""
    if definition.type == "N2":
        return f"${values.from_cents(value):,}".replace("$-", "-$")
    return f"{value[:4]}-{value[4:6]}-{value[6:]}" if definition.type == "DT" and len(value) == 8 else ""
