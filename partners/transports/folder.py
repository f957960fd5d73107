"""Mailboxes that are folders on this machine."""

import fcntl
import os
import secrets
import signal
import stat
import sys
from datetime import UTC, datetime
from pathlib import Path

from partners.transports.base import Inbox, Waiting

TO_UTILITY = "to-utility"
FROM_UTILITY = "from-utility"


class FolderInbox(Inbox):
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def listing(self) -> list[Waiting]:
        return [file for path in self._folder.iterdir() if (file := self._look(path.name))]

    def read(self, file: Waiting, most_bytes: int) -> bytes | None:
        flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
        with os.fdopen(os.open(self._folder / file.name, flags), "rb") as opened:
            if _is_being_written(opened.fileno()) or self._look(file.name) != file:
                return None
            content = opened.read(min(file.size, most_bytes) + 1)
        return content if len(content) == file.size and self._look(file.name) == file else None

    def remove(self, file: Waiting) -> None:
        if self._look(file.name) == file:
            (self._folder / file.name).unlink(missing_ok=True)

    def _look(self, name: str) -> Waiting | None:
        try:
            status = (self._folder / name).lstat()  # never through a link: it could be to another's file
        except FileNotFoundError:
            return None
        if stat.S_ISDIR(status.st_mode):
            return None
        modified = datetime.fromtimestamp(status.st_mtime, UTC)
        return Waiting(name, status.st_size, modified, stat.S_ISREG(status.st_mode))


class FolderOutbox:
    def __init__(self, folder: Path, staging: Path, mode: int = 0o666) -> None:
        self._folder = folder
        self._staging = staging
        self._mode = mode

    def place(self) -> str:
        """The name of a mark in the staging folder. A path would not do: two machines can have the same."""
        self._staging.mkdir(parents=True, exist_ok=True)
        mark = min(self._staging.glob(".place-*"), default=None)
        if mark is None:
            (mark := self._staging / f".place-{secrets.token_hex(8)}").touch()
        return mark.name

    def stage(self, name: str, content: bytes) -> None:
        self._staging.mkdir(parents=True, exist_ok=True)
        with open(self._staging / name, "wb", opener=lambda p, flags: os.open(p, flags, self._mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        sync_folder(self._staging)

    def is_staged(self, name: str) -> bool:
        return (self._staging / name).exists()

    def publish(self, name: str) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        (self._staging / name).rename(self._folder / name)
        sync_folder(self._folder)


class HostedMailboxes:
    """`mailboxes/<id>/to-utility` and `from-utility` in the home. Files are staged outside them."""

    def __init__(self, home: Path) -> None:
        self._root = home / "mailboxes"
        self._staging = home / "staging"
        self.uploads = self._staging / ".uploads"  # what partners are sending to our SFTP server just now

    def folder(self, owner: str) -> Path:
        return self._root / owner

    def make(self, owner: str) -> None:
        for folder in (TO_UTILITY, FROM_UTILITY):
            (self._root / owner / folder).mkdir(parents=True, exist_ok=True)

    def owners(self) -> list[str]:
        return sorted(folder.parent.name for folder in self._root.glob(f"*/{TO_UTILITY}") if folder.is_dir())

    def inbox(self, owner: str) -> FolderInbox:
        return FolderInbox(self._root / owner / TO_UTILITY)

    def outbox(self, owner: str) -> FolderOutbox:
        return FolderOutbox(self._root / owner / FROM_UTILITY, self._staging / owner)


def sync_folder(folder: Path) -> None:
    """Make a new name in it last through a loss of power."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _is_being_written(descriptor: int) -> bool:
    """Linux refuses a read lease on a file that anyone has open for writing.

    It tells only the file's owner, or a process with CAP_LEASE. Anyone else has stillness alone to go by.
    """
    if sys.platform != "linux":
        return False
    try:
        fcntl.fcntl(
            descriptor, fcntl.F_SETSIG, signal.SIGURG
        )  # a writer's arrival sends this, not a fatal SIGIO
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return not _is_on_a_share(descriptor)
    except OSError:
        return False
    return False


def _is_on_a_share(descriptor: int) -> bool:
    """On NFS and SMB a lease is refused in the same words, whether or not there is a writer."""
    device = os.fstat(descriptor).st_dev
    wanted = f"{os.major(device)}:{os.minor(device)}"
    try:
        mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    except OSError:
        return False
    return any(
        line.split()[2] == wanted and line.partition(" - ")[2].startswith(("nfs", "cifs", "smb"))
        for line in mounts
    )
