"""Taking files from mailboxes. A file is stored whole, and committed, before it is removed.

In a sweep, each server is visited by a thread of its own, which downloads its files to the spool. The sweep
then stores those and the hosted mailboxes' files in one order, and each thread removes its own.
"""

import re
import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from threading import Event, Semaphore

from edi_gateway.exchange.glancing import recall_glance
from edi_gateway.exchange.mailboxes import SideBySide, open_remote, remote_mailboxes, resting_until
from edi_gateway.exchange.storing import looks_stored, printable, spool, spooled, store_download, store_file
from edi_gateway.exchange.visits import Visit, find_still_files, recall_sightings, record_visits
from edi_gateway.home.gateway import Gateway
from partners.transports.base import NO_TIME, Inbox, UnreachableError, Waiting, reason
from partners.transports.folder import HostedMailboxes
from transactions import MAX_FILE_BYTES

_SPARE_BYTES = 1024 * 1024
_ISA = re.compile(rb"ISA(\W)\d\d\1")
_IEA = re.compile(rb"IEA(\W)\d+\1(\d{9}|\d+\D)")


def collect(gateway: Gateway, *, back_off: bool = False) -> int:
    """Store every file that is still, in order of mailbox time across all partners, and say how many.

    With `back_off`, a server that has just failed is left alone for a while, and a slow one finishes by itself.
    """
    if not gateway.settings.exchange.home_folders:  # first in wins, so a sweep takes in every mailbox or none
        return 0
    # Two sweeps that both waited for servers could each hold one that the other needs.
    with nullcontext() if back_off else gateway.database.home_lock("patient sweep"):
        return _sweep(gateway, back_off=back_off)


def read_hosted_mailboxes(gateway: Gateway) -> list[tuple[str, Waiting, bytes]]:
    """The files that a sweep would take from them, in its order, each after its mailbox. None is removed."""
    visits = _visit_hosted(gateway) if gateway.settings.exchange.home_folders else []
    read = ((visit.source, file, _read(gateway, visit, file)) for visit in visits for file in visit.files)
    found = [(source, file, content) for source, file, content in read if content is not None]
    return sorted(found, key=lambda each: _place_in_line(each[0], each[1]))


def _sweep(gateway: Gateway, *, back_off: bool) -> int:
    with gateway.read() as work:
        on_servers = remote_mailboxes(work)
        remote = [m for m in on_servers if not (back_off and resting_until(work, m, "collect"))]
    downloaded, stored = Semaphore(0), Event()

    def visit_server(mailbox: str) -> int:
        with ExitStack() as stack:
            try:
                if not stack.enter_context(
                    gateway.database.home_lock(f"collect {mailbox}", wait=not back_off)
                ):
                    return 0
                visit = _download(gateway, mailbox, stack)
            finally:
                downloaded.release()
            stored.wait()
            count = _store_in_order(gateway, [])  # what came too late for the sweep
            for file in visit.taken:
                _remove(visit, file)
            with gateway.write() as work:
                record_visits(work, [visit], remote=True)
            return count

    with SideBySide(visit_server, remote, at_once=len(remote), patient=not back_off) as servers:
        try:
            local = _visit_hosted(gateway, on_servers)
            recall_sightings(gateway, local)
            for _ in remote:
                downloaded.acquire(timeout=servers.seconds_left())
            count = _store_in_order(gateway, local)
        finally:
            stored.set()
        with gateway.write() as work:
            record_visits(work, local, remote=False)
    return count + servers.total


def _visit_hosted(gateway: Gateway, on_servers: Sequence[str] = ()) -> list[Visit]:
    hosted = HostedMailboxes(gateway.home)
    visits = [Visit(owner, hosted.inbox(owner), is_spare=owner in on_servers) for owner in hosted.owners()]
    find_still_files(visits, gateway.settings.exchange.still_seconds, gateway.clock.now)
    for visit in visits:
        recall_glance(gateway, visit, on_server=False)
    return visits


def _download(gateway: Gateway, mailbox: str, stack: ExitStack) -> Visit:
    try:
        remote = stack.enter_context(closing(open_remote(gateway, mailbox)))
    except OSError as error:
        return Visit(mailbox, None, fault=reason(error))
    leaves = remote.server.after_collecting == "leave"
    visit = Visit(mailbox, _NewFilesOnly(gateway, mailbox, remote) if leaves else remote)
    find_still_files([visit], remote.server.still_seconds, gateway.clock.now, most_looks=1)
    recall_glance(gateway, visit, on_server=True)
    recall_sightings(gateway, [visit])
    for file in sorted(visit.files, key=partial(_place_in_line, mailbox)):
        if (
            not visit.fault
            and shutil.disk_usage(gateway.home).free < 2 * min(file.size, MAX_FILE_BYTES) + _SPARE_BYTES
        ):
            visit.fault = f"{gateway.home} has no room for {printable(file.name)}"
        content = _read(gateway, visit, file)
        has_waited = visit.sweeps.get(file, 0) >= gateway.settings.exchange.stalled_sweeps
        if content is not None and (has_waited or not _may_yet_be_finished(remote, file, content)):
            spool(gateway, mailbox, file, content, visit.seen[file])
            visit.taken.append(file)
    return visit


class _NewFilesOnly(Inbox):
    """A mailbox in which collected files stay."""

    def __init__(self, gateway: Gateway, source: str, inbox: Inbox) -> None:
        self._gateway, self._source, self._inbox = gateway, source, inbox

    def listing(self) -> list[Waiting]:
        files = self._inbox.listing()
        with self._gateway.read() as work:
            return [f for f in files if f.modified == NO_TIME or not looks_stored(work, self._source, f)]

    def read(self, file: Waiting, most_bytes: int) -> bytes | None:
        return self._inbox.read(file, most_bytes)

    def remove(self, file: Waiting) -> None:
        pass


def _may_yet_be_finished(inbox: Inbox, file: Waiting, content: bytes) -> bool:
    """A server does not say whether an upload is over, and a stalled one is as still as a finished one."""
    if not _is_cut_short(content):
        return False
    try:
        inbox.read(file, 0)
    except OSError as error:  # a server that gives a file only once: this is all that we shall ever get
        return isinstance(error, UnreachableError)
    return True


def _is_cut_short(content: bytes) -> bool:
    """It is empty, or its last interchange has no IEA. Wrapped lines and wide encodings are seen through."""
    text = content.translate(None, b"\0\r\n").lstrip(b"\xef\xbb\xbf\xff\xfe \t")
    last = max((match.start() for match in _ISA.finditer(text)), default=None)
    if last is None:
        return len(text) < len("ISA*00*") and b"ISA".startswith(text[:3])
    return not _IEA.search(text, last)


def _store_in_order(gateway: Gateway, hosted: Sequence[Visit]) -> int:
    with gateway.database.lock("collect"):
        line: list[tuple[tuple[object, ...], Callable[[], int | None]]] = [
            *(
                (_place_in_line(d.source, d.file), partial(store_download, gateway, d))
                for d in spooled(gateway)
            ),
            *((_place_in_line(v.source, f), partial(_take, gateway, v, f)) for v in hosted for f in v.files),
        ]
        return sum(store() is not None for _, store in sorted(line, key=lambda each: each[0]))


def _place_in_line(source: str, file: Waiting) -> tuple[object, ...]:
    return file.modified == NO_TIME, file.modified, source, file.name


def _take(gateway: Gateway, visit: Visit, file: Waiting) -> int | None:
    if (content := _read(gateway, visit, file)) is None:
        return None
    file_id = store_file(gateway, visit.source, file, content, visit.seen[file])
    visit.taken.append(file)
    _remove(visit, file)
    return file_id


def _read(gateway: Gateway, visit: Visit, file: Waiting) -> bytes | None:
    """None if it cannot be had just now. The visit notes why."""
    if visit.fault or visit.inbox is None:
        return None
    try:
        if file.size > MAX_FILE_BYTES:
            raise OSError(f"it has {file.size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
        content = visit.inbox.read(file, MAX_FILE_BYTES)
        if content and len(content) > MAX_FILE_BYTES:
            raise OSError(f"it is over the limit of {MAX_FILE_BYTES:,} bytes")
        return content
    except UnreachableError as error:
        visit.fault = reason(error)
    except OSError as error:
        with gateway.read() as work:
            if looks_stored(work, visit.source, file):  # a server may go on listing what it gives only once
                del visit.seen[file]
            elif not isinstance(error, FileNotFoundError):
                visit.unread[file] = reason(error)
    return None


def _remove(visit: Visit, file: Waiting) -> None:
    try:
        if visit.inbox:
            visit.inbox.remove(file)
    except UnreachableError as error:
        visit.fault = reason(error)
    except OSError as error:
        name = printable(file.name)
        visit.left = f"{name} is stored, but is still in {visit.source}'s mailbox: {reason(error)}"
