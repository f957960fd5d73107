"""What may be wrong with the control segments: ISA, GS, ST and their trailers."""

import re
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from datetime import datetime

from maps import syntax
from maps.errors import X12Error
from transactions import ack_codes
from transactions.fast_check import CHARACTER, DATE, TIME
from transactions.findings import Finding, Level
from transactions.framing import Header
from transactions.interchange import Delimiters, Envelope, Group, InterchangeAck
from transactions.neutral import ELE, join, readable

_ISA_WIDTHS = (2, 10, 2, 10, 2, 15, 2, 15, 6, 4, 1, 5, 9, 1, 1)
_TWO = "[A-Z0-9]{2}", "two capitals or digits"
_NUMBER = r"\d{1,9}", "a number of up to 9 digits"
_ISA_ID = f"{CHARACTER}{{1,15}}", "1 to 15 characters"
_GS_ID = f"{CHARACTER}{{2,15}}", "2 to 15 characters"

# Position: the pattern, the same in words, and the code that reports a fault.
_ISA = {
    1: (*_TWO, "010"),
    2: (".{0,10}", "at most 10 characters", "011"),
    3: (*_TWO, "012"),
    4: (".{0,10}", "at most 10 characters", "013"),
    5: (*_TWO, "005"),
    6: (*_ISA_ID, "006"),
    7: (*_TWO, "007"),
    8: (*_ISA_ID, "008"),
    9: (r"\d{6}", "a date as YYMMDD", "014"),
    10: (r"([01]\d|2[0-3])[0-5]\d", "a time as HHMM", "015"),
    11: (".", "U", "016"),
    12: (r"\d{5}", "00401", "017"),
    13: (*_NUMBER, "018"),
    14: ("[01]", "0 or 1", "019"),
    15: ("[PT]", "P for production or T for test", "020"),
}
_ISA_ADDRESS = (5, 6, 7, 8, 13)  # without these no TA1 can be sent
_GS_ADDRESS = {1: _TWO, 2: _GS_ID, 3: _GS_ID, 6: _NUMBER}  # without these no 997 can be sent
_GS = {
    4: (DATE, "a date as CCYYMMDD"),
    5: (TIME, "a time as HHMM or HHMMSS"),
    7: ("X", "X"),
}
SET_CONTROL = re.compile(f"(?! ){CHARACTER}{{4,9}}(?<! )")
_TA1 = re.compile(r"TA1;(\d{1,9});([^;]*);([^;]*);([AER])(?:;(\d{1,3})?)?(?:;.*)?".replace(";", ELE))
_X12_LIKE = re.compile(f"(?<![A-Za-z0-9])([A-Z][A-Z0-9]{{1,2}})[*|^{ELE}]")
UNREADABLE_TA1 = Finding(
    "interchange",
    "error",
    "TA1",
    "The TA1 cannot be read: expected a control number, a date, a time, A, E or R, and a three-digit code.",
    code="024",
)
UNUSUAL_TA1 = Finding(
    "interchange",
    "warning",
    "TA1",
    "The TA1 is malformed: expected five elements, the last a three-digit code. Its verdict was read.",
)


def wrong(level: Level, designator: str, expected: str, found: str, code: str | None = None) -> Finding:
    name, found = syntax.element(designator).name, readable(found, 40)
    seen = f'"{found}"' if found else "nothing"
    message = f"{designator} ({name}) is wrong: expected {expected}, found {seen}."
    return Finding(
        level,
        "error",
        designator[:-2],
        message,
        element=designator,
        element_name=name,
        expected=expected,
        found=found,
        code=code,
    )


def warning(finding: Finding, remark: str) -> Finding:
    message = finding.message.replace(" is wrong:", " is unusual:", 1)
    return finding._replace(severity="warning", message=f"{message} {remark}", code=None)


def same_number(one: str, other: str) -> bool:
    return one.isdigit() and other.isdigit() and one.lstrip("0") == other.lstrip("0")


def padded(elements: Sequence[str], count: int) -> list[str]:
    """A segment's id and its first `count` elements."""
    return [*elements, *[""] * count][: count + 1]


def read_isa(header: Header) -> tuple[Envelope | None, list[Finding]]:
    isa = ["ISA", *(field.strip() for field in header.fields)]
    faulty = {at for at, (pattern, _, _) in _ISA.items() if not re.fullmatch(pattern, isa[at])}
    at = None
    try:
        at = datetime.strptime(isa[9] + ("0000" if 10 in faulty else isa[10]), "%y%m%d%H%M")  # noqa: DTZ007
    except ValueError:
        faulty.add(9)
    # ISA02 and ISA04 may hold passwords, which no message repeats.
    shown = [value and "(hidden)" if n in (2, 4) else value for n, value in enumerate(isa)]
    findings = [wrong("interchange", f"ISA{n:02}", _ISA[n][1], shown[n], _ISA[n][2]) for n in sorted(faulty)]
    element, component, terminator, _ = header.dialect
    if component in (element, terminator, " ") or (component.isascii() and component.isalnum()):
        findings.append(
            wrong("interchange", "ISA16", "a separator of its own, such as >", ascii(component)[1:-1], "027")
        )
    if not faulty and tuple(map(len, header.fields)) != _ISA_WIDTHS:
        message = (
            "The ISA's elements are not padded to their fixed widths; it was read by counting separators."
        )
        findings.append(Finding("interchange", "warning", "ISA", message))
    if 12 not in faulty and isa[12] != "00401":
        findings.append(
            warning(wrong("interchange", "ISA12", "00401", isa[12]), "GS08 decides what is read.")
        )
    findings = [finding._replace(line=header.line, text=readable(join(*shown), 200)) for finding in findings]
    if faulty.intersection(_ISA_ADDRESS):
        return None, findings
    envelope = Envelope(
        sender_qualifier=isa[5],
        sender_id=isa[6],
        receiver_qualifier=isa[7],
        receiver_id=isa[8],
        control=int(isa[13]),
        at=None if faulty & {9, 10} else at,
        test=isa[15] != "P",
        ack_requested=isa[14] == "1",
    )
    return envelope, findings


def delimiters_of(header: Header) -> Delimiters | None:
    with suppress(X12Error):
        return Delimiters(*header.dialect[:3], header.newline)
    return None


def read_gs(elements: Sequence[str]) -> tuple[Group, list[Finding]]:
    gs = [value.strip() for value in padded(elements, 8)]
    shown = [readable(value, 20) for value in gs]
    group = Group(shown[1], shown[2], shown[3], control=shown[6], version=shown[8])
    findings = [
        wrong("interchange", f"GS{at:02}", words, gs[at], "024")
        for at, (pattern, words) in _GS_ADDRESS.items()
        if not re.fullmatch(pattern, gs[at])
    ]
    if is_our_version(group):  # other versions have other rules, and their sets are refused by name
        findings += [
            wrong("group", f"GS{at:02}", words, gs[at])
            for at, (pattern, words) in _GS.items()
            if not re.fullmatch(pattern, gs[at])
        ]
        if group.version != syntax.VERSION:
            findings.append(warning(wrong("group", "GS08", syntax.VERSION, gs[8]), "It is read as 004010."))
    return group, findings


def strangers(group: Group, envelope: Envelope) -> Iterator[Finding]:
    """A GS that names other parties than its ISA. A DUNS and its DUNS+4 are one party."""
    for designator, found, outer, expected in (
        ("GS02", group.sender_id, "ISA06", envelope.sender_id),
        ("GS03", group.receiver_id, "ISA08", envelope.receiver_id),
    ):
        if found != expected and expected != found[:9] and found != expected[:9]:
            finding = wrong("group", designator, f"{expected} as in {outer}", found)
            yield warning(finding, "That is in order only if the utility has this GS id on record.")


def repeated(level: Level, designator: str, control: str) -> Finding:
    finding = wrong(level, designator, "a number that this sender has not yet used in the file", control)
    return warning(finding, "An acknowledgment could not tell the two apart.")


def holds_segments(text: str) -> bool:
    """Whether text outside any interchange is a piece of one, rather than a carrier's header or trailer."""
    return any(syntax.is_segment(found[1]) for found in _X12_LIKE.finditer(text))


def is_our_version(group: Group) -> bool:
    return group.version.startswith(syntax.VERSION)


def traded_type(group: Group) -> str | None:
    """The type of set that this group may hold; None if we do not trade it."""
    return syntax.set_types_by_group().get(group.functional_id) if is_our_version(group) else None


def st_faults(elements: Sequence[str], group: Group, used: Container[str]) -> Iterator[Finding]:
    _, set_type, control = padded(elements, 2)
    if not re.fullmatch(r"\d{3}", set_type):
        yield wrong("set", "ST01", "three digits", set_type, "6")
    elif set_type != traded_type(group):
        if set_type not in syntax.SET_TYPES:
            why = f"Transaction set {set_type} is not traded here: expected {', '.join(syntax.SET_TYPES)}."
        elif not group.functional_id:
            why = f"This {set_type} is in no functional group."
        elif not is_our_version(group):
            why = f'Version "{group.version}" of the {set_type} is not traded here: expected 004010 in GS08.'
        else:
            ours = syntax.set_map(set_type).functional_id
            why = f"The {set_type} is not traded in group {group.functional_id}: expected {ours} in GS01."
        yield Finding("set", "error", "ST", why, code="1")
    elif len(elements) > 3:
        yield Finding(
            "set", "error", "ST", "ST has too many elements: 004010 has only ST01 and ST02.", code="6"
        )
    if not SET_CONTROL.fullmatch(control):
        yield wrong("set", "ST02", "4 to 9 characters", control, "7")
    elif control in used:
        yield wrong("set", "ST02", "a number not yet used in this group", control, "23")


def se_faults(elements: Sequence[str], control: str, counts: tuple[int, int]) -> Iterator[Finding]:
    """`counts` are of the set's segments without and with the empty ones, which are reported apart."""
    _, declared, repeated = padded(elements, 2)
    if len(declared) > 10 or not any(same_number(declared, str(count)) for count in counts):
        yield wrong("set", "SE01", f"{counts[0]}, counting ST and SE", declared, "4")
    if repeated != control:
        yield wrong("set", "SE02", f'"{readable(control, 20)}" as in ST02', repeated, "3")
    if len(elements) > 3:
        yield Finding("set", "error", "SE", "SE has too many elements: expected SE01 and SE02.", code="5")


def ge_faults(elements: Sequence[str], group: Group) -> Iterator[Finding]:
    _, declared, repeated = (value.strip() for value in padded(elements, 2))
    if not same_number(declared, str(len(group.sets))):
        yield wrong("group", "GE01", f"{len(group.sets)}, the number of sets in the group", declared, "5")
    if repeated != group.control and not same_number(repeated, group.control):
        yield wrong("group", "GE02", f"{group.control} as in GS06", repeated, "4")


def iea_faults(elements: Sequence[str], control: str, groups: int) -> Iterator[Finding]:
    _, declared, repeated = (value.strip() for value in padded(elements, 2))
    if not same_number(declared, str(groups)):
        yield wrong("interchange", "IEA01", f"{groups}, the number of groups", declared, "021")
    if repeated != control and not same_number(repeated, control):
        yield wrong("interchange", "IEA02", f"{readable(control, 20)} as in ISA13", repeated, "001")


def read_ta1(text: str) -> InterchangeAck | None:
    """Any TA1 whose number and verdict can be made out. Its `body` is the TA1 as it should have been."""
    if not (found := _TA1.fullmatch(text)):
        return None
    control, day, time, verdict, note = found.groups("")
    note = note.zfill(3)
    text = join("TA1", control, day, time, verdict, note)
    reason = ack_codes.words(ack_codes.INTERCHANGE, note) if note != "000" else ""
    accepted = verdict != "R"
    return InterchangeAck(int(control), accepted, reason or ("" if accepted else "no reason was given"), text)
