"""Breaking a run at a chosen moment. A moment is the instant after any change that outlasts the process."""

import errno
import os
import signal
from contextlib import contextmanager
from pathlib import Path

import paramiko
from sqlalchemy import event

from edi_gateway.store.database import Database

_ON_DISK = ((os, "fsync"), (Path, "rename"), (Path, "unlink"))
_ON_A_SERVER = (
    *((paramiko.SFTPClient, name) for name in ("open", "rename", "remove")),
    (paramiko.SFTPFile, "write"),
)


def at_each_moment(patch, gateway, tell):
    """Call `tell(what)` after each commit that changes a row, and each change to a file, here or on a server."""

    def after(owner, name):
        real = getattr(owner, name)

        def then_tell(*args, **kwargs):
            result = real(*args, **kwargs)
            if not str(args[0]).endswith(".lock"):
                tell(f"{owner.__name__}.{name}")
            return result

        patch.setattr(owner, name, then_tell)

    def note_change(connection, cursor, statement, *_):
        if statement.startswith(("INSERT", "UPDATE", "DELETE")):
            connection.info["changed"] = True

    @contextmanager
    def writing(database, real=Database.writing, **options):
        with real(database, **options) as connection:
            yield connection
            changed = connection.info.pop("changed", False)
        if changed:
            tell("commit")

    for owner, name in (*_ON_DISK, *_ON_A_SERVER):
        after(owner, name)
    event.listen(gateway.database.engine, "after_cursor_execute", note_change)
    patch.setattr(Database, "writing", writing)


def on_the(nth, do):
    """A `tell` that acts once."""
    told = []

    def tell(what):
        told.append(what)
        if len(told) == nth:
            do()

    return tell


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def no_space():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
