"""The parts of the X12 pages that come from the maps and examples.

After a change to either, `python -m tests.transactions.generated_docs` writes them again.
"""

import re

from maps import syntax
from maps.profile import PRESETS, choices
from tests.transactions.files import EXAMPLES, ROOT, SOUND_EXAMPLES, sets_of
from transactions import ack_codes, limits, load_profile, show_body
from transactions.neutral import segments_of
from transactions.tree import nest

PAGES = [ROOT / "docs" / "supplier-guide.md", ROOT / "docs" / "x12.md"]
_REGION = re.compile(r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def whole(name):
    return f"```text\n{(EXAMPLES / name).read_text()}```\n"


def example(name, number="1"):
    found = sets_of((EXAMPLES / f"{name}.x12").read_bytes())[int(number) - 1]
    return f"```text\n{show_body(found.type, found.body)}```\n"


def codes(name):
    found = load_profile().tables[name]
    rows = ([_values(code), _meaning(code), f"`{key}`"] for key, code in found.codes.items())
    return table([found.element, "Meaning", f"Key in `[codes.{name}]`"], rows)


def other_codes(*shown):
    rows = (
        [
            f"{found.element} ({found.sets})" if found.sets else found.element,
            _values(code),
            _meaning(code),
            f"`{name}.{key}`",
        ]
        for name, found in load_profile().tables.items()
        if name not in shown
        for key, code in found.codes.items()
    )
    return table(["Element (and set, if only one)", "Code", "Meaning", "Key under `codes`"], rows)


def _meaning(code):
    return f"{code.means}. **Confirmed**" if code.confirmed else code.means


def layout_choices():
    def shown(values, between):
        return between.join(f"`{value}`" for value in values)

    rows = (
        [
            f"`{key}`",
            each.means,
            shown(each.choices, ", "),
            *(shown(each.presets[p], " and ") for p in PRESETS),
        ]
        for key, each in choices().items()
    )
    return table(["Key in `[codes.layout]`", "Decides", "Choices", *(f"`{p}`" for p in PRESETS)], rows)


def _values(code):
    return " or ".join(f"`{value}`" for value in code.values)


def layout(set_type):
    """The segments and elements that the examples use, with the map's rules for them."""
    used = {}

    def collect(loop, path):
        for segment in loop.children:
            present = (at for at, value in enumerate(segment.elements) if at and value)
            used.setdefault((*path, segment.id), set()).update(present)
            collect(segment, (*path, segment.id))

    def rows(nodes, path):
        for node in nodes:
            if (here := (*path, node.id)) in used:
                use = f"{'M' if node.required else 'O'} {node.max_use or 'any'}"
                yield [" / ".join(here), use, "<br>".join(_element(node.id, at) for at in sorted(used[here]))]
                yield from rows(node.children, here)

    for found in (each for path in SOUND_EXAMPLES for each in sets_of(path.read_bytes())):
        if found.type == set_type:
            collect(nest(set_type, segments_of(found.body)), ())
    return table(["Loop / segment", "Use", "Elements"], rows(syntax.set_map(set_type).nodes, ()))


def _element(segment_id, at):
    element = syntax.element(f"{segment_id}{at:02}")
    simple = element.components[0] if element.components else element
    rule = f"{'M' if element.required else 'O'} {simple.type} {simple.min_length}/{simple.max_length}"
    return f"{segment_id}{at:02} {simple.name} ({rule})"


def groups():
    maps = map(syntax.set_map, syntax.SET_TYPES)
    return table(
        ["Set", "Name", "GS01"], ([each.type, each.name, f"`{each.functional_id}`"] for each in maps)
    )


def acknowledgment_codes():
    tables = {
        "AK304": "SEGMENT",
        "AK403": "ELEMENT",
        "AK502": "SET",
        "AK905": "GROUP",
        "TA105": "INTERCHANGE",
    }
    rows = (
        [element, "<br>".join(f"`{code}` {words}" for code, words in getattr(ack_codes, name).items())]
        for element, name in tables.items()
    )
    return table(["Element", "Codes"], rows)


def stated_limits():
    stops, refused = "Reading stops, and the open interchange is rejected", "That set is rejected"
    rows = [
        ["A file", f"{limits.MAX_FILE_BYTES >> 20} MB", "The file is rejected"],
        ["Sets and envelope segments in a file", f"{limits.MAX_ENVELOPES:,}", stops],
        ["Errors in a file's envelopes", f"{limits.MAX_ENVELOPE_FAULTS:,}", stops],
        ["A set", f"{limits.MAX_SET_SEGMENTS:,} segments, {limits.MAX_SET_CHARACTERS >> 20} MB", refused],
        ["A segment", f"{limits.MAX_SEGMENT_CHARACTERS:,} characters", "Its set is rejected"],
        ["Findings in a set's segments", f"{limits.MAX_SET_FINDINGS}", "The rest are not listed"],
        [
            "Errors in a file, and warnings",
            f"{limits.MAX_FINDINGS:,} of each",
            "Every set still gets its verdict, but with no detail in the report or the 997",
        ],
        [
            "Segments in a file's faulty sets",
            f"{limits.MAX_WALKED_SEGMENTS:,}",
            "Only the first fault of order in each set is reported",
        ],
    ]
    return table(["What", "Limit", "Past it"], rows)


_TABLES = (codes, other_codes, layout, layout_choices, groups, acknowledgment_codes, stated_limits)
_MAKERS = {maker.__name__: maker for maker in (whole, example, *_TABLES)}


def regenerated(text):
    def fill(region):
        maker, *arguments = region[2].split()
        return f"{region[1]}\n{_MAKERS[maker](*arguments)}\n{region[3]}"

    return _REGION.sub(fill, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page.read_text()))
