"""What a partner sees on our SFTP server: its two folders, and nothing else.

An upload is written outside the mailbox, and moves in only when the partner has closed it without a fault.
"""

import errno
import logging
import os
import posixpath
import secrets
import stat
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, ParamSpec, TypeVar

from paramiko import ServerInterface, SFTPAttributes, SFTPHandle, SFTPServer, SFTPServerInterface
from paramiko.sftp import SFTP_FAILURE, SFTP_OK

from partners.transports.base import is_unfinished, reason
from partners.transports.folder import FROM_UTILITY, TO_UTILITY, HostedMailboxes, sync_folder
from partners.transports.hosting import Hosting

P = ParamSpec("P")
R = TypeVar("R")

_MEGABYTE = 1024 * 1024
_LONGEST_NAME = 200  # bytes
_FOLDERS = (FROM_UTILITY, TO_UTILITY)

log = logging.getLogger(__name__)


class Mailbox:
    """One partner's, shared by all its sessions."""

    def __init__(self, hosted: HostedMailboxes, partner: str, limits: Hosting) -> None:
        self.partner = partner
        self.root = hosted.folder(partner)
        self.staging = hosted.uploads
        self.limits = limits
        self.uploads: set[Upload] = set()
        self.lock = threading.Lock()
        self._bytes_waiting = 0

    def admit(self, upload: "Upload") -> None:
        with self.lock:
            waiting = self._measure()
            if waiting + len(self.uploads) >= self.limits.mailbox_files:
                raise OSError(
                    errno.EDQUOT, f"its mailbox holds the most files allowed, {self.limits.mailbox_files}"
                )
            self.uploads.add(upload)

    def check_room(self, upload: "Upload") -> None:
        if upload.size > self.limits.file_megabytes * _MEGABYTE:
            raise OSError(errno.EFBIG, f"it is over the limit of {self.limits.file_megabytes} MB")
        with self.lock:
            room = self.limits.mailbox_megabytes * _MEGABYTE - sum(each.size for each in self.uploads)
            if self._bytes_waiting > room:
                self._measure()  # some may have been collected since
            if self._bytes_waiting > room:
                raise OSError(
                    errno.EDQUOT, f"its mailbox is over the limit of {self.limits.mailbox_megabytes} MB"
                )

    def move_in(self, path: Path, name: str) -> str:
        """Its mailbox time is now, whatever the partner says. A file that waits under that name is kept too."""
        stem, suffix = posixpath.splitext(name)
        names = (name if n == 1 else f"{stem}-{n}{suffix}" for n in count(1))
        folder = self.root / TO_UTILITY
        with self.lock:
            free = name if is_unfinished(name) else next(n for n in names if not os.path.lexists(folder / n))
            os.utime(path, follow_symlinks=False)
            path.rename(folder / free)
            self._measure()
        sync_folder(folder)
        return free

    def _measure(self) -> int:
        files = _files_in(self.root / TO_UTILITY)
        self._bytes_waiting = sum(file.st_size or 0 for file in files)
        return len(files)


class Upload(SFTPHandle):
    def __init__(self, mailbox: Mailbox, name: str) -> None:
        super().__init__()
        self.size = 0
        self.fault: str | None = None
        self.ended = False
        self._mailbox, self._name, self._written = mailbox, name, 0
        self._path = mailbox.staging / secrets.token_hex(8)
        mailbox.staging.mkdir(parents=True, exist_ok=True)
        mailbox.admit(self)
        try:
            self._file: BinaryIO = self._path.open("xb")
        except OSError:
            self._leave()
            raise

    def write(self, offset: int, data: Any) -> int:
        if self.fault is None:
            try:
                self.size = max(self.size, offset + len(data))
                self._mailbox.check_room(self)
                self._file.seek(offset)
                self._written += self._file.write(data)
            except OSError as error:
                self.fault, self.size = reason(error), 0
        return SFTP_FAILURE if self.fault else SFTP_OK

    def stat(self) -> SFTPAttributes:
        attributes = _shown(os.fstat(self._file.fileno()))
        attributes.st_size = self.size
        return attributes

    def chattr(self, attr: SFTPAttributes) -> int:
        return SFTP_OK

    def close(self) -> None:
        """An error from here reaches the partner as a failed close."""
        facts = {"partner": self._mailbox.partner, "file": self._name, "bytes": self.size}
        try:
            if self.fault or self._written < self.size:
                raise OSError(self.fault or "part of it is missing: an upload cannot be resumed")
            self._file.flush()
            os.fsync(self._file.fileno())
            facts["file"] = self._mailbox.move_in(self._path, self._name)
            log.info("upload complete", extra=facts)
        except OSError as error:
            self.fault = reason(error)
            log.warning("upload discarded", extra=facts | {"error": self.fault})
            raise
        finally:
            self.ended = True
            with suppress(OSError):
                self._file.close()
            self._path.unlink(missing_ok=True)
            self._leave()

    def _leave(self) -> None:
        with self._mailbox.lock:
            self._mailbox.uploads.discard(self)


class _Download(SFTPHandle):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.readfile = os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb")

    def stat(self) -> SFTPAttributes:
        return _shown(os.fstat(self.readfile.fileno()))


def _answering(method: Callable[P, R]) -> Callable[P, R | int]:
    """An `OSError` becomes SFTP's code for it, which tells nothing of our paths."""

    @wraps(method)
    def answer(*args: P.args, **kwargs: P.kwargs) -> R | int:
        try:
            return method(*args, **kwargs)
        except OSError as error:
            return SFTPServer.convert_errno(error.errno or 0)

    return answer


class ServedFolders(SFTPServerInterface):
    """Whatever is not defined here, such as links and new folders, is refused as unsupported."""

    def __init__(self, server: ServerInterface, mailbox: Callable[[], Mailbox]) -> None:
        super().__init__(server)
        self._mailbox = mailbox()

    def canonicalize(self, path: str) -> str:
        return "/" + "/".join(_parts(path))

    @_answering
    def list_folder(self, path: str) -> list[SFTPAttributes]:
        parts = _parts(path)
        if not parts:
            return [_shown((self._mailbox.root / name).stat(), name) for name in _FOLDERS]
        if len(parts) > 1 or parts[0] not in _FOLDERS:
            raise FileNotFoundError(errno.ENOENT, path)
        return _files_in(self._mailbox.root / parts[0])

    @_answering
    def stat(self, path: str) -> SFTPAttributes:
        parts = _parts(path)
        if not parts or (len(parts) == 1 and parts[0] in _FOLDERS):
            return _shown(self._mailbox.root.joinpath(*parts).stat())
        return _shown(self._existing(path).lstat())

    lstat = stat

    @_answering
    def open(self, path: str, flags: int, attr: SFTPAttributes) -> SFTPHandle:
        if not flags & (os.O_WRONLY | os.O_RDWR):
            return _Download(self._existing(path))
        name = self._upload_name(path)
        try:
            return Upload(self._mailbox, name)
        except OSError as error:
            log.warning("upload refused", extra={"partner": self._mailbox.partner, "error": reason(error)})
            raise

    @_answering
    def remove(self, path: str) -> int:
        self._existing(path).unlink()
        return SFTP_OK

    @_answering
    def rename(self, oldpath: str, newpath: str) -> int:
        old, new = self._upload_name(oldpath), self._upload_name(newpath)
        if old != new:
            self._mailbox.move_in(self._existing(oldpath), new)
        return SFTP_OK

    posix_rename = rename

    def chattr(self, path: str, attr: SFTPAttributes) -> int:
        """Clients set times and modes, and stop if they may not. So they may, to no effect."""
        return SFTP_OK

    def _existing(self, path: str) -> Path:
        parts = _parts(path)
        if len(parts) == 2 and parts[0] in _FOLDERS and "\0" not in path:
            file = self._mailbox.root.joinpath(*parts)
            if stat.S_ISREG(file.lstat().st_mode):
                return file
        raise FileNotFoundError(errno.ENOENT, path)

    def _upload_name(self, path: str) -> str:
        match _parts(path):
            case [folder, name] if folder == TO_UTILITY and name.isprintable():
                if len(name.encode()) <= _LONGEST_NAME:
                    return name
        raise PermissionError(errno.EACCES, path)


def _parts(path: str) -> list[str]:
    return [part for part in posixpath.normpath(f"/{path}").split("/") if part]


def _files_in(folder: Path) -> list[SFTPAttributes]:
    files = []
    for path in sorted(folder.iterdir()):
        with suppress(FileNotFoundError):
            if path.name.isprintable() and stat.S_ISREG((status := path.lstat()).st_mode):
                files.append(_shown(status, path.name))
    return files


def _shown(status: os.stat_result, name: str | None = None) -> SFTPAttributes:
    attributes = SFTPAttributes.from_stat(status, name)
    attributes.st_uid = attributes.st_gid = 0
    attributes.st_mode = stat.S_IFDIR | 0o755 if stat.S_ISDIR(status.st_mode) else stat.S_IFREG | 0o644
    return attributes
