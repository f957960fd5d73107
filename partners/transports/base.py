"""What every transport offers. Each fault is an `OSError`."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Protocol

NO_TIME = datetime.fromtimestamp(0, UTC)

# Names that SFTP clients give a file while they are still writing it.
_UNFINISHED = (".part", ".filepart", ".partial", ".tmp")


class UnreachableError(OSError):
    """The fault is the whole mailbox's, not one file's."""


@dataclass(frozen=True)
class Waiting:
    """A file in a mailbox. Two looks at a file that is still are equal."""

    name: str
    size: int  # 0 where a server does not say
    modified: datetime  # `NO_TIME` where a server does not say
    is_plain: bool = True  # not a pipe, a device, or a link that is not followed

    @property
    def why_left(self) -> str | None:
        """Why it is never taken, however long it is still."""
        if is_unfinished(self.name):
            return "its name marks it as hidden or unfinished"
        return None if self.is_plain else "it is a link or a special file"


def is_unfinished(name: str) -> bool:
    return name.startswith(".") or name.lower().endswith(_UNFINISHED)


def reason(error: OSError) -> str:
    return error.strerror or str(error) or type(error).__name__


class Inbox(Protocol):
    def listing(self) -> list[Waiting]:
        """All that is there, except folders."""

    def waiting(self) -> list[Waiting]:
        return [file for file in self.listing() if not file.why_left]

    def read(self, file: Waiting, most_bytes: int) -> bytes | None:
        """None if it has changed since it was seen: someone is still writing it."""

    def remove(self, file: Waiting) -> None:
        """Unless another file has taken its name since."""


class Outbox(Protocol):
    """Delivery in two steps, so that a file appears whole and a crash can tell which step it got to."""

    def place(self) -> str:
        """Names where files are staged. That a file is gone from one place says nothing about another."""

    def stage(self, name: str, content: bytes) -> None:
        """Write the file where the partner does not look, over any earlier attempt."""

    def is_staged(self, name: str) -> bool:
        """True also if it cannot be known: `publish` then finds out."""

    def publish(self, name: str) -> None:
        """Rename the staged file into view."""
