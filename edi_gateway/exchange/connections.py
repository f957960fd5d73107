"""Setting up and testing the way to a partner's mailbox. No secret that goes in here ever comes out."""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from datetime import datetime

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.exchange import tables
from edi_gateway.exchange.mailboxes import (
    VAN,
    mailbox_of,
    open_remote,
    record_visit,
    remote_mailboxes,
    resting_until,
    server_of,
)
from edi_gateway.exchange.storing import printable
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from partners.credentials import Credentials, load_credentials, save_credentials
from partners.transports import keys
from partners.transports.base import reason
from partners.transports.folder import FROM_UTILITY, TO_UTILITY, HostedMailboxes
from stored import col

_LONGEST_PASSWORD = 1024


@dataclass(frozen=True)
class ConnectionTest:
    mailbox: str
    ok: bool
    passed: list[str]  # each stage that worked, in order
    problem: str | None


@dataclass(frozen=True)
class ConnectionAttempt:
    """One visit to a mailbox, to collect, deliver or test."""

    id: int
    mailbox: str
    purpose: str
    at: datetime
    error: str | None


@dataclass(frozen=True)
class ConnectionView:
    mailbox: str
    address: str | None  # None: a VAN that gateway.toml lacks
    partners: list[str]
    has_password: bool
    public_key: str | None
    last_attempt: ConnectionAttempt | None
    next_try: datetime | None  # while it is backing off


def try_connection(gateway: Gateway, name: str) -> ConnectionTest:
    """Go through all that an exchange would do, but take no file and leave none. `name` is a partner or van:NAME."""
    with gateway.read() as work:
        mailbox = _mailbox(work, name)
        hosted = mailbox in work.partners and mailbox not in remote_mailboxes(work)
    passed: list[str] = []
    problem = None
    try:
        (_test_hosted if hosted else _test_remote)(gateway, mailbox, passed.append)
    except OSError as error:
        problem = printable(reason(error))
    with gateway.write() as work:
        record_visit(work, mailbox, "test", problem)
    return ConnectionTest(mailbox, problem is None, passed, problem)


def list_connections(gateway: Gateway) -> list[ConnectionView]:
    """The mailboxes on other people's servers."""
    with gateway.read() as work:
        names = {*remote_mailboxes(work), *(VAN + name for name in work.settings.vans)}
        return [_view(work, mailbox) for mailbox in sorted(names)]


def list_attempts(gateway: Gateway, name: str, *, limit: int = 50) -> list[ConnectionAttempt]:
    """Newest first."""
    with gateway.read() as work:
        return _attempts(work, _mailbox(work, name), limit)


def set_password(gateway: Gateway, name: str, password: str) -> ConnectionView:
    if not 0 < len(password) <= _LONGEST_PASSWORD or not password.isprintable():
        raise InputError(f"a password is one line of 1 to {_LONGEST_PASSWORD} characters", field="password")
    return _change(gateway, name, lambda stored: replace(stored, password=password))


def set_key(gateway: Gateway, name: str, private_key: bytes, passphrase: str | None = None) -> ConnectionView:
    try:
        private, public = keys.read_private_key(private_key, passphrase)
    except ValueError as error:
        raise InputError(f"the key {error}", field="private_key") from None
    return _change(gateway, name, lambda stored: replace(stored, private_key=private, public_key=public))


def make_key(gateway: Gateway, name: str, *, rsa: bool = False, renew: bool = False) -> ConnectionView:
    """Make a key pair for this server. One that is stored already is kept, unless `renew`."""
    private, public = keys.read_private_key(keys.new_private_key(rsa=rsa).encode())
    return _change(
        gateway,
        name,
        lambda stored: (
            stored if stored.private_key and not renew else Credentials(stored.password, private, public)
        ),
    )


def forget_secrets(gateway: Gateway, name: str) -> ConnectionView:
    return _change(gateway, name, lambda stored: Credentials())


def _change(gateway: Gateway, name: str, change: Callable[[Credentials], Credentials]) -> ConnectionView:
    with gateway.write() as work:
        mailbox = _mailbox(work, name)
        try:
            address = server_of(work, mailbox).address
        except OSError as error:
            raise InputError(reason(error), field="partner") from None
        stored = load_credentials(work.connection, gateway.vault, address)
        save_credentials(work.connection, gateway.vault, address, change(stored))
        return _view(work, mailbox)


def _mailbox(work: Work, name: str) -> str:
    if not name.startswith(VAN):
        return mailbox_of(work.partner(name).profile)
    if name.removeprefix(VAN) not in work.settings.vans and name not in remote_mailboxes(work):
        raise NotFoundError(f"gateway.toml has no [vans.{name.removeprefix(VAN)}]", field="partner")
    return name


def _view(work: Work, mailbox: str) -> ConnectionView:
    known = not mailbox.startswith(VAN) or mailbox.removeprefix(VAN) in work.settings.vans
    address = server_of(work, mailbox).address if known else None
    stored = load_credentials(work.connection, work.installation.vault, address) if address else Credentials()
    rests = [resting_until(work, mailbox, "collect"), resting_until(work, mailbox, "deliver")]
    return ConnectionView(
        mailbox,
        address,
        [partner.id for partner in work.partners.values() if mailbox_of(partner.profile) == mailbox],
        stored.password is not None,
        stored.public_key,
        next(iter(_attempts(work, mailbox, 1)), None),
        min(filter(None, rests), default=None),
    )


def _attempts(work: Work, mailbox: str, limit: int) -> list[ConnectionAttempt]:
    visit = tables.ConnectionAttempt
    rows = work.all(visit, visit.mailbox == mailbox, order=[col(visit.id).desc()], limit=limit)
    return [ConnectionAttempt(**asdict(row)) for row in rows]


def _test_remote(gateway: Gateway, mailbox: str, passed: Callable[[str], None]) -> None:
    with closing(open_remote(gateway, mailbox, passed)) as remote:
        passed(f"files waiting in {remote.server.collect_from}: {len(remote.waiting()):,}")
        remote.try_delivering()
        passed(
            f"{remote.server.deliver_to} {'is there' if remote.server.upload == 'direct' else 'takes our files'}"
        )


def _test_hosted(gateway: Gateway, partner: str, passed: Callable[[str], None]) -> None:
    hosted = HostedMailboxes(gateway.home)
    for folder in (hosted.folder(partner) / TO_UTILITY, hosted.folder(partner) / FROM_UTILITY):
        if not (folder.is_dir() and os.access(folder, os.R_OK | os.W_OK | os.X_OK)):
            raise OSError(
                f"mailboxes/{partner}/{folder.name} is not a folder that the gateway can read and write"
            )
    passed(f"files waiting in {TO_UTILITY}: {len(hosted.inbox(partner).waiting()):,}")
    outbox, name = hosted.outbox(partner), ".connection-test.part"
    outbox.stage(name, b"")
    outbox.publish(name)
    (hosted.folder(partner) / FROM_UTILITY / name).unlink(missing_ok=True)
    passed(f"{FROM_UTILITY} takes our files")
    if gateway.settings.sftp_server.enabled:
        with gateway.read() as work:
            known = getattr(work.partner(partner).profile.transport, "public_keys", ())
        if not known:
            raise OSError(
                "its profile has no public_keys under [transport], so it cannot sign in to our server"
            )
        passed(f"it signs in as {partner} with {' or '.join(map(keys.fingerprint, known))}")
