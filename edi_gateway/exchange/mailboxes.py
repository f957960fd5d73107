"""Which mailbox a partner's files go through, and the record of our visits to each."""

import logging
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from datetime import datetime, timedelta
from itertools import takewhile
from typing import TYPE_CHECKING, Generic, Literal, Self, TypeVar

from sqlalchemy import and_, or_

from edi_gateway.exchange.tables import ConnectionAttempt
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from partners.credentials import load_credentials
from partners.profile import PartnerProfile
from partners.transports.base import UnreachableError
from partners.transports.config import SftpServer
from stored import col

if TYPE_CHECKING:
    from partners.transports.sftp import SftpMailbox

T = TypeVar("T")
Purpose = Literal["collect", "deliver", "test"]

VAN = "van:"  # a VAN's mailbox is named van:NAME, and every other after its partner

_PATIENCE_SECONDS = 45.0  # how long the schedule waits for a server before it goes on without it
_MOST_AT_ONCE = 8
_MOST_DOUBLINGS = 17

log = logging.getLogger(__name__)


def mailbox_of(profile: PartnerProfile) -> str:
    return VAN + profile.transport.van if profile.transport.kind == "van" else profile.id


def remote_mailboxes(work: Work) -> list[str]:
    """Those on other people's servers. A VAN that no partner uses is left alone."""
    profiles = (partner.profile for partner in work.partners.values())
    return sorted({mailbox_of(profile) for profile in profiles if profile.transport.kind != "mailbox"})


def server_of(work: Work, mailbox: str) -> SftpServer:
    if mailbox.startswith(VAN):
        if server := work.settings.vans.get(name := mailbox.removeprefix(VAN)):
            return server
        raise UnreachableError(f"gateway.toml has no [vans.{name}]")
    transport = work.partner(mailbox).profile.transport
    if transport.kind != "sftp":
        raise UnreachableError(f"{mailbox} has no server of its own: its transport is {transport.kind}")
    return transport


def open_remote(
    gateway: Gateway, mailbox: str, passed: Callable[[str], None] = lambda stage: None
) -> "SftpMailbox":
    """The caller closes it."""
    from partners.transports.sftp import SftpMailbox  # paramiko is slow to import

    with gateway.read() as work:
        server = server_of(work, mailbox)
        return SftpMailbox(server, load_credentials(work.connection, gateway.vault, server.address), passed)


class SideBySide(Generic[T]):
    """Does `do` for each item in threads, so that a server that stalls keeps no other waiting.

    Leaving the block waits for them, and adds up their counts. Unless `patient`, it waits only a while: a slow
    one then goes on by itself, so that the job can run again on time.
    """

    def __init__(
        self, do: Callable[[T], int], items: Iterable[T], *, at_once: int = _MOST_AT_ONCE, patient: bool
    ) -> None:
        pool = ThreadPoolExecutor(max(1, at_once), "mailbox")
        self._futures = [pool.submit(do, item) for item in items]
        pool.shutdown(wait=False)
        self._deadline = None if patient else time.monotonic() + _PATIENCE_SECONDS
        self.total = 0

    def seconds_left(self) -> float | None:
        return None if self._deadline is None else max(0, self._deadline - time.monotonic())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        done, late = wait(self._futures, self.seconds_left())
        for future in late:
            future.add_done_callback(_log_failure)
        if not failure:
            self.total = sum(future.result() for future in done)


def _log_failure(future: Future[int]) -> None:
    if error := future.exception():
        log.error("visit failed", exc_info=error)


def record_visit(work: Work, mailbox: str, purpose: Purpose, error: str | None) -> None:
    work.add(ConnectionAttempt, mailbox=mailbox, purpose=purpose, at=work.now, error=error)
    if error:
        log.warning("mailbox failed", extra={"mailbox": mailbox, "purpose": purpose, "error": error})


def resting_until(work: Work, mailbox: str, purpose: Purpose) -> datetime | None:
    """The end of the back-off, if it is still to come. A connection test that passes ends it at once."""
    visit, settings = ConnectionAttempt, work.settings.exchange
    passed_test = and_(col(visit.purpose) == "test", col(visit.error).is_(None))
    counted = (visit.mailbox == mailbox, or_(col(visit.purpose) == purpose, passed_test))
    latest = work.all(visit, *counted, order=[col(visit.id).desc()], limit=_MOST_DOUBLINGS)
    failures = list(takewhile(lambda each: each.error, latest))
    if not failures:
        return None
    seconds = min(settings.first_retry_seconds * 2 ** (len(failures) - 1), settings.longest_retry_seconds)
    until = failures[0].at + timedelta(seconds=seconds)
    return until if failures[0].at <= work.now < until else None
