"""Puts bodies into their envelopes, in a partner's delimiters."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from maps import syntax
from maps.errors import X12Error
from transactions import fast_check
from transactions.envelope_check import SET_CONTROL, read_ta1
from transactions.interchange import Delimiters, Envelope
from transactions.neutral import ELE, SEG, SUB, fold, join

_MOST_SETS = 999_999  # GE01 has six digits


class OutGroup(NamedTuple):
    """A group to write. Its sets are numbered 0001, 0002... unless `set_controls` says otherwise."""

    set_type: str
    sender_id: str
    receiver_id: str
    control: int | str
    bodies: Sequence[str]
    set_controls: Sequence[str] | None = None


def write_interchange(
    envelope: Envelope, delimiters: Delimiters, *, groups: Iterable[OutGroup] = (), ta1s: Iterable[str] = ()
) -> bytes:
    """One interchange. The bodies are those of `write_body`, and the TA1s those of `ta1_for`."""
    if envelope.at is None:
        raise X12Error("the envelope needs a date and time")
    day, time = f"{envelope.at:%Y%m%d}", f"{envelope.at:%H%M}"
    control = _number("ISA13", envelope.control).zfill(9)
    isa = join(
        *("ISA", "00", " " * 10, "00", " " * 10),
        _identifier("ISA05", envelope.sender_qualifier, 2, 2),
        _identifier("ISA06", envelope.sender_id, 1, 15).ljust(15),
        _identifier("ISA07", envelope.receiver_qualifier, 2, 2),
        _identifier("ISA08", envelope.receiver_id, 1, 15).ljust(15),
        *(day[-6:], time, "U", "00401", control),
        *("1" if envelope.ack_requested else "0", "T" if envelope.test else "P", SUB),
    )
    ta1s, groups = list(ta1s), list(groups)
    for ta1 in ta1s:
        if not (read := read_ta1(ta1)) or read.body != ta1:
            raise X12Error(f"{ta1!r} is not a TA1")
    parts = [isa, *ta1s]
    for group in groups:
        parts += _group(group, day, time)
    parts.append(join("IEA", str(len(groups)), control))
    return delimited(SEG.join(parts), delimiters).encode("ascii")


def delimited(neutral: str, delimiters: Delimiters) -> str:
    """X12 has no way to escape a delimiter, so one that stands in the data becomes a hyphen."""
    element, component, segment = delimiters.element, delimiters.component, delimiters.segment
    table = dict.fromkeys((element, component, segment), "-") | {ELE: element, SUB: component, SEG: segment}
    text = (neutral + SEG).translate(str.maketrans(table))
    return text.replace(segment, segment + "\n") if delimiters.newline and segment != "\n" else text


def _group(group: OutGroup, day: str, time: str) -> list[str]:
    if group.set_type not in syntax.SET_TYPES:
        raise X12Error(f"{group.set_type!r} is not a set that we trade: {', '.join(syntax.SET_TYPES)}")
    if len(group.bodies) > _MOST_SETS:
        raise X12Error(f"a group holds at most {_MOST_SETS:,} sets; this has {len(group.bodies):,}")
    control = _number("GS06", group.control)
    ids = _identifier("GS02", group.sender_id, 2, 15), _identifier("GS03", group.receiver_id, 2, 15)
    gs = join(
        "GS", syntax.set_map(group.set_type).functional_id, *ids, day, time, control, "X", syntax.VERSION
    )
    if not fast_check.valid_segment_id(gs):
        raise X12Error(f"the envelope's date, {day}, is not one that X12 can carry")
    numbers = group.set_controls or [f"{number:04}" for number in range(1, len(group.bodies) + 1)]
    if group.set_controls and (
        len(set(numbers)) < len(numbers) or not all(map(SET_CONTROL.fullmatch, numbers))
    ):
        raise X12Error(f"group {control}: each set needs a control number of its own, of 4 to 9 characters")
    sets = (
        f"ST{ELE}{group.set_type}{ELE}{number}{SEG}{body}{SEG}SE{ELE}{body.count(SEG) + 3}{ELE}{number}"
        for number, body in zip(numbers, group.bodies, strict=True)
    )
    return [gs, *sets, join("GE", str(len(group.bodies)), control)]


def _identifier(designator: str, value: str, least: int, greatest: int) -> str:
    if value != fold(value).strip() or "^" in value or "`" in value or not least <= len(value) <= greatest:
        length = least if least == greatest else f"{least} to {greatest}"
        name = syntax.element(designator).name
        raise X12Error(f"{designator} ({name}) takes {length} plain characters; found {value!r}")
    return value


def _number(designator: str, value: int | str) -> str:
    text = str(value)
    if not (text.isascii() and text.isdigit() and len(text) <= 9):
        raise X12Error(
            f"{designator} ({syntax.element(designator).name}) takes 1 to 9 digits; found {value!r}"
        )
    return text
