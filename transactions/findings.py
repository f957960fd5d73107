"""One thing wrong with a file, and where."""

from typing import Literal, NamedTuple

Level = Literal["interchange", "group", "set"]


class Finding(NamedTuple):
    """`message` is complete by itself; the other fields repeat its parts for programs."""

    level: Level
    severity: Literal["error", "warning"]
    segment: str
    message: str
    #: "profile" is valid X12 that Maine's market cannot use as it stands. It never refuses a set.
    kind: Literal["syntax", "profile"] = "syntax"
    line: int | None = None
    set_control: str | None = None
    position: int | None = None  # of the segment in its set, where ST is 1
    element: str | None = None  # as BGN03, or MEA04-1 for a component
    element_name: str | None = None
    expected: str | None = None
    found: str | None = None
    text: str | None = None  # the segment, with * and >
    code: str | None = None  # X12's own: TA105, AK905, AK502, AK304 or AK403

    def __str__(self) -> str:
        return f"line {self.line}: {self.message}" if self.line else self.message
