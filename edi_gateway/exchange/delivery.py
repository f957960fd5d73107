"""Enveloping what is queued, and delivering it. One partner's fault never holds up another's files."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import NamedTuple

from edi_gateway.basics.clock import MAINE
from edi_gateway.exchange.mailboxes import SideBySide, mailbox_of, open_remote, record_visit, resting_until
from edi_gateway.exchange.recovered import match_recovered_documents
from edi_gateway.exchange.storing import printable
from edi_gateway.home.exceptions import Trouble, is_restore_open
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from outbound.delivery import Queue, deliver_next, waiting_queues
from outbound.enveloping import envelope_queued, is_anything_queued
from partners.transports.base import Outbox, reason
from partners.transports.folder import HostedMailboxes

log = logging.getLogger(__name__)


class _Mailbox(NamedTuple):
    name: str
    remote: bool


def deliver(gateway: Gateway, *, only: str | None = None, back_off: bool = False) -> int:
    """Say how many files were delivered, to all partners or `only` one.

    With `back_off`, a mailbox that has just failed is left alone for a while, and a slow one finishes by itself.
    """
    if gateway.is_writing:  # what is queued may yet be undone; it goes with the next delivery
        return 0
    _envelope(gateway)
    rounds: defaultdict[_Mailbox, list[Queue]] = defaultdict(list)
    with gateway.read() as work:
        for queue in waiting_queues(work.connection, _held_types(work)):
            mailbox = _mailbox_for(work, queue)
            within_reach = mailbox.remote or work.settings.exchange.home_folders
            resting = back_off and resting_until(work, mailbox.name, "deliver")
            if within_reach and not resting and only in (None, queue.partner):
                rounds[mailbox].append(queue)
    remote = [[each] for each in rounds.items() if each[0].remote]
    visit = partial(_share_out, gateway, patient=not back_off)
    with SideBySide(visit, remote, patient=not back_off) as servers:
        hosted = _share_out(gateway, [each for each in rounds.items() if not each[0].remote], patient=True)
    return hosted + servers.total


def _held_types(work: Work) -> tuple[str, ...]:
    return ("810", "820") if is_restore_open(work) else ()


def _envelope(gateway: Gateway) -> None:
    with gateway.read() as work:
        if not is_anything_queued(work.connection):
            return
    with gateway.write() as work:
        match_recovered_documents(work)
        ids = {False: work.settings.utility.production, True: work.settings.utility.test}
        faults = envelope_queued(
            work.connection, work.partners, ids, work.now.astimezone(MAINE), _held_types(work)
        )
        work.clear("envelope-failed", work.partners.keys() - faults.keys(), "enveloped")
        for partner, fault in faults.items():
            fix = "Correct the ids or delimiters in its profile. The documents wait, and are tried again."
            cause = f"documents for {partner} cannot be put in an envelope: {fault}"
            work.flag(Trouble("envelope-failed", partner, cause, fix, partner))


def _mailbox_for(work: Work, queue: Queue) -> _Mailbox:
    """A VAN routes by ISA ids, which a report lacks: that goes to the partner's hosted mailbox."""
    profile = work.partner(queue.partner).profile
    if profile.transport.kind == "mailbox" or (profile.transport.kind == "van" and queue.reports):
        return _Mailbox(profile.id, remote=False)
    return _Mailbox(mailbox_of(profile), remote=True)


def _share_out(gateway: Gateway, rounds: list[tuple[_Mailbox, list[Queue]]], *, patient: bool) -> int:
    """A mailbox that another worker is at is put off to the end and then, if `patient`, waited for."""
    line, delivered = [(mailbox, queues, False) for mailbox, queues in rounds], 0
    for mailbox, queues, wait in line:
        with gateway.database.lock(f"deliver to {mailbox.name}", wait=wait) as had:
            if had:
                delivered += _visit(gateway, mailbox, queues)
            elif patient:
                line.append((mailbox, queues, True))
    return delivered


def _visit(gateway: Gateway, mailbox: _Mailbox, queues: list[Queue]) -> int:
    delivered, faults = 0, dict[Queue, str]()
    try:
        with _opened(gateway, mailbox) as outbox:
            for queue in queues:
                try:
                    for name in _deliver_queue(gateway, queue, outbox):
                        log.info("file delivered", extra={"mailbox": mailbox.name, "file": name})
                        delivered += 1
                except OSError as error:
                    faults[queue] = printable(reason(error))
    except OSError as error:
        faults = dict.fromkeys(queues, printable(reason(error)))
    with gateway.write() as work:
        if delivered or faults:
            record_visit(work, mailbox.name, "deliver", next(iter(faults.values()), None))
        behind = {queue.partner for queue in waiting_queues(work.connection, _held_types(work))}
        work.clear("delivery-failed", {queue.partner for queue in queues} - behind, "delivered")
        for (partner, _), fault in faults.items():
            cause = f"files for {partner} could not be delivered: {fault}"
            fix = f"`connection test {mailbox.name}` says what is wrong. The files wait, and are tried again."
            work.flag(Trouble("delivery-failed", partner, cause, fix, partner))
    return delivered


def _deliver_queue(gateway: Gateway, queue: Queue, outbox: Outbox) -> Iterator[str]:
    """The mailbox's lock is not enough: a change of profile can send two workers to two mailboxes."""
    with gateway.read() as work:
        held = _held_types(work)
    with gateway.database.lock(f"deliver for {queue.partner} {queue.reports}"):
        while name := deliver_next(gateway.database, queue, outbox, gateway.clock.now, held):
            yield name


@contextmanager
def _opened(gateway: Gateway, mailbox: _Mailbox) -> Iterator[Outbox]:
    if mailbox.remote:
        with closing(open_remote(gateway, mailbox.name)) as remote:
            yield remote
    else:
        yield HostedMailboxes(gateway.home).outbox(mailbox.name)
