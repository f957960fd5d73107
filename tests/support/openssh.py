"""OpenSSH's server and client, rclone's server, and a wire to a server that can be cut or stalled."""

import getpass
import os
import shutil
import socket
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from tests.support.servers import ending_with_us, free_port, is_listening, missing, wait_until


def program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or missing(f"OpenSSH's {name}")


def new_key(path, kind="ed25519", *options):
    """Gives the public key."""
    subprocess.run([program("ssh-keygen"), "-q", "-t", kind, "-N", "", *options, "-f", path], check=True)
    return Path(f"{path}.pub").read_text().strip()


def fingerprint_of(public_key):
    listed = subprocess.run([program("ssh-keygen"), "-lf-"], input=public_key, text=True, capture_output=True)
    return listed.stdout.split()[1]


class Sshd:
    """It has two types of host key, and lets in only the keys that a test gives it, for SFTP alone."""

    user = getpass.getuser()

    def __init__(self, folder):
        self.port = free_port()
        self.host_keys = {kind: new_key(folder / kind, kind) for kind in ("ed25519", "ecdsa")}
        self._authorized = folder / "authorized_keys"
        settings = [
            f"ListenAddress 127.0.0.1:{self.port}",
            *(f"HostKey {folder / kind}" for kind in self.host_keys),
            f"AuthorizedKeysFile {self._authorized}",
            "AuthenticationMethods publickey",
            "Subsystem sftp internal-sftp",
            "StrictModes no",
            "PidFile none",
        ]
        (folder / "config").write_text("\n".join(settings))
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)  # run as root, it will not start without this
        command = [program("sshd"), "-D", "-f", folder / "config", "-E", folder / "log"]
        self._process = subprocess.Popen(command, preexec_fn=ending_with_us())
        wait_until(lambda: is_listening(self.port) or self._process.poll() is not None, "sshd")
        assert self._process.poll() is None, (folder / "log").read_text()

    def let_in(self, public_key, folder, refusing=""):
        """`refusing` lists SFTP requests, as sftp-server's -P does."""
        command = f"internal-sftp -d {folder}" + (f" -P {refusing}" if refusing else "")
        lines = self._authorized.read_text().splitlines() if self._authorized.exists() else []
        others = [line for line in lines if public_key not in line]
        self._authorized.write_text("\n".join([*others, f'restrict,command="{command}" {public_key}', ""]))

    def stop(self):
        self._process.terminate()
        self._process.wait()


class Rclone:
    """An SFTP server built on Go's SSH library. It knows one password, and no key."""

    user, password = "utility", "a made-up password"

    def __init__(self, folder, served):
        rclone = shutil.which("rclone") or missing("rclone")
        self.port = free_port()
        self.host_keys = {"ed25519": new_key(folder / "rclone-key")}
        options = {
            "addr": f"127.0.0.1:{self.port}",
            "user": self.user,
            "pass": self.password,
            "key": folder / "rclone-key",
            "authorized-keys": "",
            "dir-cache-time": "0s",
            "config": folder / "rclone.conf",
            "cache-dir": folder / "rclone-cache",
            "log-file": folder / "rclone.log",
        }
        command = [rclone, "serve", "sftp", served, *(f"--{name}={value}" for name, value in options.items())]
        self._process = subprocess.Popen(command, preexec_fn=ending_with_us())
        wait_until(lambda: is_listening(self.port) or self._process.poll() is not None, "rclone")
        assert self._process.poll() is None, (folder / "rclone.log").read_text()

    def close(self):
        self._process.kill()
        self._process.wait()


class Wire:
    """Passes bytes to a port of this machine. After `budget` of them it cuts each connection, or goes silent."""

    def __init__(self, to_port):
        self.budget, self.stalls, self.passed = None, False, 0
        self._to_port = to_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def fail_after(self, budget, stalls=False):
        self.budget, self.stalls, self.passed = budget, stalls, 0

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._to_port))
                for source, target in ((near, far), (far, near)):
                    source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                    threading.Thread(target=self._pass, args=(source, target), daemon=True).start()

    def _pass(self, source, target):
        with suppress(OSError):
            while data := source.recv(16384):
                self.passed += len(data)
                if self.budget is None or self.passed <= self.budget:
                    target.sendall(data)
                elif not self.stalls:
                    break
        for end in (source, target):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        source.close()
