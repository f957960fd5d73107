"""A mailbox on someone else's SFTP server. It asks as little of the server as it can."""

import posixpath
import secrets
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial

import paramiko
from paramiko.sftp import CMD_CLOSE

from partners.credentials import Credentials
from partners.transports.base import NO_TIME, UnreachableError, Waiting, is_unfinished, reason
from partners.transports.config import SftpServer
from partners.transports.ssh import Session, cut_off_after

_PACKET = 32768  # the most that every server must take at once
_SLOWEST_BYTES_A_SECOND = 20_000
_MOST_WAITS = 4  # time-outs that one operation may add up to, apart from its transfer


class SftpMailbox:
    """An `Inbox` and an `Outbox`. It connects when first used, and once cut off it fails at once."""

    def __init__(
        self, server: SftpServer, credentials: Credentials, passed: Callable[[str], None] = lambda stage: None
    ) -> None:
        self.server = server
        self._connect = partial(Session, server, credentials, passed)
        self._session: Session | None = None
        self._fault: UnreachableError | None = None

    def close(self) -> None:
        if self._session:
            self._session.close()

    def waiting(self) -> list[Waiting]:
        folder = self.server.collect_from
        with self._asking(f"list {folder}") as client:
            entries = client.listdir_attr(folder)
        return [
            _waiting(entry.filename, entry)
            for entry in entries
            if stat.S_IFMT(entry.st_mode or 0) in (0, stat.S_IFREG)
            and not is_unfinished(entry.filename)
            and "/" not in entry.filename
        ]

    def read(self, file: Waiting, most_bytes: int) -> bytes | None:
        """Some servers give a file only once. So what was read is kept, unless the file is plainly growing."""
        path, content = posixpath.join(self.server.collect_from, file.name), bytearray()
        if self._has_changed(path, file):
            return None
        with self._asking(f"read {path}", file.size or most_bytes) as client:
            remote = client.open(path, "rb")
            while len(content) <= most_bytes and (packet := remote.read(_PACKET)):
                content += packet
            with suppress(OSError, EOFError, paramiko.SSHException):
                remote.close()
        with suppress(OSError):
            if self._has_changed(path, file):
                return None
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
        return self.server.upload == "rename" and self._look(self._staged(name)) is not None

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
            with self._asking(f"find {self.server.deliver_to}") as client:
                client.stat(self.server.deliver_to)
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
        """paramiko drops the answers to pipelined writes and to `close`, and with them a full disk or a cut."""
        with self._asking(f"write {path}", len(content)) as client:
            remote = client.open(path, "wb", bufsize=0)
            for at in range(0, len(content), _PACKET):
                remote.set_pipelined(at + _PACKET < len(content))  # the last write awaits every answer
                remote.write(content[at : at + _PACKET])
            paramiko.BufferedFile.close(remote)
            client._request(CMD_CLOSE, remote.handle)  # type: ignore[attr-defined]

    def _rename(self, path: str, target: str) -> None:
        """The plain rename, which every server has. A file that is gone has been taken by the server."""
        try:
            with self._asking(f"rename {path} to {target}") as client:
                client.rename(path, target)
        except UnreachableError:
            raise
        except OSError:
            if self._look(path):
                raise

    def _has_changed(self, path: str, file: Waiting) -> bool:
        """A server that will not say, or leaves a fact out, is not taken to mean a change."""
        try:
            status = self._look(path)
        except UnreachableError:
            raise
        except OSError:
            return False
        now = _waiting(file.name, status) if status else file
        resized = now.size != file.size and 0 not in (now.size, file.size)
        touched = now.modified != file.modified and NO_TIME not in (now.modified, file.modified)
        return resized or touched

    def _look(self, path: str) -> paramiko.SFTPAttributes | None:
        try:
            with self._asking(f"look for {path}") as client:
                return client.stat(path)
        except FileNotFoundError:
            return None
        except (UnreachableError, PermissionError):
            raise
        except OSError:  # some servers say no more than "failure" of a file that is not there
            folder, name = posixpath.split(path)
            with self._asking(f"list {folder}") as client:
                return next((each for each in client.listdir_attr(folder) if each.filename == name), None)

    @contextmanager
    def _asking(self, what: str, size: int = 0) -> Iterator[paramiko.SFTPClient]:
        session, seconds = self._open(), self.server.timeout_seconds
        where = f"{self.server.host}:{self.server.port}"
        with cut_off_after(_MOST_WAITS * seconds + size / _SLOWEST_BYTES_A_SECOND, session.socket) as expired:
            try:
                yield session.client
            except UnicodeDecodeError:
                raise OSError(f"could not {what} on {where}: a name there is not UTF-8") from None
            except (OSError, EOFError, paramiko.SSHException, paramiko.SFTPError) as error:
                late = isinstance(error, TimeoutError) or expired.is_set()
                if isinstance(error, OSError) and not late and session.is_open():
                    raise OSError(error.errno, f"could not {what} on {where}: {reason(error)}") from None
                why = f"timed out after {seconds:g} seconds" if late else "the connection was lost"
                self._fault = UnreachableError(f"could not {what} on {where}: {why}")
                session.close()
                raise self._fault from None

    def _open(self) -> Session:
        if self._fault:
            raise self._fault
        try:
            self._session = self._session or self._connect()
        except UnreachableError as error:
            self._fault = error
            raise
        return self._session


def _waiting(name: str, status: paramiko.SFTPAttributes) -> Waiting:
    return Waiting(name, status.st_size or 0, datetime.fromtimestamp(status.st_mtime or 0, UTC))
