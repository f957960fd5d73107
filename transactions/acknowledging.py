"""From what the reader found to the 997 and the TA1 that tell the sender."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby

from maps import syntax
from transactions.bodies import write_body
from transactions.documents import Acknowledgment, ElementFault, SegmentFault, SetAck
from transactions.envelope_check import SET_CONTROL, is_our_version
from transactions.findings import Finding
from transactions.interchange import Delimiters, Envelope, Group, Interchange, TransactionSet
from transactions.neutral import join
from transactions.writing import OutGroup, write_interchange

_COPYABLE = re.compile(r"[ -=@-\]_a-~]{1,99}(?<! )")  # AK404 may not hold what made the element invalid


def acknowledge(group: Group) -> Acknowledgment:
    """The 997 for a group. Of a group refused whole, only sets with faults of their own are listed."""
    errors = _codes(group.findings)
    if not is_our_version(group):
        errors = ("2", *errors)
    elif group.functional_id not in syntax.set_types_by_group():
        errors = ("1", *errors)
    received, accepted = len(group.sets), sum(each.accepted for each in group.sets)
    whole = group.accepted and accepted == received
    return Acknowledgment(
        functional_id=group.functional_id if re.fullmatch("[A-Z0-9]{2}", group.functional_id) else "ZZ",
        group_control=group.control if re.fullmatch(r"\d{1,9}", group.control) else "0",
        status="accepted" if whole else "partial" if accepted else "refused",
        sets_declared=received if group.sets_declared is None else group.sets_declared,
        sets_received=received,
        sets_accepted=accepted,
        errors=errors,
        sets=tuple(_set_ack(each) for each in group.sets if each.accepted or _has_errors(each)),
    )


def ta1_for(interchange: Interchange) -> str | None:
    """The TA1 for an interchange that is faulty or asks for one. Acknowledgments are never acknowledged."""
    envelope, groups = interchange.envelope, interchange.groups
    if envelope is None or (interchange.accepted and not envelope.ack_requested):
        return None
    holds_ta1 = interchange.ta1s or any(finding.segment == "TA1" for finding in interchange.findings)
    if (groups or holds_ta1) and all(group.functional_id == "FA" for group in groups):
        return None
    day, time = f"{envelope.at:%y%m%d %H%M}".split() if envelope.at else ("000101", "0000")
    codes = _codes([finding for finding in interchange.findings if finding.segment != "TA1"])
    note = "000" if interchange.accepted else "023" if not interchange.complete else (*codes, "024")[0]
    return join("TA1", f"{envelope.control:09}", day, time, "A" if interchange.accepted else "R", note)


def write_acknowledgment(interchange: Interchange, *, control: int, at: datetime) -> bytes | None:
    """The interchange that answers one: its TA1 if due, and a 997 for each group. None if nothing is due."""
    theirs, ta1 = interchange.envelope, ta1_for(interchange)
    bodies: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for group in interchange.groups if interchange.accepted else ():
        if group.functional_id != "FA":
            bodies[group.receiver_id, group.sender_id].append(write_body(acknowledge(group)).text)
    if theirs is None or not (ta1 or bodies):
        return None
    ours = Envelope(
        sender_qualifier=theirs.receiver_qualifier,
        sender_id=theirs.receiver_id,
        receiver_qualifier=theirs.sender_qualifier,
        receiver_id=theirs.sender_id,
        control=control,
        at=at,
        test=theirs.test,
    )
    groups = [
        OutGroup("997", *ids, (control + index) % 10**9, texts)
        for index, (ids, texts) in enumerate(bodies.items())
    ]
    return write_interchange(
        ours, interchange.delimiters or Delimiters(), groups=groups, ta1s=[ta1] if ta1 else []
    )


def _has_errors(each: TransactionSet) -> bool:
    return any(finding.severity == "error" for finding in each.findings)


def _codes(findings: Sequence[Finding]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(f.code for f in findings if f.code and f.severity == "error"))


def _set_ack(each: TransactionSet) -> SetAck:
    if each.accepted:
        return SetAck(each.type, each.control, True)
    errors = [finding for finding in each.findings if finding.severity == "error"]
    inner = [finding for finding in errors if finding.segment not in ("ST", "SE") and finding.position]
    codes = _codes([finding._replace(code="5") if finding in inner else finding for finding in errors])
    # A 997 must itself be valid, whatever stood in the ST.
    set_type = each.type if re.fullmatch(r"\d{3}", each.type) else "000"
    control = (
        each.control if SET_CONTROL.fullmatch(each.control) else _alphanumeric(each.control)[:9].zfill(4)
    )
    return SetAck(set_type, control, False, codes[:5], tuple(_segment_faults(inner)))


def _segment_faults(findings: Sequence[Finding]) -> Iterator[SegmentFault]:
    places = groupby(findings, lambda f: (f.position or 0, f.segment, "8" if f.element else f.code))
    for (position, segment, code), found in places:
        if len(segment_id := _alphanumeric(segment)[:3]) >= 2:  # AK301 cannot name any other
            elements = tuple(_element_fault(finding) for finding in found if finding.element)
            yield SegmentFault(segment=segment_id, position=position, code=code, elements=elements)


def _element_fault(finding: Finding) -> ElementFault:
    designator, _, component = (finding.element or "").partition("-")
    number = value = None
    if finding.code != "3":  # an element too many has no definition
        element = syntax.element(designator)
        element = element.components[int(component) - 1] if component else element
        number = int(element.number) if element.number.isdigit() else None
        value = finding.found if _COPYABLE.fullmatch(finding.found or "") else None
    return ElementFault(
        position=int(designator[-2:]),
        component=int(component) if component else None,
        code=finding.code or "6",
        number=number,
        value=value,
    )


def _alphanumeric(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", text)
