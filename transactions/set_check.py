"""The verdict on each set of one file, within the limits on size and on findings."""

from collections.abc import Sequence

from transactions import envelope_check as check
from transactions import fast_check, limits
from transactions.findings import Finding
from transactions.framing import Block
from transactions.interchange import Group, TransactionSet
from transactions.neutral import ELE, SEG, readable
from transactions.outlines import ProfileCheck
from transactions.trimming import trim, trim_segments

_UNEXAMINED = Finding(
    "set",
    "error",
    "",
    f"The set has syntax errors, which are not listed: the file has over {limits.MAX_FINDINGS:,} already.",
    code="5",
)
_TOO_LARGE = Finding(
    "set",
    "error",
    "ST",
    f"The set is larger than the limit of {limits.MAX_SET_SEGMENTS:,} segments or "
    f"{limits.MAX_SET_CHARACTERS >> 20} MB. Send it as several smaller sets.",
    position=1,
    code="5",
)
_CUT_SHORT = Finding("set", "error", "SE", "The set is cut short: expected an SE at its end.", code="2")


class OpenSet:
    """An ST and what has followed it so far."""

    def __init__(self, header: str, block: Block, offset: int) -> None:
        self.header, self.count, self.too_large = header, 2, False
        self._start = block, offset
        self._parts: list[tuple[Block, int, int]] = []
        self._characters = 0

    def add(self, block: Block, start: int, end: int) -> None:
        self._characters += end - start
        self.count += block.text.count(SEG, start, end)
        if self._characters > limits.MAX_SET_CHARACTERS or self.count > limits.MAX_SET_SEGMENTS:
            self.too_large, self._parts = True, []
        else:
            self._parts.append((block, start, end))

    def segments(self) -> list[str]:
        return "".join([block.text[start:end] for block, start, end in self._parts]).split(SEG)[1:]

    def line(self, position: int) -> int:
        """The line of a segment before SE, where ST is position 1. Past those, the line of the last."""
        block, start = self._start
        later, passed = 0, 1
        for part, first, end in self._parts:
            if passed < position:
                count = part.text.count(SEG, first, end)
                block, start, later = part, first, min(position - passed, count) - 1
                passed += count
        return block.line(start, later)


class SetCheck:
    def __init__(self, *, keep_bodies: bool, profile_check: ProfileCheck | None) -> None:
        self._keep_bodies, self._profile_check = keep_bodies, profile_check
        self._is_faultless = fast_check.is_valid if profile_check is None else profile_check.is_known_clean
        self.found = {"error": 0, "warning": 0}  # findings so far in the file, at every level
        self._walked = 0
        self.start_group(Group("", "", "", "", ""))

    def start_group(self, group: Group) -> None:
        self._group, self._traded = group, check.traded_type(group) or ""
        self._prefix = f"ST{ELE}{self._traded}{ELE}"
        self._controls: set[str] = set()
        if self._profile_check is not None:
            self._profile_check.start_group(group.sender_id, group.receiver_id)

    def accept_plain(self, header: str, body: str, trailer: str) -> bool:
        """Accept a set on which there is plainly nothing to remark. Any other is left for `judge`."""
        control, segments = header[7:], body.split(SEG)
        if (
            self._traded
            and header[:7] == self._prefix
            and trailer == f"SE{ELE}{len(segments) + 2}{ELE}{control}"
            and 4 <= len(control) <= 9
            and control.isalnum()
            and control not in self._controls
            and self._is_faultless(self._traded, segments)
        ):
            self._controls.add(control)
            kept = body if self._keep_bodies else ""
            self._group.sets.append(TransactionSet(self._traded, control, True, (), kept))
            return True
        return False

    def judge(self, opened: OpenSet, trailer: tuple[str, Block, int] | None) -> None:
        """`trailer` is the SE and its place, if the set has one."""
        header, trimmed = trim(opened.header, "set")
        warnings = [each._replace(position=1) for each in trimmed]
        st, segments = header.split(ELE), opened.segments()
        _, set_type, control = check.padded(st, 2)
        findings = [fault._replace(position=1) for fault in check.st_faults(st, self._group, self._controls)]
        self._controls.add(control)
        if opened.too_large:
            findings.append(_TOO_LARGE)
        elif set_type and set_type == self._traded and not fast_check.is_valid(set_type, segments):
            segments, trimmed = trim_segments(segments)
            warnings += trimmed
            if not trimmed or not fast_check.is_valid(set_type, segments):
                findings += self._diagnose(set_type, segments)
        if trailer is None:
            findings.append(_CUT_SHORT._replace(position=opened.count))
        elif not opened.too_large:
            counts = opened.count - segments.count(""), opened.count
            se, trimmed = trim(trailer[0], "set")
            warnings += (each._replace(position=opened.count) for each in trimmed)
            faults = check.se_faults(se.split(ELE), control, counts)
            findings += (fault._replace(position=opened.count) for fault in faults)

        accepted, control = not findings, readable(control, 20)
        severity = "warning" if accepted else "error"
        if self.found[severity] <= limits.MAX_FINDINGS:
            if accepted:
                findings = warnings
                if self._profile_check is not None:
                    findings += self._profile_check.problems(set_type, segments)
            sent = opened.segments() if warnings else segments
            findings = [_placed(f, opened, sent, trailer)._replace(set_control=control) for f in findings]
        elif not accepted:
            findings = [_UNEXAMINED]
        self.found[severity] += len(findings)
        body = SEG.join(segments) if self._keep_bodies else ""
        self._group.sets.append(
            TransactionSet(readable(set_type, 20), control, accepted, tuple(findings), body)
        )

    def _diagnose(self, set_type: str, segments: list[str]) -> list[Finding]:
        if self.found["error"] > limits.MAX_FINDINGS:
            return [_UNEXAMINED]
        from transactions.diagnosis import diagnose  # pyx12 is slow to load, and most files never need it

        self._walked += len(segments)
        return diagnose(set_type, segments, walk=self._walked <= limits.MAX_WALKED_SEGMENTS)


def _placed(
    finding: Finding, opened: OpenSet, segments: Sequence[str], trailer: tuple[str, Block, int] | None
) -> Finding:
    position = finding.position or 1
    if position < opened.count:
        text, line = segments[position - 2] if position > 1 else opened.header, opened.line(position)
    elif trailer:
        text, line = trailer[0], trailer[1].line(trailer[2])
    else:
        text, line = "", opened.line(position)
    return finding._replace(line=line, text=readable(text, 200) or None)
