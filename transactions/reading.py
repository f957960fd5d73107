"""Follows the envelopes through a file and gives each interchange, group and set its verdict."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import BinaryIO

from transactions import envelope_check as check
from transactions import fast_check, limits
from transactions.decoding import FileTooLargeError, text_chunks
from transactions.findings import Finding
from transactions.framing import Block, Header, frames
from transactions.interchange import Group, Interchange, TransactionSet
from transactions.neutral import ELE, SEG, fold, readable

#: Given a valid set's type and segments, its warnings.
Advisor = Callable[[str, list[str]], Sequence[Finding]]

_CONTROL_SEGMENT = re.compile(f"{SEG}((?:ST|SE|GS|GE|IEA|TA1)(?![^{ELE}{SEG}])[^{SEG}]*)")
_INTERCHANGE_SERVICES = re.compile(f"(?:{SEG}IS[BE]{ELE}[^{SEG}]*)+")  # for the carrier, not for us
_UNEXAMINED = Finding(
    "set",
    "error",
    "",
    f"The set has syntax errors. They are not listed, since the file has over {limits.MAX_FINDINGS:,} findings.",
    code="5",
)


def read_interchanges(source: bytes | BinaryIO) -> Iterator[Interchange]:
    """Every interchange in a file. Whatever the bytes are, faults come as findings and never as exceptions."""
    return Reader().read(source)


class _TooManyError(Exception):
    pass


class _OpenSet:
    """An ST and what has followed it so far."""

    __slots__ = ("characters", "header", "parts", "start")

    def __init__(self, header: str, block: Block, offset: int) -> None:
        self.header, self.start = header, (block, offset)
        self.parts: list[tuple[Block, int, int]] = []
        self.characters = 0

    def add(self, block: Block, start: int, end: int) -> None:
        self.characters += end - start
        if self.characters <= limits.MAX_SET_CHARACTERS:
            self.parts.append((block, start, end))

    def body(self) -> str:
        return "".join([block.text[start:end] for block, start, end in self.parts])[1:]

    def line(self, position: int) -> int | None:
        """The line of a segment before SE, where ST is position 1."""
        if position == 1:
            return self.start[0].line(self.start[1])
        later = position - 2
        for block, start, end in self.parts:
            if later < (count := block.text.count(SEG, start, end)):
                return block.line(start, later)
            later -= count
        return None


class Reader:
    """Reads one file. Without `keep_bodies` it holds one set at a time, and leaves bodies and digests empty."""

    def __init__(self, *, keep_bodies: bool = True, advisor: Advisor | None = None) -> None:
        self._keep_bodies, self._advisor = keep_bodies, advisor
        self._finished: list[Interchange] = []
        self._interchange: Interchange | None = None
        self._header: Header | None = None  # None outside ISA and IEA
        self._digest = hashlib.sha256()
        self._group: Group | None = None
        self._traded: str | None = None
        self._controls: set[str] = set()
        self._set: _OpenSet | None = None
        self._envelopes = self._findings = self._advice = 0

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
                    self._outside(frame.text, lambda junk=frame: junk.line)  # type: ignore[misc]
                yield from self._finished
                self._finished.clear()
        except FileTooLargeError:
            self._give_up(f"The file is larger than the limit of {limits.MAX_FILE_BYTES >> 20} MB")
        except _TooManyError:
            self._give_up(f"The file has more than the limit of {limits.MAX_ENVELOPES:,} envelopes and sets")
        else:
            if empty:
                self._outside("", lambda: 1)
        self._close_interchange()
        yield from self._finished

    def _read_block(self, block: Block) -> None:
        text, at, hashed = block.text, 0, 0
        while True:
            found = _CONTROL_SEGMENT.search(text, at)
            start = found.start() if found else len(text)
            if self._header is None:
                if text[at:].strip(SEG):
                    self._outside(readable(text[at:].lstrip(SEG), 200), lambda at=at: block.line(at))  # type: ignore[misc]
                return
            if start > at:
                self._read_data(block, at, start)
            if found is None:
                break
            at = found.end()
            self._read_control(found[1], block, start)
            if found[1].startswith("IEA"):
                self._hash(text[hashed:at])
                self._close_interchange()
        self._hash(text)

    def _hash(self, text: str) -> None:
        if self._keep_bodies:
            self._digest.update(text.encode("ascii"))

    def _read_data(self, block: Block, start: int, end: int) -> None:
        if self._set:
            self._set.add(block, start, end)
            return
        text = block.text[start:end]
        if not text.strip(SEG):
            message = "An empty segment stands between sets, and was passed over."
            self._note(
                [Finding("group" if self._group else "interchange", "warning", "", message)], block, start
            )
        elif self._group or not _INTERCHANGE_SERVICES.fullmatch(text):
            first = text.lstrip(SEG).partition(SEG)[0]
            self._misplaced(first, "any set: expected an ST before it", block, start)

    def _read_control(self, text: str, block: Block, offset: int) -> None:
        assert self._interchange and self._header
        segment_id = text[:3].rstrip(ELE)
        if segment_id == "SE" and self._set:
            self._close_set(text, block, offset)
            return
        self._count_envelope()
        if self._set:
            self._close_set(None, block, offset)
        elements = text.split(ELE)
        if segment_id == "ST":
            if self._group is None:
                self._misplaced(text, "any functional group: expected a GS before it", block, offset)
                self._open_group(Group("", "", "", "", ""))
            self._set = _OpenSet(text, block, offset)
        elif segment_id == "GS":
            self._close_group(block.line(offset) if self._group else None)
            group, findings = check.read_gs(elements)
            self._open_group(group)
            self._note(findings, block, offset, text)
        elif segment_id == "GE" and self._group:
            declared = check.padded(elements, 1)[1]
            self._group.sets_declared = int(declared) if declared.isdigit() and len(declared) <= 6 else None
            if self._group.functional_id:
                self._note(check.ge_faults(elements, self._group), block, offset, text)
            self._group = None
        elif segment_id == "IEA":
            self._close_group(block.line(offset) if self._group else None)
            control, groups = self._header.fields[12].strip(), len(self._interchange.groups)
            faults = list(check.iea_faults(elements, control, groups))
            self._note(faults, block, offset, text)
            self._interchange.complete = block.terminated or not faults
        elif segment_id == "TA1":
            if ta1 := check.read_ta1(text):
                self._interchange.ta1s.append(ta1)
            else:
                message = "The TA1 cannot be read: expected a control number, date, time, A, E or R, and a note code."
                self._note([Finding("interchange", "error", "TA1", message, code="024")], block, offset, text)
        else:
            opener = "ST" if segment_id == "SE" else "GS"
            self._misplaced(text, f"its envelope: expected {opener} before it", block, offset)

    def _count_envelope(self) -> None:
        self._envelopes += 1
        if self._envelopes > limits.MAX_ENVELOPES:
            raise _TooManyError

    def _misplaced(self, text: str, where: str, block: Block, offset: int) -> None:
        segment_id = readable(text.partition(ELE)[0], 20)
        finding = Finding("group", "error", segment_id, f'"{segment_id}" stands outside {where}.')
        if self._group is None:
            finding = finding._replace(level="interchange", code="022")
        self._note([finding], block, offset, text)

    def _note(self, findings: Iterable[Finding], block: Block, offset: int, text: str | None = None) -> None:
        for finding in findings:
            if self._findings < limits.MAX_FINDINGS:
                finding = finding._replace(line=block.line(offset), text=text and readable(text, 200))
            self._record(finding)

    def _record(self, finding: Finding) -> None:
        """Past the limit, keep only the finding that refuses its envelope."""
        owner = self._group if finding.level == "group" else self._interchange
        assert owner
        refuses = owner.accepted and finding.severity == "error"
        if refuses or self._findings < limits.MAX_FINDINGS:
            owner.findings.append(finding)
        owner.accepted &= not refuses
        self._findings += 1

    def _outside(self, text: str, line: Callable[[], int]) -> None:
        """Note text that belongs to no interchange, once for each stretch of it."""
        if self._interchange:
            return
        text = fold(text[:60])
        cut_short = "ISA".startswith(text[:3])
        if not text:
            message = "The file is empty: expected an ISA segment."
        elif cut_short:
            message = "The ISA is cut short or cannot be read: expected 16 elements and a segment terminator."
        elif text.startswith("IEA"):
            message = "This IEA closes no interchange: expected an ISA before it."
        else:
            message = f'This is not an X12 interchange: expected an ISA segment, found "{text[:40]}".'
        self._interchange = Interchange(None, complete=not cut_short)
        segment_id = "IEA" if text.startswith("IEA") else "ISA"
        self._record(Finding("interchange", "error", segment_id, message, line=line(), code="022"))

    def _give_up(self, why: str) -> None:
        self._interchange = self._interchange or Interchange(None)
        self._interchange.complete = True  # waiting would not mend it
        self._group = self._set = None
        message = f"{why}, and was not read to its end. Send it as several smaller files."
        self._interchange.accepted = False
        self._interchange.findings.append(Finding("interchange", "error", "ISA", message, code="024"))

    def _open_interchange(self, header: Header) -> None:
        self._close_interchange()
        self._count_envelope()
        envelope, findings = check.read_isa(header)
        self._interchange = Interchange(envelope, delimiters=check.delimiters_of(header))
        self._header, self._digest = header, hashlib.sha256()
        for finding in findings:
            self._record(finding)

    def _close_interchange(self) -> None:
        interchange = self._interchange
        if interchange is None:
            return
        if self._header and not interchange.complete:
            if self._set:
                self._close_set(None, *self._set.start)
            self._close_group(None)
            message = "The interchange that starts here is cut short: expected an IEA at its end."
            self._record(Finding("interchange", "error", "IEA", message, line=self._header.line, code="023"))
        if self._header and self._keep_bodies:
            interchange.digest = self._digest.hexdigest()
        for group in interchange.groups:
            group.accepted &= interchange.accepted and check.traded_type(group) is not None
            for each in () if group.accepted else group.sets:
                each.accepted = False
        self._finished.append(interchange)
        self._interchange = self._header = None

    def _open_group(self, group: Group) -> None:
        assert self._interchange
        self._interchange.groups.append(group)
        self._group, self._traded, self._controls = group, check.traded_type(group), set()

    def _close_group(self, line: int | None) -> None:
        """End a group that has had no GE."""
        if self._group and self._group.functional_id:
            message = f"Group {self._group.control} is cut short: expected a GE at its end."
            self._record(Finding("group", "error", "GE", message, line=line, code="3"))
        self._group = None

    def _close_set(self, trailer: str | None, block: Block, offset: int) -> None:
        assert self._set and self._group
        opened, self._set = self._set, None
        st = opened.header.split(ELE)
        _, set_type, control = check.padded(st, 2)
        body = opened.body()
        segments = body.split(SEG) if opened.parts else []
        count = len(segments) + 2

        faults = [fault._replace(position=1) for fault in check.st_faults(st, self._group)]
        if control in self._controls:
            repeat = check.wrong("set", "ST02", "a number not yet used in this group", control, "23")
            faults.append(repeat._replace(position=1))
        self._controls.add(control)
        too_large = opened.characters > limits.MAX_SET_CHARACTERS or count > limits.MAX_SET_SEGMENTS
        if too_large:
            message = (
                f"The set is larger than the limit of {limits.MAX_SET_SEGMENTS:,} segments or "
                f"{limits.MAX_SET_CHARACTERS >> 20} MB. Send it as several smaller sets."
            )
            faults.append(Finding("set", "error", "ST", message, position=1, code="5"))
            body, segments = "", []
        elif set_type == self._traded and not fast_check.is_valid(set_type, segments):
            faults += self._diagnose(set_type, segments)
        if trailer is None:
            message = "The set is cut short: expected an SE at its end."
            faults.append(Finding("set", "error", "SE", message, position=count, code="2"))
        elif not too_large:
            counts = (count - segments.count(""), count)
            faults += (
                f._replace(position=count) for f in check.se_faults(trailer.split(ELE), control, counts)
            )

        findings: Sequence[Finding] = faults
        if faults:
            self._findings += len(faults)
        elif self._advisor and self._advice < limits.MAX_FINDINGS:
            findings = self._advisor(set_type, segments)
            self._advice += len(findings)
        control = readable(control, 20)
        if findings and (not faults or self._findings - len(faults) < limits.MAX_FINDINGS):
            texts = [opened.header, *segments, trailer or ""]
            findings = [
                finding._replace(
                    line=opened.line(finding.position or 1) or block.line(offset),
                    set_control=control,
                    text=readable(texts[(finding.position or 1) - 1], 200) or None,
                )
                for finding in findings
            ]
        self._group.sets.append(
            TransactionSet(
                readable(set_type, 20), control, not faults, findings or (), body if self._keep_bodies else ""
            )
        )

    def _diagnose(self, set_type: str, segments: list[str]) -> list[Finding]:
        if self._findings >= limits.MAX_FINDINGS:
            return [_UNEXAMINED]
        from transactions.diagnosis import diagnose  # pyx12 is slow to load, and most files never need it

        return diagnose(set_type, segments)
