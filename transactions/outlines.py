"""Runs the profile check over one file, quickly."""

import re
from collections.abc import Sequence

from maps import syntax
from maps.profile import Profile
from transactions import fast_check
from transactions.findings import Finding
from transactions.neutral import ELE, join
from transactions.profile_check import profile_problems

_REMEMBERED_OUTLINES = 5_000


class ProfileCheck(dict[str, str]):
    """Checks one file's sets, and remembers which outlines of an 814 were faultless.

    A file of enrollments holds a few outlines many times over, so nearly every set is passed with a look-up.
    As a mapping, this gives a segment's outline: all that the syntax check's walk and the profile check can
    see of it. An invalid segment's outline is empty.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._clean: set[tuple[str, ...]] = set()
        self._group_ids = ("", "")
        references = profile.tables["reference"].codes
        coded = (table.when for table in profile.tables.values() if table.when and not table.free)
        self._coded_references = {code for name in coded for code in references[name].values}
        # The plainest forms of the segments that differ in every set are checked and outlined in one step.
        uncoded = f"(?!(?:{'|'.join(map(re.escape, self._coded_references))}){ELE})"
        self._match_plain = re.compile(
            f"(REF{ELE}{uncoded}[A-Z0-9]{{2,3}}){_filled('REF02')}"
            f"|(BGN{ELE}[A-Z0-9]{{2}}){_filled('BGN02')}{_filled('BGN03')}"
            f"|(N1{ELE}[A-Z0-9]{{2,3}}){_filled('N102')}",
            re.ASCII,
        ).fullmatch

    def start_group(self, sender_id: str, receiver_id: str) -> None:
        """Until it is called, every set is taken for a supplier's."""
        if (sender_id, receiver_id) != self._group_ids:
            self._group_ids = sender_id, receiver_id
            self._clean.clear()

    def __missing__(self, text: str) -> str:
        plain = self._match_plain(text)
        if outline := plain[plain.lastindex or 0] if plain else self._outline(text):
            if len(self) > fast_check.REMEMBERED_SEGMENTS:
                self.clear()
            self[text] = outline
        return outline

    def _outline(self, text: str) -> str:
        segment_id, elements = fast_check.check_segment(text), text.split(ELE)
        if segment_id == "REF" and elements[1] not in self._coded_references:
            return join("REF", elements[1], "" if elements[2].strip() else "empty")
        if segment_id == "BGN":
            return join("BGN", elements[1])
        if segment_id == "N1":
            return join("N1", elements[1], str(bool(elements[2].strip())), *elements[3:5])
        if segment_id == "NM1":
            return join(
                "NM1", *elements[1:3], *elements[8:9], *(str(bool(e.strip())) for e in elements[9:10])
            )
        if segment_id == "LIN":
            return join("LIN", *elements[2:])
        return text if segment_id in ("REF", "ASI", "DTM", "AMT") else segment_id

    def is_known_clean(self, set_type: str, segments: Sequence[str]) -> bool:
        """True only for a set with neither syntax errors nor problems. False says nothing."""
        return set_type == "814" and tuple(map(self.__getitem__, segments)) in self._clean

    def problems(self, set_type: str, segments: Sequence[str]) -> list[Finding]:
        problems = profile_problems(set_type, segments, self._profile, self._group_ids)
        if set_type == "814" and not problems and len(segments) <= fast_check.REMEMBERED_ORDER:
            if len(self._clean) > _REMEMBERED_OUTLINES:
                self._clean.clear()
            self._clean.add(tuple(map(self.__getitem__, segments)))
        return problems


def _filled(designator: str) -> str:
    """A separator and a valid value that is not blank."""
    return f"{ELE}(?! )(?:{fast_check.element_pattern(syntax.element(designator))})"
