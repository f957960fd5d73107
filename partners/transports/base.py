"""What every transport offers. Each fault is an `OSError`."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol


@dataclass(frozen=True)
class Waiting:
    """A file in a mailbox. Two looks at a file that is still are equal."""

    name: str
    size: int
    modified: datetime


class Inbox(Protocol):
    def waiting(self) -> list[Waiting]: ...

    def read(self, name: str) -> bytes: ...

    def remove(self, name: str) -> None: ...


class Outbox(Protocol):
    """Delivery in two steps, so that a file appears whole and a crash can tell which step it got to."""

    def stage(self, name: str, content: bytes) -> None:
        """Write the file where the partner does not look, over any earlier attempt."""

    def is_staged(self, name: str) -> bool: ...

    def publish(self, name: str) -> None:
        """Rename the staged file into view."""
