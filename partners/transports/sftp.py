"""A mailbox on someone else's SFTP server. It asks as little of the server as it can."""

import posixpath
import secrets
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial

import paramiko

from partners.credentials import Credentials
from partners.transports.base import NO_TIME, Inbox, UnreachableError, Waiting, reason
from partners.transports.config import SftpServer
from partners.transports.paramiko_fixes import Client
from partners.transports.ssh import Session, cut_off_after

_PACKET = 32768  # the most that every server must take at once
_SLOWEST_BYTES_A_SECOND = 20_000
_MOST_WAITS = 4  # time-outs that one operation may add up to, apart from its transfer


class SftpMailbox(Inbox):
    """An `Inbox` and an `Outbox`. It connects when first used, and once cut off it fails at once."""

    def __init__(
        self, server: SftpServer, credentials: Credentials, passed: Callable[[str], None] = lambda stage: None
    ) -> None:
        self.server = server
        self._connect = partial(Session, server, credentials, passed)
        self._session: Session | None = None
        self._fault: str | None = None  # in words: an exception would keep its frames, and a file with them
        self._as_stat_has_it: dict[Waiting, Waiting] = {}  # where `stat` and the listing disagree

    def close(self) -> None:
        if self._session:
            self._session.close()

    def listing(self) -> list[Waiting]:
        folder = self.server.collect_from
        entries = {name: self._followed(name, status) for name, status in self._list(folder).items()}
        return [
            _waiting(name, status)
            for name, status in entries.items()
            if not stat.S_ISDIR(status.st_mode or 0) and name not in (".", "..") and "/" not in name
        ]

    def read(self, file: Waiting, most_bytes: int) -> bytes | None:
        """Some servers give a file only once. So what was read is kept, unless it is short or plainly growing."""
        path, content = posixpath.join(self.server.collect_from, file.name), bytearray()
        if self._has_changed(path, file):
            return None
        size = self._as_stat_has_it.get(file, file).size
        with self._asking(f"read {path}", size or most_bytes) as client:
            remote = client.open(path, "rb")
            while len(content) <= most_bytes and (packet := remote.read(_PACKET)):
                content += packet
        try:
            with self._asking(f"read {path}") as client:
                client.finish(remote)
        except OSError as error:  # paramiko gives a reset connection as the end of the file
            if isinstance(error, UnreachableError) and not 0 < size == len(content):
                raise
        with suppress(OSError):
            if self._has_changed(path, file):
                return None
        if len(content) < min(size, most_bytes):
            raise OSError(f"only {len(content):,} of its {size:,} bytes came")
        return bytes(content)

    def remove(self, file: Waiting) -> None:
        server, path = self.server, posixpath.join(self.server.collect_from, file.name)
        if server.after_collecting == "leave" or self._has_changed(path, file):
            return
        if not server.move_to:
            with suppress(FileNotFoundError), self._asking(f"delete {path}") as client:
                client.remove(path)
            return
        target = posixpath.join(server.move_to, file.name)
        if self._look(target):
            target += f".{secrets.token_hex(4)}"
        self._rename(path, target)

    def place(self) -> str:
        return f"{self.server.address}/{self._staged('')}"

    def stage(self, name: str, content: bytes) -> None:
        self._upload(self._staged(name), content)

    def is_staged(self, name: str) -> bool:
        if self.server.upload == "direct":
            return False
        try:
            return self._stat(self._staged(name)) is not None
        except UnreachableError:
            raise
        except OSError:  # a listing would not do: some leave out hidden names
            return True

    def publish(self, name: str) -> None:
        """Nothing is asked of the file afterwards: the server may have taken it already."""
        if self.server.upload == "direct":
            return
        staged, target = self._staged(name), posixpath.join(self.server.deliver_to, name)
        try:
            self._rename(staged, target)
        except UnreachableError:
            raise
        except OSError:
            ours, there = self._look(staged), self._look(target)
            if not (ours and there and ours.st_size == there.st_size):
                raise
            with self._asking(
                f"delete {staged}"
            ) as client:  # it was published before: names are never reused
                client.remove(staged)

    def try_delivering(self) -> None:
        """Write, rename and delete an empty file under hidden names."""
        name = f".connection-test-{secrets.token_hex(4)}.part"
        if self.server.upload == "direct":  # anything written would be taken for a real file
            if self._look(self.server.deliver_to) is None:
                raise OSError(
                    f"could not find {self.server.deliver_to} on {self.server.host}:{self.server.port}"
                )
            return
        self.stage(name, b"")
        try:
            self.publish(name)
        finally:
            for path in (self._staged(name), posixpath.join(self.server.deliver_to, name)):
                with suppress(OSError), self._asking(f"delete {path}") as client:
                    client.remove(path)

    def _staged(self, name: str) -> str:
        server = self.server
        if server.upload == "direct":
            return posixpath.join(server.deliver_to, name)
        return posixpath.join(server.stage_in or server.deliver_to, f".{name}.part")

    def _upload(self, path: str, content: bytes) -> None:
        """paramiko drops the answers to pipelined writes, and with them a full disk or a cut."""
        with self._asking(f"write {path}", len(content)) as client:
            remote = client.open(path, "wb", bufsize=0)
            for at in range(0, len(content), _PACKET):
                remote.set_pipelined(at + _PACKET < len(content))  # the last write awaits every answer
                remote.write(content[at : at + _PACKET])
            client.finish(remote)

    def _rename(self, path: str, target: str) -> None:
        """The plain rename, which every server has. A file that is gone has been taken by the server."""
        try:
            with self._asking(f"rename {path} to {target}") as client:
                client.rename(path, target)
        except UnreachableError:
            raise
        except OSError as error:
            # Within one folder, only the file can be what is missing. That serves where we may not look.
            one_folder = posixpath.dirname(path) == posixpath.dirname(target)
            if not (isinstance(error, FileNotFoundError) and one_folder) and self._look(path):
                raise

    def _has_changed(self, path: str, file: Waiting) -> bool:
        """Like is compared with like: on some servers, `stat` and the listing never agree."""
        try:
            status = self._look(path)
            if status is None or not _differ(
                now := _waiting(file.name, status), self._as_stat_has_it.get(file, file)
            ):
                return False
            if file in self._as_stat_has_it or file not in self.listing():
                return True
        except UnreachableError:
            raise
        except OSError:  # a server that will not say is not taken to mean a change
            return False
        self._as_stat_has_it[file] = now
        return False

    def _followed(self, name: str, status: paramiko.SFTPAttributes) -> paramiko.SFTPAttributes:
        """A listing describes a link itself. If the server will not say what it leads to, reading it will."""
        if not stat.S_ISLNK(status.st_mode or 0):
            return status
        try:
            return self._stat(posixpath.join(self.server.collect_from, name)) or status
        except UnreachableError:
            raise
        except OSError:
            status.st_mode = status.st_size = None
            return status

    def _look(self, path: str) -> paramiko.SFTPAttributes | None:
        try:
            return self._stat(path)
        except UnreachableError:
            raise
        except OSError:  # some servers deny `stat`, and some say only "failure" of a file that is not there
            folder, name = posixpath.split(path)
            status = self._list(folder or ".").get(name)
            return status and self._followed(name, status)

    def _stat(self, path: str) -> paramiko.SFTPAttributes | None:
        with suppress(FileNotFoundError), self._asking(f"look for {path}") as client:
            return client.stat(path)
        return None

    def _list(self, folder: str) -> dict[str, paramiko.SFTPAttributes]:
        with self._asking(f"list {folder}") as client:
            return client.entries(folder)

    @contextmanager
    def _asking(self, what: str, size: int = 0) -> Iterator[Client]:
        session, seconds = self._open(), self.server.timeout_seconds
        where = f"{self.server.host}:{self.server.port}"
        with cut_off_after(_MOST_WAITS * seconds + size / _SLOWEST_BYTES_A_SECOND, session.socket) as expired:
            try:
                yield session.client
            except UnicodeDecodeError:
                raise OSError(f"could not {what} on {where}: its answer is not UTF-8") from None
            except (OSError, EOFError, paramiko.SSHException, paramiko.SFTPError) as error:
                late = isinstance(error, TimeoutError) or expired.is_set()
                if isinstance(error, OSError) and not late and session.is_open():
                    raise OSError(error.errno, f"could not {what} on {where}: {reason(error)}") from None
                why = f"timed out after {seconds:g} seconds" if late else "the connection was lost"
                self._fault = f"could not {what} on {where}: {why}"
                session.close()
                raise UnreachableError(self._fault) from None

    def _open(self) -> Session:
        if self._fault:
            raise UnreachableError(self._fault)
        try:
            self._session = self._session or self._connect()
        except UnreachableError as error:
            self._fault = reason(error)
            raise
        return self._session


def _waiting(name: str, status: paramiko.SFTPAttributes) -> Waiting:
    modified = datetime.fromtimestamp(status.st_mtime or 0, UTC)
    return Waiting(name, status.st_size or 0, modified, stat.S_IFMT(status.st_mode or 0) in (0, stat.S_IFREG))


def _differ(one: Waiting, other: Waiting) -> bool:
    """A fact that a server leaves out is not taken to mean a change."""
    resized = one.size != other.size and 0 not in (one.size, other.size)
    return resized or (one.modified != other.modified and NO_TIME not in (one.modified, other.modified))
