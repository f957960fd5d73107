"""Says what is wrong with a set that the fast check would not accept.

pyx12 finds the faults: its walker those of order, its segment nodes those of elements. This module asks it
only about the parts in doubt, adds the few faults it overlooks, and puts each in words.
"""

import re
import tempfile
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from pyx12.map_if import load_map_file
from pyx12.map_walker import walk_tree
from pyx12.params import ParamsBase
from pyx12.segment import Segment
from pyx12.syntax import is_syntax_valid

from maps import pyx12_xml, syntax
from maps.syntax import Element, Note
from transactions import fast_check
from transactions.ack_codes import ELEMENT
from transactions.findings import Finding
from transactions.limits import MAX_SEGMENT_CHARACTERS, MAX_SET_FINDINGS, MAX_WALKED_SEGMENTS
from transactions.neutral import BAD, ELE, SEG, SUB, readable

_TEXT_FAULTS = (
    (SUB, "text without the component separator"),
    (BAD, "text without control characters"),
    ("\t", "text without tabs"),
    ("^", "text without ^, which 004010 does not allow"),
    ("`", "text without `, which 004010 does not allow"),
)


class _Judge(NamedTuple):
    start: Any  # pyx12's node for ST
    nodes: dict[str, Any]  # one of its nodes for each segment id
    stand_ins: dict[str, Any]  # a segment for each id that the walker will place by id alone


@cache
def _judge(set_type: str) -> _Judge:
    with tempfile.TemporaryDirectory() as folder:
        pyx12_xml.export(Path(folder), [set_type])
        root: Any = load_map_file(pyx12_xml.map_file(set_type), ParamsBase(), folder)
    nodes = {node.id: node for node in root.loop_segment_iterator() if node.is_segment()}
    first_codes = {name: syntax.segment(name).elements[0].codes[:1] for name in nodes}
    stand_ins = {name: Segment(ELE.join((name, *code)), SEG, ELE, SUB) for name, code in first_codes.items()}
    return _Judge(root.getnodebypath(f"{pyx12_xml.SET_LOOP}/ST"), nodes, stand_ins)


def diagnose(set_type: str, segments: Sequence[str], *, walk: bool = True) -> list[Finding]:
    """The faults between ST and SE, in order. Never empty for a set that the fast check refuses.

    Without `walk`, pyx12's slow walker is spared, and only the first fault of order is found.
    """
    own = syntax.set_map(set_type).segment_ids
    findings: list[Finding] = []
    placed: list[tuple[int, str]] = []
    for position, text in enumerate(segments, 2):
        valid = fast_check.valid_segment_id(text)
        if len(text) > MAX_SEGMENT_CHARACTERS:
            message = f"The segment is longer than the limit of {MAX_SEGMENT_CHARACTERS:,} characters."
            return [_segment_fault(readable(text[:3].rstrip(ELE)), "8", message)._replace(position=position)]
        if (segment_id := valid or text.partition(ELE)[0]) not in own:
            findings.append(_foreign(set_type, segment_id)._replace(position=position))
        else:
            placed.append((position, segment_id))
            if not valid:
                findings += (fault._replace(position=position) for fault in _element_faults(set_type, text))
        if len(findings) >= MAX_SET_FINDINGS:
            break
    else:
        ids = tuple(segment_id for _, segment_id in placed)
        if (first := fast_check.first_disorder(set_type, ids)) is not None:
            placed.append((len(segments) + 2, "SE"))
            order_faults = (
                _remembered_order_faults if len(ids) <= fast_check.REMEMBERED_ORDER else _order_faults
            )
            faults = order_faults(set_type, ids) if walk and len(ids) <= MAX_WALKED_SEGMENTS else []
            faults = faults or [(first, _disorder(placed[first][1]))]
            findings[:0] = (fault._replace(position=placed[index][0]) for index, fault in faults)
    findings.sort(key=lambda finding: finding.position or 0)
    return findings[:MAX_SET_FINDINGS]


def _disorder(segment_id: str) -> Finding:
    message = f"{_named(segment_id)} is not allowed here, or a mandatory segment is missing before it."
    return _segment_fault(segment_id, "5" if segment_id == "SE" else "2", message)


def _segment_fault(segment_id: str, code: str, message: str) -> Finding:
    return Finding("set", "error", segment_id, message, code=code)


def _foreign(set_type: str, segment_id: str) -> Finding:
    shown = readable(segment_id, 20)
    if not segment_id:
        return _segment_fault("", "1", "A segment is empty or has no id; remove the extra delimiter.")
    if syntax.is_segment(segment_id):
        return _segment_fault(shown, "6", f"{_named(segment_id)} is not a segment of the {set_type}.")
    return _segment_fault(shown, "1", f'"{shown}" is not a segment id of the {set_type}.')


def _named(segment_id: str) -> str:
    return f"{segment_id} ({syntax.segment(segment_id).name})"


def _order_faults(set_type: str, ids: tuple[str, ...]) -> list[tuple[int, Finding]]:
    return list(islice(_walk(_judge(set_type), (*ids, "SE")), MAX_SET_FINDINGS))


_remembered_order_faults = lru_cache(maxsize=256)(_order_faults)


def _walk(judge: _Judge, ids: Sequence[str]) -> Iterator[tuple[int, Finding]]:
    walker, node = walk_tree(), judge.start
    walker.forceWalkCounterToLoopStart(pyx12_xml.SET_LOOP, f"{pyx12_xml.SET_LOOP}/ST")
    for index, segment_id in enumerate(ids):
        found, _, _, errors = walker.walk_errors(node, judge.stand_ins[segment_id], index, index, None)
        missing = [error.map_node.id for error in errors if error.err_cde == "3"]
        if found is node and node.is_first_seg_in_loop():
            # pyx12 does not look into a loop that starts again at once, as an AK2 with no AK5.
            children = list(node.parent.childIterator())[1:]
            missing += [child.id.removesuffix("_LOOP") for child in children if child.usage == "R"]
        for absent in missing:
            message = f"{_named(absent)} is mandatory and missing: expected it before this {segment_id}."
            yield index, _segment_fault(absent, "3", message)._replace(expected=absent, found=segment_id)
        for error in errors:
            if error.err_cde == "1":
                message = f"{_named(segment_id)} is out of sequence: it cannot follow {node.id} here."
                yield index, _segment_fault(segment_id, "7", message)
            elif error.err_cde in ("4", "5"):
                what = f"The {segment_id} loop" if error.err_cde == "4" else _named(segment_id)
                most = f"at most {error.map_node.get_max_repeat()}"
                message = f"{what} occurs too often: expected {most} here."
                yield index, _segment_fault(segment_id, error.err_cde, message)._replace(expected=most)
        node = found or node


def _element_faults(set_type: str, text: str) -> list[Finding]:
    segment_id, *values = text.split(ELE)
    segment, node = syntax.segment(segment_id), _judge(set_type).nodes[segment_id]
    most = len(segment.elements)
    data = Segment(ELE.join([segment_id, *values[:most]]), SEG, ELE, SUB)
    faults: list[Finding] = []
    for index, element in enumerate(segment.elements):
        value = values[index] if index < len(values) else ""
        designator = f"{segment_id}{index + 1:02}"
        if element.components and value:
            faults += _composite_faults(designator, element, node.children[index], value)
        elif element.number == "1251" and values[index - 1 : index] == ["D8"] and value:
            if not re.fullmatch(fast_check.DATE, value):
                faults.append(_fault(designator, element, "8", value))
        elif code := _verdict(element, node.children[index], value):
            faults.append(_fault(designator, element, code, value))
    for note in segment.notes:
        if not is_syntax_valid(data, [note.kind, *note.positions])[0]:
            faults.append(_note_fault(segment, note, values))
    if any(values[most:]):
        faults.append(_too_many(f"{segment_id}{most + 1:02}", f"at most {most} elements", len(values)))
    faults.sort(key=lambda fault: fault.element or "")
    if values and not values[-1]:
        message = f"{_named(segment_id)} ends with an element separator; remove it."
        return faults or [_segment_fault(segment_id, "8", message)]
    return faults or [_segment_fault(segment_id, "8", f"{_named(segment_id)} holds no data.")]


def _composite_faults(designator: str, composite: Element, node: Any, value: str) -> Iterator[Finding]:
    parts = value.split(SUB)
    for index, component in enumerate(composite.components):
        part = parts[index] if index < len(parts) else ""
        if code := _verdict(component, node.children[index], part):
            yield _fault(f"{designator}-{index + 1}", component, code, part)
    if len(parts) > (most := len(composite.components)):
        yield _too_many(f"{designator}-{most + 1}", f"at most {most} components", len(parts))


def _verdict(element: Element, node: Any, value: str) -> str | None:
    """The AK403 code of one simple element's fault."""
    if element.required and not value.strip(" "):
        return "1"
    if not value:
        return None
    codes = [
        error.err_cde for error in node.is_valid_errors(Segment(f"X{ELE}{value}", SEG, ELE, SUB).get("01"))[1]
    ]
    if codes:
        return str(codes[0])
    if re.fullmatch(fast_check.element_pattern(element), value):
        return None
    return {"DT": "8", "TM": "9"}.get(element.type, "6")


def _expected(element: Element, code: str, value: str) -> str:
    least, greatest = element.min_length, element.max_length
    if code == "8" or element.type == "DT":
        return "a date as CCYYMMDD"
    if element.type == "TM":
        return "a time as HHMM or HHMMSS"
    if element.codes:
        return "one of " + ", ".join(element.codes)
    if code == "1":
        return "a value"
    if code in ("4", "5"):
        unit = "characters" if element.type in ("AN", "ID") else "digits"
        return f"{least} {unit}" if least == greatest else f"{least} to {greatest} {unit}"
    if element.type == "R":
        return "a number such as -12.5"
    if element.type.startswith("N"):
        return "digits with no decimal point"
    return next((words for mark, words in _TEXT_FAULTS if mark in value), "text with no space at its end")


def _fault(designator: str, element: Element, code: str, value: str, expected: str = "") -> Finding:
    expected = expected or _expected(element, code, value)
    found = readable(value, 99)
    seen = f'"{found}"' if value else "nothing"
    if code in ("4", "5") and element.type in ("AN", "ID"):
        seen += f" ({len(value)})"
    return Finding(
        "set",
        "error",
        designator.partition("-")[0][:-2],
        f"{designator} ({element.name}) {ELEMENT[code]}: expected {expected}, found {seen}.",
        element=designator,
        element_name=element.name,
        expected=expected,
        found=found,
        code=code,
    )


def _too_many(designator: str, expected: str, count: int) -> Finding:
    segment_id = designator.partition("-")[0][:-2]
    message = f"{_named(segment_id)} has too many elements: expected {expected}, found {count}."
    return Finding(
        "set", "error", segment_id, message, element=designator, expected=expected, found=str(count), code="3"
    )


def _note_fault(segment: syntax.Segment, note: Note, values: Sequence[str]) -> Finding:
    def names(positions: Sequence[int], word: str) -> str:
        return f" {word} ".join(f"{segment.id}{position:02}" for position in positions)

    present = [at for at in note.positions if at <= len(values) and values[at - 1].strip(SUB)]
    absent = [at for at in note.positions if at not in present]
    if note.kind == "E":
        at, code, value = present[1], "10", values[present[1] - 1]
        expected = f"only one of {names(note.positions, 'and')}"
    else:
        at, code, value = absent[0], "2", ""
        expected = names(absent, "or" if note.kind in "RL" else "and")
        expected += f" to go with {names(present, 'and')}" if present else ""
    return _fault(f"{segment.id}{at:02}", segment.elements[at - 1], code, value, f"{expected} (note {note})")
