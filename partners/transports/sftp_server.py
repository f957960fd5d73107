"""Our own SFTP server: keys only, no shell and no forwarding, with limits on sessions and on time."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import paramiko
from paramiko.common import (
    AUTH_FAILED,
    AUTH_SUCCESSFUL,
    OPEN_FAILED_ADMINISTRATIVELY_PROHIBITED,
    OPEN_SUCCEEDED,
)
from paramiko.sftp import CMD_OPEN, CMD_OPENDIR, SFTP_FAILURE

from partners.transports.folder import HostedMailboxes
from partners.transports.hosting import Hosting
from partners.transports.keys import fingerprint, new_private_key
from partners.transports.served_folders import Mailbox, ServedFolders, Upload
from partners.transports.ssh import load_key, public_line

_LOOK_SECONDS = 0.2
_MOST_SIGNING_IN = 200  # counted apart from the sessions, so that strangers cannot use those up
_MOST_SIGNING_IN_FROM_ONE_ADDRESS = 10
_MOST_CHANNELS = 4
_MOST_HANDLES = 32
_LONGEST_PACKET = 512 * 1024

log = logging.getLogger(__name__)


def host_keys(folder: Path) -> list[paramiko.PKey]:
    """Ed25519, and RSA for older clients. They are made when first asked for, and never replaced."""
    keys = []
    for kind in ("ed25519", "rsa"):
        path = folder / f"sftp_host_{kind}_key"
        if not path.exists():
            draft = path.with_name(f".{path.name}.{os.getpid()}")
            with open(draft, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(new_private_key(rsa=kind == "rsa"))
                file.flush()
                os.fsync(file.fileno())
            with suppress(FileExistsError):
                os.link(draft, path)
            draft.unlink()
        try:
            keys.append(load_key(path.read_text()))
        except ValueError as error:
            raise OSError(f"{path}: {error}") from None
    return keys


class SftpHost:
    """It listens from the moment it is made. `keys_of` gives a partner's public keys, as they now stand."""

    def __init__(
        self,
        limits: Hosting,
        hosted: HostedMailboxes,
        key_folder: Path,
        keys_of: Callable[[str], Collection[str]],
    ) -> None:
        self.limits, self.keys_of = limits, keys_of
        self._hosted = hosted
        self._keys = host_keys(key_folder)
        self._mailboxes: dict[str, Mailbox] = {}
        self._connections: list[_Connection] = []
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        family = socket.AF_INET6 if ":" in limits.host else socket.AF_INET
        self._listener = socket.create_server((limits.host, limits.port), family=family)
        self._listener.settimeout(_LOOK_SECONDS)
        self._thread = threading.Thread(target=self._listen, name="sftp", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Uploads that are under way are cut off, and their senders know it."""
        self._stopping.set()
        self._thread.join()
        self._listener.close()
        for connection in self._connections:
            connection.transport.close()

    def admit(self, connection: "_Connection", partner: str) -> bool:
        with self._lock:
            others = [c.mailbox.partner for c in self._connections if c.mailbox and c.transport.is_active()]
            if (
                len(others) >= self.limits.sessions
                or others.count(partner) >= self.limits.sessions_per_partner
            ):
                return False
            connection.mailbox = self._mailboxes.setdefault(
                partner, Mailbox(self._hosted, partner, self.limits)
            )
            return True

    def _listen(self) -> None:
        while not self._stopping.is_set():
            try:
                self._welcome(*self._listener.accept())
            except TimeoutError:
                pass
            except Exception:  # out of descriptors or threads, say: the next caller may fare better
                log.exception("sftp connection failed")
                self._stopping.wait(_LOOK_SECONDS)
            for connection in self._connections:
                if connection.is_overdue():
                    connection.transport.close()
            self._connections = [each for each in self._connections if each.transport.is_active()]

    def _welcome(self, caller: socket.socket, address: tuple[Any, ...]) -> None:
        waiting = [
            each.address for each in self._connections if not each.mailbox and each.transport.is_active()
        ]
        if len(waiting) >= _MOST_SIGNING_IN or waiting.count(address[0]) >= _MOST_SIGNING_IN_FROM_ONE_ADDRESS:
            caller.close()
            return
        caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        transport = paramiko.Transport(caller)
        connection = _Connection(self, transport, address[0])
        for key in self._keys:
            transport.add_server_key(key)
        transport.set_subsystem_handler("sftp", _Subsystem, ServedFolders, lambda: connection.mailbox)
        self._connections.append(connection)
        transport.start_server(threading.Event(), connection)


class _Connection(paramiko.ServerInterface):
    """paramiko refuses all that is not allowed here."""

    def __init__(self, host: SftpHost, transport: paramiko.Transport, address: str) -> None:
        self.transport, self.address = transport, address
        self.mailbox: Mailbox | None = None
        self.active_at = time.monotonic()
        self._host = host
        self._channels: list[paramiko.Channel] = []

    def is_overdue(self) -> bool:
        limits = self._host.limits
        return time.monotonic() - self.active_at > (
            limits.idle_seconds if self.mailbox else limits.sign_in_seconds
        )

    def get_allowed_auths(self, username: str) -> str:
        return "publickey"

    def check_auth_publickey(self, username: str, key: paramiko.PKey) -> int:
        """paramiko checks the signature after this, so nothing may be granted yet."""
        if public_line(key) in self._host.keys_of(username):
            return AUTH_SUCCESSFUL
        facts = {"user": username[:50], "address": self.address, "fingerprint": fingerprint(public_line(key))}
        log.info("sftp key refused", extra=facts)
        return AUTH_FAILED

    def check_channel_request(self, kind: str, chanid: int) -> int:
        while channel := self.transport.accept(0):
            self._channels.append(channel)
        self._channels = [each for each in self._channels if not each.closed]
        partner = self.transport.get_username() if self.transport.is_authenticated() else None
        if kind != "session" or not partner or len(self._channels) >= _MOST_CHANNELS:
            return OPEN_FAILED_ADMINISTRATIVELY_PROHIBITED
        if not (self.mailbox or self._host.admit(self, partner)):
            log.warning("sftp session limit reached", extra={"partner": partner, "address": self.address})
            return OPEN_FAILED_ADMINISTRATIVELY_PROHIBITED
        log.info("sftp session", extra={"partner": partner, "address": self.address})
        self.active_at = time.monotonic()
        return OPEN_SUCCEEDED


class _Request(paramiko.Message):
    def get_text(self) -> str:
        """Older clients name files in Latin-1, and paramiko would fail the request."""
        name = self.get_string()
        try:
            return name.decode()
        except UnicodeDecodeError:
            return name.decode("latin-1")


class _Subsystem(paramiko.SFTPServer):
    """paramiko's server, with the limits that it lacks."""

    file_table: dict[bytes, paramiko.SFTPHandle]
    folder_table: dict[bytes, paramiko.SFTPHandle]

    def finish_subsystem(self) -> None:
        """paramiko closes what a lost connection left open, which would pass half a file off as whole."""
        for handle in self.file_table.values():
            if isinstance(handle, Upload):
                handle.fault = "the connection ended before the file did"
            with suppress(OSError):
                handle.close()
        with suppress(OSError, EOFError):  # without one, `scp` reports a failure
            self.sock.send_exit_status(1 if self.file_table else 0)  # type: ignore[union-attr]
        self.file_table = {}
        with suppress(OSError, EOFError):
            super().finish_subsystem()

    def _process(self, kind: int, request: int, message: paramiko.Message) -> None:
        self.get_server().active_at = time.monotonic()  # type: ignore[attr-defined]
        if kind in (CMD_OPEN, CMD_OPENDIR) and len(self.file_table) + len(self.folder_table) >= _MOST_HANDLES:
            self._send_status(request, SFTP_FAILURE, "too many files are open")  # type: ignore[attr-defined]
            return
        try:
            super()._process(kind, request, _Request(message.get_remainder()))  # type: ignore[misc]
        except OSError:  # an upload that failed at its close: say why, and let go of its handle
            ended = {
                key: each for key, each in self.file_table.items() if isinstance(each, Upload) and each.ended
            }
            for key in ended:
                del self.file_table[key]
            why = next((each.fault for each in ended.values()), None)
            self._send_status(request, SFTP_FAILURE, why)  # type: ignore[attr-defined]

    def _read_all(self, size: int) -> bytes:
        if size > _LONGEST_PACKET:
            raise EOFError
        return super()._read_all(size)  # type: ignore[misc, no-any-return]
