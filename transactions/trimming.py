"""The slips that are corrected in reading, each with a warning: spaces at the end of a value, and a 997's AK404."""

import re
from collections.abc import Sequence

from maps import syntax
from transactions import fast_check
from transactions.findings import Finding, Level
from transactions.limits import MAX_SEGMENT_CHARACTERS, MAX_SET_FINDINGS
from transactions.neutral import ELE, SUB, join, readable

_UNCOPYABLE = re.compile(f"(?!{fast_check.CHARACTER}).", re.DOTALL)
_AK404_LENGTH = 99


def trim_segments(segments: Sequence[str]) -> tuple[list[str], list[Finding]]:
    """A set's segments between ST and SE. Those that are valid as they stand are left alone."""
    result, findings = list(segments), list[Finding]()
    for index, text in enumerate(segments):
        if len(text) <= MAX_SEGMENT_CHARACTERS and not fast_check.valid_segment_id(text):
            result[index], found = trim(text, "set")
            if (
                result[index].startswith(f"AK4{ELE}")
                and (copy := _plain_copy(result[index])) != result[index]
            ):
                message = "AK404 repeats characters that X12 does not allow. It was read without them."
                result[index] = copy
                found.append(Finding("set", "warning", "AK4", message, element="AK404"))
            if len(findings) < MAX_SET_FINDINGS:
                findings += (each._replace(position=index + 2) for each in found)
    return result, findings[:MAX_SET_FINDINGS]


def trim(text: str, level: Level) -> tuple[str, list[Finding]]:
    """One segment. A value keeps the spaces that bring it up to its element's least length."""
    segment_id, *values = text.split(ELE)
    findings: list[Finding] = []
    if " " not in text or not syntax.is_segment(segment_id):
        return text, findings
    for index, (value, element) in enumerate(zip(values, syntax.segment(segment_id).elements, strict=False)):
        trimmed = SUB.join(part.rstrip(" ") for part in value.split(SUB))
        if trimmed != value and not (trimmed and len(value) == element.min_length):
            values[index], designator, found = trimmed, f"{segment_id}{index + 1:02}", readable(value, 40)
            message = f'{designator} ({element.name}) ends in a space: found "{found}". It was trimmed.'
            warning = Finding(level, "warning", segment_id, message)
            findings.append(warning._replace(element=designator, element_name=element.name, found=found))
    whole = ELE.join([segment_id, *values])
    return (
        whole if text.endswith(ELE) else whole.rstrip(ELE)
    ), findings  # a separator sent last is still a fault


def _plain_copy(ak4: str) -> str:
    """AK404 is a copy of a bad value, so it is often as bad. The verdict matters more than the copy."""
    elements = ak4.split(ELE, 4)
    return join(*elements[:4], _UNCOPYABLE.sub("?", "".join(elements[4:]))[:_AK404_LENGTH].rstrip())
