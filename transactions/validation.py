"""The whole verdict on a file: its syntax, and its fit with the Maine profile."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

from maps.profile import Profile, load_profile
from transactions.findings import Finding
from transactions.interchange import Interchange, TransactionSet
from transactions.limits import MAX_FINDINGS
from transactions.outlines import ProfileCheck
from transactions.reading import Reader


@dataclass
class Report:
    sets: list[TransactionSet] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)  # in the order of the file's lines
    truncated: bool = False  # there are more errors, or more warnings, than are listed

    @property
    def ok(self) -> bool:
        """Whether the file has no errors. It may have warnings."""
        return all(finding.severity != "error" for finding in self.findings)


def validate(source: bytes | BinaryIO, profile: Profile | None = None) -> Report:
    """Check a file. Only one set's text is held at a time, so the report's sets have no `body`."""
    reader = Reader(keep_bodies=False, profile_check=ProfileCheck(profile or load_profile()))
    return report_on(reader.read(source))


def report_on(interchanges: Iterable[Interchange]) -> Report:
    report, listed = Report(), {"error": 0, "warning": 0}
    for interchange in interchanges:
        for group in interchange.groups:
            report.sets += group.sets
        for finding in _findings(interchange):
            listed[finding.severity] += 1
            if listed[finding.severity] <= MAX_FINDINGS:
                report.findings.append(finding)
            else:
                report.truncated = True
    report.findings.sort(key=lambda finding: (finding.line is None, finding.line))
    return report


def _findings(interchange: Interchange) -> Iterator[Finding]:
    yield from interchange.findings
    for group in interchange.groups:
        yield from group.findings
        for each in group.sets:
            yield from each.findings
