"""Taking files from mailboxes. A file is stored whole, and committed, before it is removed."""

import errno
import shutil
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field

from edi_gateway.exchange.mailboxes import (
    open_remote,
    record_visit,
    remote_mailboxes,
    resting_until,
    side_by_side,
)
from edi_gateway.exchange.storing import looks_stored, printable, store_download, store_file, store_spooled
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from partners.transports.base import NO_TIME, Inbox, UnreachableError, Waiting, reason
from partners.transports.folder import HostedMailboxes
from transactions import MAX_FILE_BYTES

_MOST_LOOKS = 20  # a file that is still growing after so many is left for the next sweep
_SPARE_BYTES = 1024 * 1024


@dataclass
class Visit:
    """One mailbox in one sweep."""

    source: str
    inbox: Inbox | None = None
    remote: bool = False
    files: set[Waiting] = field(default_factory=set)
    fault: str | None = None  # of the whole mailbox
    left: str | None = None  # why a stored file could not be removed


def collect(gateway: Gateway, *, back_off: bool = False) -> int:
    """Store every file that is still, in order of mailbox time across all partners, and say how many.

    With `back_off`, a server that has just failed is left alone for a while.
    """
    if not gateway.settings.exchange.home_folders:  # first in wins, so a sweep takes in every mailbox or none
        return 0
    with gateway.database.lock("collect"), ExitStack() as connections:
        count = store_spooled(gateway)
        with gateway.read() as work:
            remote = [
                m for m in remote_mailboxes(work) if not (back_off and resting_until(work, m, "collect"))
            ]
        visits = side_by_side(lambda mailbox: _visit_server(gateway, mailbox, connections.callback), remote)
        visits += _visit_hosted(gateway)
        for visit, file in _in_line(visits):
            count += _take(gateway, visit, file)
        with gateway.write() as work:
            _record(work, visits)
    return count


def read_hosted_mailboxes(gateway: Gateway) -> list[tuple[str, Waiting, bytes]]:
    """The files that a sweep would take from them, in its order, each after its mailbox. None is removed."""
    found = []
    for visit, file in _in_line(_visit_hosted(gateway) if gateway.settings.exchange.home_folders else []):
        with suppress(OSError):  # a sweep could not take it either
            if visit.inbox and (content := _read(gateway, visit.inbox, file, remote=False)) is not None:
                found.append((visit.source, file, content))
    return found


def _visit_hosted(gateway: Gateway) -> list[Visit]:
    hosted = HostedMailboxes(gateway.home)
    visits = [Visit(owner, hosted.inbox(owner)) for owner in hosted.owners()]
    find_still_files(visits, gateway.settings.exchange.still_seconds)
    return visits


def _in_line(visits: Sequence[Visit]) -> list[tuple[Visit, Waiting]]:
    waiting = [(visit, file) for visit in visits for file in visit.files]
    return sorted(waiting, key=lambda each: _place_in_line(each[0].source, each[1]))


def find_still_files(visits: Sequence[Visit], seconds: float, most_looks: int = _MOST_LOOKS) -> None:
    """Give each visit the files that two looks, so many seconds apart, have found the same."""

    def look(visit: Visit) -> set[Waiting]:
        try:
            return set(visit.inbox.waiting()) if visit.inbox and not visit.fault else set()
        except OSError as error:
            visit.fault = reason(error)
            return set()

    seen = [look(visit) for visit in visits]
    for _ in range(most_looks if any(seen) else 0):
        time.sleep(seconds)
        before, seen = seen, [look(visit) for visit in visits]
        for visit, earlier, later in zip(visits, before, seen, strict=True):
            visit.files = earlier & later
        if all(visit.files == later for visit, later in zip(visits, seen, strict=True)):
            break


def _visit_server(
    gateway: Gateway, mailbox: str, close_later: Callable[[Callable[[], None]], object]
) -> Visit:
    try:
        remote = open_remote(gateway, mailbox)
    except OSError as error:
        return Visit(mailbox, remote=True, fault=reason(error))
    close_later(remote.close)
    inbox = _NewFilesOnly(gateway, mailbox, remote) if remote.server.after_collecting == "leave" else remote
    visit = Visit(mailbox, inbox, remote=True)
    find_still_files([visit], remote.server.still_seconds, most_looks=1)
    return visit


class _NewFilesOnly:
    """A mailbox in which collected files stay."""

    def __init__(self, gateway: Gateway, source: str, inbox: Inbox) -> None:
        self._gateway, self._source, self._inbox = gateway, source, inbox

    def waiting(self) -> list[Waiting]:
        files = self._inbox.waiting()
        with self._gateway.read() as work:
            return [f for f in files if f.modified == NO_TIME or not looks_stored(work, self._source, f)]

    def read(self, file: Waiting, most_bytes: int) -> bytes | None:
        return self._inbox.read(file, most_bytes)

    def remove(self, file: Waiting) -> None:
        pass


def _place_in_line(source: str, file: Waiting) -> tuple[object, ...]:
    return file.modified == NO_TIME, file.modified, source, file.name


def _take(gateway: Gateway, visit: Visit, file: Waiting) -> bool:
    if visit.fault or visit.inbox is None:
        return False
    try:
        if (content := _read(gateway, visit.inbox, file, remote=visit.remote)) is None:
            return False
    except FileNotFoundError:
        return False
    except UnreachableError as error:
        visit.fault = reason(error)
        return False
    except OSError as error:
        _flag_unread(gateway, visit.source, file, error)
        return False
    stored = (store_download if visit.remote else store_file)(gateway, visit.source, file, content)
    try:
        visit.inbox.remove(file)
    except UnreachableError as error:
        visit.fault = reason(error)
    except OSError as error:
        visit.left = (
            f"{printable(file.name)} is stored, but is still in {visit.source}'s mailbox: {reason(error)}"
        )
    return stored is not None


def _read(gateway: Gateway, inbox: Inbox, file: Waiting, *, remote: bool) -> bytes | None:
    if file.size > MAX_FILE_BYTES:
        raise OSError(f"it has {file.size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
    if remote and shutil.disk_usage(gateway.home).free < 2 * file.size + _SPARE_BYTES:
        raise UnreachableError(errno.ENOSPC, f"{gateway.home} has no room for {printable(file.name)}")
    content = inbox.read(file, MAX_FILE_BYTES)
    if content and len(content) > MAX_FILE_BYTES:
        raise OSError(f"it is over the limit of {MAX_FILE_BYTES:,} bytes")
    return content


def _flag_unread(gateway: Gateway, source: str, file: Waiting, error: OSError) -> None:
    place = f"{source}/{printable(file.name)}"
    with gateway.write() as work:
        if not looks_stored(work, source, file):  # a server may go on listing a file that it gives only once
            cause = f"{place} could not be taken: {printable(reason(error))}"
            fix = (
                "The file is still in its mailbox. Put the cause right, or ask the partner to send it again."
            )
            work.flag(
                Trouble("file-not-taken", place, cause, fix, source if source in work.partners else None)
            )


def _record(work: Work, visits: list[Visit]) -> None:
    failed, left = {v.source for v in visits if v.fault}, {v.source for v in visits if v.left}
    served = {visit.source for visit in visits} - failed
    work.clear("collection-failed", served, "collected")
    work.clear("file-not-removed", served - left, "none is left")
    for visit in visits:
        partner = visit.source if visit.source in work.partners else None
        if visit.remote:
            record_visit(work, visit.source, "collect", visit.fault and printable(visit.fault))
        if visit.fault:
            cause = f"files could not be collected from {visit.source}: {printable(visit.fault)}"
            fix = f"`connection test {visit.source}` says what is wrong. The files wait, and are tried again."
            work.flag(Trouble("collection-failed", visit.source, cause, fix, partner))
        if visit.left:
            fix = 'It will not be acted on twice. Ask for leave to delete, or set after_collecting = "leave".'
            work.flag(Trouble("file-not-removed", visit.source, printable(visit.left), fix, partner))
