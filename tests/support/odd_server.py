"""An SFTP server with the habits of VANs and file-transfer products, which OpenSSH cannot be given."""

import os
import socket
import threading
from contextlib import suppress

import paramiko
from paramiko.common import AUTH_FAILED, AUTH_PARTIALLY_SUCCESSFUL, AUTH_SUCCESSFUL, OPEN_SUCCEEDED
from paramiko.sftp import SFTP_FAILURE, SFTP_NO_SUCH_FILE, SFTP_OK

from partners.transports.keys import new_private_key
from partners.transports.ssh import load_key, public_line

PASSWORD = "correct horse, sample staple"


class OddServer:
    """`taken` is each file that it has taken out of `from-utility`, as (name, bytes)."""

    def __init__(self, folder, *habits):
        self.folder, self.habits, self.taken, self.given, self.passwords_heard = (
            folder,
            set(habits),
            [],
            [],
            [],
        )
        self.released = threading.Event()
        self._key = load_key(new_private_key())
        self.host_key = public_line(self._key)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self.released.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def take(self, path):
        self.taken.append((path.name, path.read_bytes()))
        path.unlink()

    def _accept(self):
        with suppress(OSError):
            while True:
                caller = self._listener.accept()[0]
                caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                transport = paramiko.Transport(caller)
                transport.add_server_key(self._key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, _Files, self)
                transport.start_server(threading.Event(), _Door(self))


class _Door(paramiko.ServerInterface):
    def __init__(self, odd):
        self._odd, self._has_key = odd, False

    def get_allowed_auths(self, username):
        return "password,publickey"

    def check_auth_publickey(self, username, key):
        self._has_key = "wants key and password" in self._odd.habits
        return AUTH_PARTIALLY_SUCCESSFUL if self._has_key else AUTH_FAILED

    def check_auth_password(self, username, password):
        self._odd.passwords_heard.append(password)
        lacks_key = "wants key and password" in self._odd.habits and not self._has_key
        return AUTH_SUCCESSFUL if password == PASSWORD and not lacks_key else AUTH_FAILED

    def check_channel_request(self, kind, chanid):
        return OPEN_SUCCEEDED


class _Handle(paramiko.SFTPHandle):
    def __init__(self, odd, path, writing):
        super().__init__()
        self._odd, self._path, self._writing = odd, path, writing
        self.readfile = self.writefile = path.open("wb" if writing else "rb")

    def read(self, offset, length):
        if "stalls in a read" in self._odd.habits:
            self._odd.released.wait()
        if "ends a file early" in self._odd.habits and offset:
            return b""
        return super().read(offset, 200 if "ends a file early" in self._odd.habits else length)

    def write(self, offset, data):
        if "fails one write" in self._odd.habits and offset == 0:
            return SFTP_FAILURE
        return super().write(offset, data)

    def close(self):
        super().close()
        habits = self._odd.habits
        if self._writing and "fails the close" in habits and self._path.exists():
            self._path.unlink()
            raise OSError("no room")
        if self._writing and "takes any file as it is closed" in habits:
            self._odd.take(self._path)
        if not self._writing and "deletes what is read" in habits:
            self._path.unlink()


class _Files(paramiko.SFTPServerInterface):
    def __init__(self, server, odd):
        self._odd = odd

    def list_folder(self, path):
        return [self._facts(each) for each in (self._odd.folder / path).iterdir()]

    def stat(self, path):
        file = self._odd.folder / path
        if "has no stat" in self._odd.habits:
            return SFTP_FAILURE
        if not file.exists():
            return SFTP_NO_SUCH_FILE
        facts = self._facts(file)
        if "tells another time in stat" in self._odd.habits:
            facts.st_mtime += 3600
        return facts

    def open(self, path, flags, attr):
        writing = bool(flags & (os.O_WRONLY | os.O_RDWR))
        if not writing:
            if "gives a file once" in self._odd.habits and path in self._odd.given:
                return SFTP_FAILURE
            self._odd.given.append(path)
        return _Handle(self._odd, self._odd.folder / path, writing)

    def remove(self, path):
        if not (self._odd.folder / path).exists():
            return SFTP_NO_SUCH_FILE
        if "cannot delete" in self._odd.habits:
            return SFTP_FAILURE
        (self._odd.folder / path).unlink()
        return SFTP_OK

    def rename(self, oldpath, newpath):
        old, new = self._odd.folder / oldpath, self._odd.folder / newpath
        if not old.exists() or new.exists():
            return SFTP_FAILURE
        old.rename(new)
        if "takes a file as it appears" in self._odd.habits:
            self._odd.take(new)
        return SFTP_FAILURE if "renames, but says it failed" in self._odd.habits else SFTP_OK

    def _facts(self, path):
        facts = paramiko.SFTPAttributes.from_stat(path.stat(), path.name)
        if "tells no size or time" in self._odd.habits:
            facts.st_size = facts.st_mtime = facts.st_atime = facts.st_mode = None
        return facts
