"""Finds each ISA and its delimiters, and turns what follows into blocks of neutral segments."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

from transactions.limits import MAX_SEGMENT_CHARACTERS
from transactions.neutral import BAD, ELE, SEG, SUB, to_ascii

# An ISA is read by counting separators, and a line may break anywhere in it.
_ISA = re.compile(
    r"I\n{0,3}S\n{0,3}A\n{0,3}(?P<element>[^A-Za-z0-9 \n])"
    r"(?=(?:\n{0,3}[^\n]){0,2}\n{0,3}(?P=element))"
    r"(?P<fields>(?:(?:(?!(?P=element)).){0,80}(?P=element)){15})"
    r"\n{0,3}(?P<component>[^\n])(?P<gap>[ \n]{0,200})(?=(?P<next>.?))",
    re.DOTALL,
)
_LONGEST_ISA = 1500
_UNMISTAKABLE = re.compile(r"\d\d,[^,]*,\d\d,[^,]*,\w\w,[^,]+,\w\w,[^,]+,\d{6},\d{4},".replace(",", ELE))
_FILLER = " \t\n\0\x1a\ufeff\xa0"  # what editors and transports leave around segments
_BLANK = f" \t{BAD}"
_INDENT = re.compile(f"{SEG}[{_BLANK}]+")
_BLANK_LINES = re.compile(f"{SEG}[{_BLANK}{SEG}]+")
_PADDING = re.compile(f"(?<! ) ++(?={SEG}|$)")


class Dialect(NamedTuple):
    """How one interchange is written."""

    element: str
    component: str
    terminator: str
    padded: bool = False  # a line is a segment, filled out with spaces

    def neutral(self, raw: str) -> str:
        if not raw.isascii() and self.terminator != "\n":  # a line may break inside a UTF-8 character
            raw = raw.replace("\n", "").encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")
        return to_ascii(raw.translate(_translation(self)))


@lru_cache(maxsize=16)
def _translation(dialect: Dialect) -> dict[int, str | None]:
    table: dict[int, str | None] = {code: BAD for code in range(32) if code != ord("\t")}
    table[ord("\n")] = None
    if not dialect.component.isalnum() and dialect.component != " ":
        table[ord(dialect.component)] = SUB
    return table | {ord(dialect.element): ELE, ord(dialect.terminator): SEG}


class Header(NamedTuple):
    """An ISA."""

    fields: list[str]  # ISA01 to ISA15, with their padding
    dialect: Dialect
    line: int
    newline: bool  # whether a line ends with it


class Junk(NamedTuple):
    """Text before the first ISA."""

    text: str
    line: int


class Block:
    """Whole segments. In `text`, a SEG stands before each."""

    def __init__(self, raw: str, dialect: Dialect, line: int) -> None:
        self._raw, self._dialect, self._line = raw, dialect, line
        text = SEG + dialect.neutral(raw)
        if dialect.terminator == "\n":
            text = _BLANK_LINES.sub(SEG, _PADDING.sub("", text) if dialect.padded else text)
        else:
            text = _INDENT.sub(SEG, text)
        self.terminated = text.endswith(SEG)
        self.text = text[:-1] if self.terminated else text.rstrip(_BLANK)

    def line(self, offset: int, later: int = 0) -> int:
        """The line of the segment whose SEG is at `offset`, or of one so many segments later."""
        return self._lines[min(self.text.count(SEG, 0, offset) + later, len(self._lines) - 1)]

    @cached_property
    def _lines(self) -> list[int]:
        pieces = self._raw.split(self._dialect.terminator)
        if self._dialect.terminator == "\n":
            numbered = enumerate(map(self._dialect.neutral, pieces), self._line)
            return [line for line, piece in numbered if piece.strip(_BLANK)]
        lines, line = [], self._line
        for piece in pieces:
            lines.append(line + _leading_lines(piece))
            line += piece.count("\n")
        return lines


def _leading_lines(text: str) -> int:
    return text.count("\n", 0, len(text) - len(text.lstrip(_FILLER)))


def frames(chunks: Iterable[str]) -> Iterator[Header | Block | Junk]:
    buffer, line = "", 1
    dialect: Dialect | None = None
    for chunk in chain(chunks, [None]):
        buffer += chunk or ""
        horizon = len(buffer) if chunk is None else max(len(buffer) - _LONGEST_ISA, 0)
        done = searched = 0
        while (found := _ISA.search(buffer, searched)) and found.start() < horizon:
            start, searched = found.start(), found.start() + 1
            if read := _header(found, _starts_segment(buffer[max(done, start - 200) : start], dialect)):
                yield from _between(buffer[done:start], dialect, line)
                line += buffer.count("\n", done, start)
                fields, dialect, done = read
                yield Header(fields, dialect, line, buffer.startswith("\n", done))
                line += buffer.count("\n", start, done)
                searched = done
        end = horizon if chunk is None or not dialect else buffer.rfind(dialect.terminator, done, horizon) + 1
        end = max(end, done)
        yield from _between(buffer[done:end], dialect, line)
        line += buffer.count("\n", done, end)
        buffer = buffer[end:]
        if len(buffer) > 4 * MAX_SEGMENT_CHARACTERS:  # keep enough of an endless segment to refuse it
            kept = (
                buffer[:-_LONGEST_ISA].lstrip(_FILLER)[: 2 * MAX_SEGMENT_CHARACTERS] + buffer[-_LONGEST_ISA:]
            )
            line += buffer.count("\n") - kept.count("\n")
            buffer = kept


def _between(raw: str, dialect: Dialect | None, line: int) -> Iterator[Block | Junk]:
    if dialect is None:
        if text := raw.strip(_FILLER):
            yield Junk(text, line + _leading_lines(raw))
    elif raw and (block := Block(raw, dialect, line)).text:
        yield block


def _starts_segment(before: str, dialect: Dialect | None) -> bool:
    if dialect is None:
        return True
    before = before.rstrip(_FILLER.replace(dialect.terminator, ""))
    return not before or before.endswith(dialect.terminator)


def _header(found: re.Match[str], starts_segment: bool) -> tuple[list[str], Dialect, int] | None:
    """An ISA's fields, delimiters and end; None if this is only data that looks like one."""
    element, component, gap, following = found.group("element", "component", "gap", "next")
    is_data = not following or (following.isascii() and following.isalnum())
    if "\n" in gap and (is_data or following in _FILLER):
        dialect, end = Dialect(element, component, "\n", padded=gap.startswith(" ")), found.end()
    elif is_data or following == element:
        return None
    else:
        dialect, end = Dialect(element, component, following), found.end() + 1
    text = Dialect(element, element, element).neutral(found["fields"].replace("\n", "")).replace(SEG, ELE)
    # In the middle of a segment, as after a file cut short, only a well-formed ISA counts.
    if not _UNMISTAKABLE.match(text) and (not starts_segment or f"ISA{ELE}" in text):
        return None
    return text.split(ELE)[:15], dialect, end
