"""The wording of a profile problem, and the one that any set can have: a code that the profile does not list."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from maps import syntax
from maps.profile import Profile
from transactions.findings import Finding
from transactions.neutral import readable
from transactions.tree import Segment

PASSED_OVER = " It is ignored."
_MOST_CODES_NAMED = 12


def problem(segment: Segment, message: str) -> Finding:
    return Finding("set", "warning", segment.id, message, "profile", position=segment.position)


def unusable(segment: Segment, at: int, expected: str, consequence: str = "") -> Finding:
    designator, found = f"{segment.id}{at:02}", readable(segment[at])
    name, seen = syntax.element(designator).name, f'"{found}"' if found else "nothing"
    message = f"{designator} ({name}): expected {expected}, found {seen}.{consequence}"
    return problem(segment, message)._replace(
        element=designator, element_name=name, expected=expected, found=found
    )


def lacks(
    loop: Segment, segment_id: str, table: str, meaning: str, profile: Profile, consequence: str = ""
) -> Finding:
    wanted = f"{segment_id}*{profile.code[table][meaning]}"
    where = "The set" if loop.id == "ST" else f"This {loop.id} loop"
    message = f"{where} has no {wanted} with a value ({means(table, meaning, profile)}).{consequence}"
    return problem(loop, message)._replace(segment=segment_id, expected=wanted)


def means(table: str, meaning: str, profile: Profile) -> str:
    """A code's meaning, for the middle of a sentence."""
    words = profile.tables[table].codes[meaning].means.partition(". ")[0]
    return words if words[:2].isupper() else words[0].lower() + words[1:]


def one_of(table: str, profile: Profile) -> str:
    codes = profile.code[table].values()
    return " or ".join(codes) if len(codes) <= _MOST_CODES_NAMED else "a code of the Maine profile"


def rejected(refusal: str, profile: Profile) -> str:
    return f" The request would be rejected with code {profile.refusal_code(refusal)}."


def unknown_codes(set_type: str, st: Segment, profile: Profile) -> Iterator[Finding]:
    """Every element that a table of the profile speaks for, and that holds none of its codes."""
    coded, references = _coded(set_type, profile), profile.meaning["reference"]
    for segment in st.within():
        for position, name, when in coded.get(segment.id, ()):
            if when and references.get(segment[1]) != when:
                continue
            at = 3 if when in profile.in_ref03 and not segment[2] else position
            if (value := segment.component(at)) and value not in profile.meaning[name]:
                consequence = f" The code means nothing here, and is ignored (codes.{name})."
                yield unusable(segment, at, one_of(name, profile), consequence)


@lru_cache(maxsize=256)
def _coded(set_type: str, profile: Profile) -> dict[str, list[tuple[int, str, str]]]:
    """By segment id: an element's position, its table, and the table's `when`."""
    found = defaultdict(list)
    for name, table in profile.tables.items():
        if table.sets in ("", set_type) and not table.free and " " not in table.element:
            for designator in (table.element, *table.also.split()):
                found[designator[:-2]].append((int(designator[-2:]), name, table.when))
    return found
