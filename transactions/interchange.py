"""What a file holds: interchanges of groups of transaction sets, each with its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from maps.errors import X12Error
from transactions.findings import Finding


@dataclass(frozen=True, slots=True)
class Delimiters:
    element: str = "*"
    component: str = ">"
    segment: str = "~"
    newline: bool = True  # after each segment

    def __post_init__(self) -> None:
        marks = {"element": self.element, "component": self.component, "segment": self.segment}
        for name, mark in marks.items():
            in_data = mark.isalnum() or mark in " .-\0\x1a" or (mark in "\r\n" and name != "segment")
            if len(mark) != 1 or not mark.isascii() or in_data:
                raise X12Error(
                    f"the {name} delimiter must be one ASCII character that names and numbers do not need, "
                    f"such as * | > : or ~; found {mark!r}"
                )
        if len(set(marks.values())) < len(marks):
            raise X12Error("the element, component and segment delimiters must all differ")


@dataclass(frozen=True, slots=True, kw_only=True)
class Envelope:
    """An ISA. Ids carry no padding."""

    sender_qualifier: str
    sender_id: str
    receiver_qualifier: str
    receiver_id: str
    control: int
    at: datetime | None  # on the sender's clock; None only when read from an ISA whose date or time is faulty
    test: bool = False
    ack_requested: bool = False


class InterchangeAck(NamedTuple):
    """A TA1 that was read."""

    control: int
    accepted: bool
    reason: str  # empty if there is no remark
    body: str = ""


@dataclass(slots=True)
class TransactionSet:
    """`accepted` is final: it is false also for a sound set in a refused group or interchange."""

    type: str
    control: str
    accepted: bool
    findings: Sequence[Finding]
    body: str  # the segments between ST and SE, in the neutral form


@dataclass(slots=True)
class Group:
    """`accepted` speaks of the group's envelope: an accepted group may hold refused sets."""

    functional_id: str
    sender_id: str
    receiver_id: str
    control: str
    version: str
    accepted: bool = True
    findings: list[Finding] = field(default_factory=list)
    sets: list[TransactionSet] = field(default_factory=list)
    sets_declared: int | None = None  # GE01


@dataclass(slots=True)
class Interchange:
    """ISA to IEA. With no `envelope`, it is a stretch of the file that names no sender; see its findings."""

    envelope: Envelope | None
    accepted: bool = True
    complete: bool = False  # false if it was cut short
    findings: list[Finding] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    ta1s: list[InterchangeAck] = field(default_factory=list)
    digest: str = ""  # of all that follows the ISA, whatever its encoding, wrapping and delimiters
    delimiters: Delimiters | None = None  # None where they are not ones that we could write
