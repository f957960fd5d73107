"""Mailboxes that are folders on this machine."""

import os
import stat
from datetime import UTC, datetime
from pathlib import Path

from partners.transports.base import Waiting

TO_UTILITY = "to-utility"
FROM_UTILITY = "from-utility"

# Names that SFTP clients give a file while they are still writing it.
_UNFINISHED = (".part", ".filepart", ".partial", ".tmp")


def is_unfinished(name: str) -> bool:
    return name.startswith(".") or name.lower().endswith(_UNFINISHED)


class FolderInbox:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def waiting(self) -> list[Waiting]:
        found = []
        for path in self._folder.iterdir():
            try:
                status = path.lstat()  # never through a link: it could point at another partner's file
            except FileNotFoundError:
                continue
            if stat.S_ISREG(status.st_mode) and not is_unfinished(path.name):
                found.append(Waiting(path.name, status.st_size, datetime.fromtimestamp(status.st_mtime, UTC)))
        return found

    def read(self, name: str) -> bytes:
        with open(
            self._folder / name, "rb", opener=lambda p, flags: os.open(p, flags | os.O_NOFOLLOW)
        ) as file:
            return file.read()

    def remove(self, name: str) -> None:
        (self._folder / name).unlink(missing_ok=True)


class FolderOutbox:
    def __init__(self, folder: Path, staging: Path, mode: int = 0o666) -> None:
        self._folder = folder
        self._staging = staging
        self._mode = mode

    def stage(self, name: str, content: bytes) -> None:
        self._staging.mkdir(parents=True, exist_ok=True)
        with open(self._staging / name, "wb", opener=lambda p, flags: os.open(p, flags, self._mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _sync(self._staging)

    def is_staged(self, name: str) -> bool:
        return (self._staging / name).exists()

    def publish(self, name: str) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        (self._staging / name).rename(self._folder / name)
        _sync(self._folder)


class HostedMailboxes:
    """`mailboxes/<id>/to-utility` and `from-utility` in the home. Files are staged outside them."""

    def __init__(self, home: Path) -> None:
        self._root = home / "mailboxes"
        self._staging = home / "staging"

    def make(self, owner: str) -> None:
        for folder in (TO_UTILITY, FROM_UTILITY):
            (self._root / owner / folder).mkdir(parents=True, exist_ok=True)

    def owners(self) -> list[str]:
        return sorted(folder.parent.name for folder in self._root.glob(f"*/{TO_UTILITY}") if folder.is_dir())

    def inbox(self, owner: str) -> FolderInbox:
        return FolderInbox(self._root / owner / TO_UTILITY)

    def outbox(self, owner: str) -> FolderOutbox:
        return FolderOutbox(self._root / owner / FROM_UTILITY, self._staging / owner)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
