"""The 997: a verdict on the syntax of one functional group. Its codes are X12's own, not the profile's."""

from typing import Literal

from maps.profile import Profile
from transactions import values
from transactions.documents import Acknowledgment, ElementFault, SegmentFault, SetAck
from transactions.neutral import SUB, join
from transactions.tree import Segment

_STATUSES: dict[str, Literal["accepted", "accepted-with-errors", "partial", "refused"]] = {
    "A": "accepted",
    "E": "accepted-with-errors",
    "P": "partial",
    "R": "refused",
}
_STATUS_CODES = {status: code for code, status in _STATUSES.items()}


def parse(st: Segment, profile: Profile) -> Acknowledgment:
    ak1, ak9 = st.first("AK1"), st.first("AK9")
    return Acknowledgment(
        functional_id=ak1[1],
        group_control=ak1[2],
        status=_STATUSES.get(ak9[1], "refused"),
        sets_declared=int(ak9[2]),
        sets_received=int(ak9[3]),
        sets_accepted=int(ak9[4]),
        errors=tuple(filter(None, ak9.elements[5:])),
        sets=tuple(map(_parse_set, st.all("AK2"))),
    )


def _parse_set(ak2: Segment) -> SetAck:
    ak5 = ak2.first("AK5")
    faults = (
        SegmentFault(
            segment=ak3[1],
            position=int(ak3[2]),
            loop=ak3[3] or None,
            code=ak3[4] or None,
            elements=tuple(map(_parse_element, ak3.all("AK4"))),
        )
        for ak3 in ak2.all("AK3")
    )
    return SetAck(ak2[1], ak2[2], ak5[1] in ("A", "E"), tuple(filter(None, ak5.elements[2:])), tuple(faults))


def _parse_element(ak4: Segment) -> ElementFault:
    position, _, component = ak4[1].partition(SUB)
    return ElementFault(
        position=int(position),
        component=int(component) if component else None,
        number=int(ak4[2]) if ak4[2] else None,
        code=ak4[3],
        value=ak4[4] or None,
    )


def write(ack: Acknowledgment, profile: Profile) -> list[str]:
    segments = [_segment("AK1", ack.functional_id, ack.group_control)]
    for each in ack.sets:
        segments.append(_segment("AK2", each.type, each.control))
        for fault in each.segments:
            segments.append(_segment("AK3", fault.segment, fault.position, fault.loop, fault.code))
            segments += map(_write_element, fault.elements)
        verdict = "R" if not each.accepted else "E" if each.errors or each.segments else "A"
        segments.append(_segment("AK5", verdict, *each.errors))
    counts = ack.sets_declared, ack.sets_received, ack.sets_accepted
    segments.append(_segment("AK9", _STATUS_CODES.get(ack.status), *counts, *ack.errors))
    return segments


def _write_element(fault: ElementFault) -> str:
    place = str(fault.position) if fault.component is None else f"{fault.position}{SUB}{fault.component}"
    return join("AK4", place, _segment(fault.number, fault.code, values.text(fault.value, 99)))


def _segment(*elements: str | int | None) -> str:
    return join(*[str(each) if isinstance(each, int) else values.identifier(each) for each in elements])
