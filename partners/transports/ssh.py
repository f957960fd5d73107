"""Reaching an SFTP server: the connection, its pinned host key, and signing in."""

import io
import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import paramiko
from paramiko.ssh_exception import IncompatiblePeer

from partners.credentials import Credentials
from partners.transports.base import UnreachableError, reason
from partners.transports.config import SftpServer
from partners.transports.keys import fingerprint
from partners.transports.paramiko_fixes import Client, Transport

# paramiko logs a traceback for every fault that it also raises.
logging.getLogger("paramiko").addHandler(logging.NullHandler())

_ALGORITHMS = {
    "ssh-ed25519": ("ssh-ed25519",),
    "ecdsa-sha2-nistp256": ("ecdsa-sha2-nistp256",),
    "ecdsa-sha2-nistp384": ("ecdsa-sha2-nistp384",),
    "ecdsa-sha2-nistp521": ("ecdsa-sha2-nistp521",),
    "ssh-rsa": ("rsa-sha2-512", "rsa-sha2-256"),
}


def load_key(private_key: str) -> paramiko.PKey:
    for kind in (paramiko.Ed25519Key, paramiko.ECDSAKey, paramiko.RSAKey):
        with suppress(paramiko.SSHException):
            return kind.from_private_key(io.StringIO(private_key))
    raise ValueError("it is not an Ed25519, ECDSA or RSA private key")


def public_line(key: paramiko.PKey) -> str:
    return f"{key.get_name()} {key.get_base64()}"


@contextmanager
def cut_off_after(seconds: float, connection: socket.socket) -> Iterator[threading.Event]:
    """Cut the connection if the block takes longer: not every wait inside paramiko has a time-out of its own."""
    expired = threading.Event()

    def cut() -> None:
        expired.set()
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)

    timer = threading.Timer(seconds, cut)
    timer.daemon = True
    timer.start()
    try:
        yield expired
    finally:
        timer.cancel()


class Session:
    """A signed-in SFTP session. `passed` hears of each stage that it gets through."""

    def __init__(
        self, server: SftpServer, credentials: Credentials, passed: Callable[[str], None] = lambda stage: None
    ) -> None:
        self._server = server
        self._where = f"{server.host}:{server.port}"
        self._passed = passed
        self._find_pinned_key()
        try:
            self._sign_in(credentials)
            with self._stage("start SFTP"):
                client = Client.from_transport(self._transport)
            if client is None or (channel := client.get_channel()) is None:
                raise UnreachableError(f"{self._where} does not offer SFTP")
        except BaseException:
            self.close()
            raise
        channel.settimeout(server.timeout_seconds)
        self.client = client

    def is_open(self) -> bool:
        channel = self.client.get_channel()
        return self._transport.is_active() and channel is not None and not channel.closed

    def close(self) -> None:
        self._transport.close()
        self.socket.close()

    def _find_pinned_key(self) -> None:
        """A server shows one of its keys in each handshake, so each type is asked for until one is pinned."""
        pins = self._server.host_keys
        types = sorted(_ALGORITHMS, key=lambda name: not any(pin.startswith(name) for pin in pins))
        shown: list[str] = []
        while types and (key := self._shake_hands(types, shown)):
            seen = fingerprint(public_line(key))
            if seen in map(fingerprint, pins):
                self._passed(f"its {key.get_name()} host key is the pinned one")
                return
            self.close()
            shown.append(f"{key.get_name()} {seen}")
            types.remove(key.get_name())
        fault = (
            f"the host key of {self._where} has changed: pinned is {' and '.join(map(fingerprint, pins))}"
            if pins
            else f"no host key is pinned for {self._where}"
        )
        raise UnreachableError(
            f"{fault}; it shows {' and '.join(shown)}. Confirm one with its owner, then put it in host_keys"
        )

    def _shake_hands(self, types: list[str], shown: list[str]) -> paramiko.PKey | None:
        """None if the server has no further key to show."""
        server = self._server
        try:
            self.socket = socket.create_connection((server.host, server.port), server.timeout_seconds)
        except OSError as error:
            raise UnreachableError(f"cannot connect to {self._where}: {reason(error)}") from None
        if not shown:
            self._passed(f"connected to {self._where}")
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._transport = Transport(self.socket)
        self._transport.banner_timeout = self._transport.handshake_timeout = server.timeout_seconds
        self._transport.auth_timeout = self._transport.channel_timeout = server.timeout_seconds
        self._transport.get_security_options().key_types = [a for name in types for a in _ALGORITHMS[name]]
        try:
            with self._stage("speak SSH"):
                self._transport.start_client()
                return self._transport.get_remote_server_key()
        except UnreachableError as error:
            self.close()
            if not shown:
                raise
            if isinstance(error.__context__, IncompatiblePeer):
                return None
            raise UnreachableError(f"{error}, after it had shown {shown[0]}, which is not pinned") from None

    def _sign_in(self, credentials: Credentials) -> None:
        """Some servers want both the key and the password."""
        user, transport, tried = self._server.username, self._transport, []
        with self._stage("let us sign in"):
            if credentials.private_key:
                tried.append("key")
                with suppress(paramiko.AuthenticationException):
                    transport.auth_publickey(user, load_key(credentials.private_key))
            if credentials.password and not transport.is_authenticated():
                tried.append("password")
                with suppress(paramiko.AuthenticationException):
                    transport.auth_password(user, credentials.password)
        if not tried:
            raise UnreachableError(
                f"no key or password is stored for {self._server.address}; "
                "store one with `connection key` or `connection password`"
            )
        if not transport.is_authenticated():
            raise UnreachableError(f"{self._where} rejected the {' and the '.join(tried)} of user {user}")
        self._passed(f"signed in as {user}")

    @contextmanager
    def _stage(self, doing: str) -> Iterator[None]:
        seconds = self._server.timeout_seconds
        late = f"{self._where} did not {doing} within {seconds:g} seconds"
        with cut_off_after(seconds, self.socket) as expired:
            try:
                yield
            except (paramiko.SSHException, paramiko.SFTPError, EOFError, OSError) as error:
                why = str(error) or "it closed the connection"
                raise UnreachableError(
                    late if expired.is_set() else f"{self._where} did not {doing}: {why}"
                ) from None
        if expired.is_set():
            raise UnreachableError(late)
