"""Follows the envelopes through a file and gives each interchange and group its verdict."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from transactions import envelope_check as check
from transactions import limits
from transactions.decoding import FileTooLargeError, text_chunks
from transactions.findings import Finding, Level
from transactions.framing import Block, Header, frames
from transactions.interchange import Group, Interchange
from transactions.neutral import ELE, SEG, fold, readable
from transactions.outlines import ProfileCheck
from transactions.set_check import OpenSet, SetCheck
from transactions.trimming import trim

_next_control = re.compile(f"{SEG}((?:ST|SE|GS|GE|IEA|TA1)(?![^{ELE}{SEG}])[^{SEG}]*)").search
_INTERCHANGE_SERVICES = re.compile(f"(?:{SEG}IS[BE]{ELE}[^{SEG}]*)+")  # for the carrier, not for us
_LONGEST_LABEL = 2000  # characters of a VAN's trailer and header together


def read_interchanges(source: bytes | BinaryIO) -> Iterator[Interchange]:
    """Every interchange in a file. Whatever the bytes are, faults come as findings, never as exceptions."""
    return Reader().read(source)


class _TooManyError(Exception):
    pass


class Reader:
    """Reads one file. Without `keep_bodies`, bodies and digests are empty and only one set's text is held."""

    def __init__(self, *, keep_bodies: bool = True, profile_check: ProfileCheck | None = None) -> None:
        self._keep_bodies = keep_bodies
        self._sets = SetCheck(keep_bodies=keep_bodies, profile_check=profile_check)
        self._finished: list[Interchange] = []
        self._interchange: Interchange | None = None
        self._header: Header | None = None  # None outside ISA and IEA
        self._digest = hashlib.sha256()
        self._group: Group | None = None
        self._set: OpenSet | None = None
        self._envelopes = self._envelope_faults = 0
        # A check of the whole file also compares its envelopes. Otherwise each interchange stands alone.
        self._whole_file = profile_check is not None
        self._numbers: set[tuple[str, ...]] = set()  # the control numbers used so far
        self._any_isa = False
        self._label: str | None = None  # the open stretch outside any interchange, while it may be a VAN's

    def read(self, source: bytes | BinaryIO) -> Iterator[Interchange]:
        empty = True
        try:
            for frame in frames(text_chunks(source)):
                empty = False
                if isinstance(frame, Block):
                    self._read_block(frame)
                elif isinstance(frame, Header):
                    self._open_interchange(frame)
                else:
                    self._read_junk(frame.text, frame.line)
                yield from self._finished
                self._finished.clear()
        except FileTooLargeError:
            self._give_up(f"The file is larger than the limit of {limits.MAX_FILE_BYTES >> 20} MB")
        except _TooManyError as excess:
            self._give_up(f"The file has more than the limit of {excess}")
        else:
            if empty:
                self._open_junk("", 1)
        self._close_interchange()
        yield from self._finished

    def _read_block(self, block: Block) -> None:
        text, at = block.text, 0
        while self._header and at < len(text):
            if self._group and not self._set:
                at = self._read_plain_sets(text, at)
            found = _next_control(text, at)
            start, end = found.span() if found else (len(text), len(text))
            if start > at:
                self._read_data(block, at, start)
            at = end
            ended = found and self._read_control(found[1], block, start)
            if self._keep_bodies and (ended or at == len(text)):
                self._digest.update(text[:at].encode("ascii"))
            if ended:
                self._close_interchange()
        if not self._header and (rest := text[at:].lstrip(SEG)):
            self._read_junk(readable(rest), block.line(len(text) - len(rest) - 1))

    def _read_plain_sets(self, text: str, at: int) -> int:
        """The path that nearly every set takes. It stops at the first that needs a closer look."""
        accept, count = self._sets.accept_plain, 0
        st = _next_control(text, at)
        while st and st.start() == at and (se := _next_control(text, end := st.end())):
            if not accept(st[1], text[end + 1 : se.start()], se[1]):
                break
            at, count = se.end(), count + 1
            st = _next_control(text, at)
        self._count_envelopes(count)
        return at

    def _read_data(self, block: Block, start: int, end: int) -> None:
        if self._set:
            self._set.add(block, start, end)
            return
        self._count_envelopes(1)
        text = block.text[start:end]
        if not text.strip(SEG):
            message = "An empty segment between sets was ignored."
            empty = Finding("group" if self._group else "interchange", "warning", "", message)
            self._note([empty], block, start)
        elif self._group or not _INTERCHANGE_SERVICES.fullmatch(text):
            self._misplaced(text.lstrip(SEG).partition(SEG)[0], "set: expected an ST", block, start)

    def _read_control(self, text: str, block: Block, offset: int) -> bool:
        """Act on a control segment, and say whether it ends the interchange."""
        assert self._interchange and self._header
        elements = text.split(ELE)
        segment_id = elements[0]
        if self._set:
            self._sets.judge(self._set, (text, block, offset) if segment_id == "SE" else None)
            self._set = None
            if segment_id == "SE":
                return False
        self._count_envelopes(1)
        if self._group and segment_id in ("GS", "IEA"):
            self._cut_group(block.line(offset))
        if segment_id not in ("ST", "SE"):
            trimmed, warnings = trim(text, "interchange")
            self._note(warnings, block, offset, text)
            text = trimmed

        if segment_id == "ST":
            if self._group is None:
                self._misplaced(text, "functional group: expected a GS", block, offset)
                self._open_group(Group("", "", "", "", ""))
            self._set = OpenSet(text, block, offset)
        elif segment_id == "GS":
            group, findings = check.read_gs(elements)
            self._open_group(group)
            if all(finding.severity != "error" for finding in findings):
                findings += self._repeats("group", "GS06", group.control, group.sender_id, group.receiver_id)
                if self._whole_file and self._interchange.envelope:
                    findings += check.strangers(group, self._interchange.envelope)
            self._note(findings, block, offset, text)
        elif segment_id == "GE" and self._group:
            declared = check.padded(elements, 1)[1]
            self._group.sets_declared = int(declared) if declared.isdigit() and len(declared) <= 6 else None
            if self._group.control:
                self._note(check.ge_faults(elements, self._group), block, offset, text)
            self._group = None
        elif segment_id == "IEA":
            control, groups = self._header.fields[12].strip(), len(self._interchange.groups)
            findings = list(check.iea_faults(elements, control, groups))
            self._note(findings, block, offset, text)
            self._interchange.complete = not findings or block.terminated or SEG in block.text[offset + 1 :]
        elif segment_id == "TA1":
            self._read_ta1(self._interchange, text, block, offset)
        else:
            expected = "set: expected an ST" if segment_id == "SE" else "functional group: expected a GS"
            self._misplaced(text, expected, block, offset)
        return segment_id == "IEA"

    def _read_ta1(self, interchange: Interchange, text: str, block: Block, offset: int) -> None:
        """A fault in a TA1 rejects nothing, since the rejection would be an answer to the TA1."""
        accepted, ta1 = interchange.accepted, check.read_ta1(text)
        if ta1:
            interchange.ta1s.append(ta1)
        if ta1 is None or ta1.body != text:
            self._note([check.UNUSUAL_TA1 if ta1 else check.UNREADABLE_TA1], block, offset, text)
        interchange.accepted = accepted

    def _repeats(self, level: Level, designator: str, control: str, *parties: str) -> list[Finding]:
        number = (designator, control.lstrip("0"), *parties)
        if number in self._numbers:
            return [check.repeated(level, designator, control)]
        self._numbers.add(number)
        return []

    def _count_envelopes(self, count: int) -> None:
        self._envelopes += count
        if self._envelopes > limits.MAX_ENVELOPES:
            raise _TooManyError(f"{limits.MAX_ENVELOPES:,} sets and envelopes")
        if self._envelope_faults > limits.MAX_ENVELOPE_FAULTS:
            raise _TooManyError(f"{limits.MAX_ENVELOPE_FAULTS:,} errors in its envelopes")

    def _misplaced(self, text: str, expected: str, block: Block, offset: int) -> None:
        segment_id = readable(text.partition(ELE)[0], 20)
        message = f'"{segment_id}" is outside any {expected} before it.'
        if self._group:
            self._note([Finding("group", "error", segment_id, message)], block, offset, text)
        else:
            self._note(
                [Finding("interchange", "error", segment_id, message, code="022")], block, offset, text
            )

    def _note(self, findings: Iterable[Finding], block: Block, offset: int, text: str = "") -> None:
        for finding in findings:
            if self._sets.found[finding.severity] <= limits.MAX_FINDINGS:
                finding = finding._replace(line=block.line(offset), text=readable(text, 200) or None)
            self._record(finding)

    def _record(self, finding: Finding) -> None:
        """Past the limit on findings, keep only the one that refuses its envelope."""
        owner = self._group if finding.level == "group" else self._interchange
        assert owner
        refuses = owner.accepted and finding.severity == "error"
        if refuses or self._sets.found[finding.severity] <= limits.MAX_FINDINGS:
            owner.findings.append(finding)
        owner.accepted &= not refuses
        self._sets.found[finding.severity] += 1
        self._envelope_faults += finding.severity == "error"

    def _read_junk(self, text: str, line: int) -> None:
        if not self._interchange:
            self._open_junk(text, line)
        if self._label is not None:
            label = f"{self._label} {text}"
            self._label = None if len(label) > _LONGEST_LABEL or check.holds_segments(label) else label

    def _open_junk(self, text: str, line: int) -> None:
        """Begin a stretch of text that belongs to no interchange."""
        text = fold(text[:60])
        cut_short = "ISA".startswith(text[:3])
        segment_id = "IEA" if text.startswith("IEA") else "ISA"
        if not text:
            message = "The file is empty: expected an ISA segment."
        elif cut_short:
            message = "The ISA is cut short or cannot be read: expected 16 elements and a segment terminator."
        elif segment_id == "IEA":
            message = "This IEA closes no interchange: expected an ISA before it."
        else:
            message = f'This is not an X12 interchange: expected an ISA segment, found "{text[:40]}".'
        self._interchange = Interchange(None, complete=not cut_short)
        self._label = None if cut_short else ""
        self._record(Finding("interchange", "error", segment_id, message, line=line, code="022"))

    def _give_up(self, why: str) -> None:
        interchange = self._interchange = self._interchange or Interchange(None)
        self._label = None
        message = f"{why}, and was not read to its end."
        interchange.findings.insert(0, Finding("interchange", "error", "ISA", message, code="024"))
        interchange.accepted, interchange.complete = False, True  # waiting would not mend it

    def _open_interchange(self, header: Header) -> None:
        self._any_isa = True
        self._close_interchange()
        self._count_envelopes(1)
        envelope, findings = check.read_isa(header)
        self._interchange = Interchange(envelope, delimiters=check.delimiters_of(header))
        self._header, self._digest = header, hashlib.sha256()
        if not self._whole_file:
            self._numbers.clear()
        if envelope:
            parties = envelope.sender_id, envelope.receiver_id, str(envelope.test)
            again = self._repeats("interchange", "ISA13", f"{envelope.control:09}", *parties)
            findings += (each._replace(line=header.line) for each in again)
        for finding in findings:
            self._record(finding)

    def _close_interchange(self) -> None:
        interchange = self._interchange
        if interchange is None:
            return
        if self._label is not None and self._any_isa:
            found = fold(self._label).strip()[:40]
            message = f'Text outside any interchange, such as a VAN adds, was ignored: "{found}".'
            line = interchange.findings[0].line
            interchange.findings = [Finding("interchange", "warning", "ISA", message, line=line)]
            self._sets.found["error"] -= 1
            self._envelope_faults -= 1
        if self._header and not interchange.complete:
            if self._set:
                self._sets.judge(self._set, None)
            self._cut_group(None)
            message = "The interchange that starts here is cut short: expected an IEA at its end."
            self._record(Finding("interchange", "error", "IEA", message, line=self._header.line, code="023"))
        if self._header and self._keep_bodies:
            interchange.digest = self._digest.hexdigest()
        for group in interchange.groups:
            group.accepted &= interchange.accepted and check.traded_type(group) is not None
            for each in () if group.accepted else group.sets:
                each.accepted = False
        self._finished.append(interchange)
        self._interchange = self._header = self._group = self._set = self._label = None

    def _open_group(self, group: Group) -> None:
        assert self._interchange
        self._interchange.groups.append(group)
        self._group = group
        self._sets.start_group(group)

    def _cut_group(self, line: int | None) -> None:
        """End a group that has had no GE."""
        if self._group and self._group.control:
            message = f"Group {self._group.control} is cut short: expected a GE at its end."
            self._record(Finding("group", "error", "GE", message, line=line, code="3"))
        self._group = None
