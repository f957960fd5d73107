"""Which mailbox a partner's files go through, and the record of our visits to each."""

import logging
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from itertools import takewhile
from typing import TYPE_CHECKING, Literal, TypeVar

from sqlalchemy import and_, or_
from sqlmodel import col

from edi_gateway.exchange.tables import ConnectionAttempt
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from partners.credentials import load_credentials
from partners.profile import PartnerProfile
from partners.transports.base import UnreachableError
from partners.transports.config import SftpServer

if TYPE_CHECKING:
    from partners.transports.sftp import SftpMailbox

T = TypeVar("T")
R = TypeVar("R")
Purpose = Literal["collect", "deliver", "test"]

VAN = "van:"  # a VAN's mailbox is named van:NAME, and every other after its partner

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


def side_by_side(do: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """So that a server that stalls keeps no other waiting."""
    with ThreadPoolExecutor(_MOST_AT_ONCE, "mailbox") as pool:
        return list(pool.map(do, items))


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
