"""Real servers for the tests: on loopback, in temporary folders, and stopped when the tests end."""

import ctypes
import os
import pwd
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest


def missing(what):
    """Skip the test. In CI, where everything is installed, fail it."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return found


def ending_with_us(how=signal.SIGQUIT):
    """A `preexec_fn`: a test run that is killed leaves no server behind."""
    if sys.platform != "linux":
        return None
    prctl, set_parent_death_signal = ctypes.CDLL(None).prctl, 1
    return lambda: prctl(set_parent_death_signal, int(how))


def _postgres_programs():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda p: float(p.parts[-3]))
    initdb = debian[-1] if debian else shutil.which("initdb")
    return Path(initdb).parent if initdb else missing("PostgreSQL")


class Postgres:
    """Not `durable`, it never waits for the disk: enough for any crash short of the machine's own."""

    def __init__(self, durable=False):
        self._programs = _postgres_programs()
        self._durable = durable
        self._folder = Path(tempfile.mkdtemp(prefix="edi-postgres-"))
        self._as_user = {"cwd": self._folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            user = pwd.getpwnam("nobody")
            os.chown(self._folder, user.pw_uid, user.pw_gid)
            self._as_user |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        self.port = free_port()
        self._databases = 0
        options = ["--no-sync", "--auth=trust", "--username=gateway", "--encoding=UTF8", "--locale=C"]
        initdb = [self._programs / "initdb", *options, self._folder / "data"]
        # As most real servers do, it sorts text unlike SQLite and Python, where its release can.
        in_english = ["--locale-provider=icu", "--icu-locale=en-US"]
        if subprocess.run([*initdb, *in_english], capture_output=True, **self._as_user).returncode:
            subprocess.run(initdb, check=True, capture_output=True, **self._as_user)
        self.start()

    def start(self):
        import psycopg

        settings = {"listen_addresses": "127.0.0.1", "port": self.port, "unix_socket_directories": ""}
        if not self._durable:
            settings |= {"fsync": "off", "full_page_writes": "off", "autovacuum": "off", "jit": "off"}
        command = [self._programs / "postgres", "-D", self._folder / "data"]
        with (self._folder / "log").open("a") as log:
            self._process = subprocess.Popen(
                [*command, *(f"--{name}={value}" for name, value in settings.items())],
                stdout=log,
                stderr=log,
                preexec_fn=ending_with_us(),
                **self._as_user,
            )

        def answers():
            assert self._process.poll() is None, (self._folder / "log").read_text()
            try:
                return self.execute("postgres", "SELECT 1")
            except psycopg.OperationalError:
                return False

        wait_until(answers, "PostgreSQL")

    def stop(self):
        """At once, as in a crash: every connection is cut, and the next start recovers from the log."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def remove(self):
        self.stop()
        shutil.rmtree(self._folder)

    @property
    def pid(self):
        return self._process.pid

    def url(self, database):
        return f"postgresql://gateway@127.0.0.1:{self.port}/{database}"

    def execute(self, database, sql):
        import psycopg

        with psycopg.connect(self.url(database), autocommit=True) as connection:
            result = connection.execute(sql)
            return result.fetchall() if result.description else None

    def new_database(self, like="template0"):
        self._databases += 1
        name = f"gateway_{self._databases}"
        self.execute("postgres", f"CREATE DATABASE {name} TEMPLATE {like}")
        return name

    @contextmanager
    def pooled(self, database):
        """Gives the database's URL by way of PgBouncer, in transaction mode."""
        program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin") or missing("PgBouncer")
        port, settings = free_port(), self._folder / "pgbouncer.ini"
        lines = [
            f"[databases]\n* = host=127.0.0.1 port={self.port} user=gateway",
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =",
            "auth_type = any\npool_mode = transaction\nserver_round_robin = 1\n",
        ]
        settings.write_text("\n".join(lines))
        settings.chmod(0o644)
        with subprocess.Popen(
            [program, "-q", settings], preexec_fn=ending_with_us(), **self._as_user
        ) as pooler:
            try:
                wait_until(lambda: is_listening(port), "PgBouncer")
                yield f"postgresql://gateway@127.0.0.1:{port}/{database}"
            finally:
                pooler.kill()
