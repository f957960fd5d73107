"""Where paramiko's client does not work with servers in the field. These lean on its private methods."""

from contextlib import suppress
from typing import Any, cast

import paramiko
from paramiko.common import cMSG_SERVICE_REQUEST
from paramiko.sftp import CMD_CLOSE, CMD_HANDLE, CMD_NAME, CMD_OPENDIR, CMD_READDIR


class Transport(paramiko.Transport):
    """Asks for the sign-in service once. paramiko asks before each method, and Go's servers then hang up.

    Its own `ServiceRequestingTransport` does the same, but waits forever if the connection drops just then,
    can miss a quick answer, and cannot give a password by keyboard-interactive.
    """

    _has_asked = False

    def _send_message(self, data: paramiko.Message) -> None:
        if (packet := data.asbytes()).startswith(cMSG_SERVICE_REQUEST):
            if self._has_asked:
                handler: Any = self.auth_handler
                handler._parse_service_accept(paramiko.Message(packet[1:]))  # an acceptance repeats the name
                return
            self._has_asked = True
        super()._send_message(data)  # type: ignore[misc]


class Client(paramiko.SFTPClient):
    """Takes names that are not UTF-8, as Python does those on a disk. paramiko fails the whole listing."""

    def entries(self, folder: str) -> dict[str, paramiko.SFTPAttributes]:
        handle, found = self._ask(CMD_OPENDIR, self._adjust_cwd(folder), CMD_HANDLE).get_binary(), {}
        with suppress(EOFError):  # the end of the list, or of the connection: the close tells which
            while True:
                names = self._ask(CMD_READDIR, handle, CMD_NAME)
                for _ in range(names.get_int()):
                    name, _long_name = names.get_string().decode(errors="surrogateescape"), names.get_string()
                    found[name] = paramiko.SFTPAttributes._from_msg(names)  # type: ignore[attr-defined]
        self._request(CMD_CLOSE, handle)  # type: ignore[attr-defined]
        return found

    def finish(self, file: paramiko.SFTPFile) -> None:
        """Close it, and raise what goes wrong. paramiko's `close` hides a full disk and a lost connection."""
        paramiko.BufferedFile.close(file)
        self._request(CMD_CLOSE, file.handle)  # type: ignore[attr-defined]

    def _ask(self, request: int, subject: bytes, expected: int) -> paramiko.Message:
        kind, answer = self._request(request, subject)  # type: ignore[attr-defined]
        if kind != expected:
            raise paramiko.SFTPError("the server's answer is not SFTP")
        return cast(paramiko.Message, answer)

    def _adjust_cwd(self, path: str) -> bytes:
        return path.encode(errors="surrogateescape")
