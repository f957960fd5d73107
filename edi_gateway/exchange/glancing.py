"""Noting in memory when each file was first there, for a sweep that starts late.

A glance writes nothing and takes nothing, so a long write does not make a file miss the cut-off.
"""

from contextlib import closing, suppress

from edi_gateway.exchange.mailboxes import SideBySide, open_remote, remote_mailboxes, resting_until
from edi_gateway.exchange.visits import Visit
from edi_gateway.home.gateway import Gateway
from partners.transports.folder import HostedMailboxes


def glance_at_hosted_mailboxes(gateway: Gateway) -> None:
    """It needs no database, so it works through an outage too."""
    hosted = HostedMailboxes(gateway.home)
    for owner in hosted.owners():
        with suppress(OSError):  # the sweep reports it
            now, known = gateway.clock.now(), gateway.first_seen.get((owner, False), {})
            gateway.first_seen[owner, False] = {f: known.get(f, now) for f in hosted.inbox(owner).waiting()}


def glance_at_servers(gateway: Gateway) -> None:
    """It costs each server a sign-in, so it is only for a sweep that is held up."""

    def glance(mailbox: str) -> int:
        with suppress(OSError), closing(open_remote(gateway, mailbox)) as server:
            now = gateway.clock.now()
            gateway.first_seen[mailbox, True] = dict.fromkeys(server.listing(), now)
        return 0

    with gateway.read() as work:
        mailboxes = [each for each in remote_mailboxes(work) if not resting_until(work, each, "collect")]
    with SideBySide(glance, mailboxes, at_once=len(mailboxes), patient=False):
        pass


def recall_glance(gateway: Gateway, visit: Visit, *, on_server: bool) -> None:
    """A file that a glance saw just as it is now was received then."""
    glanced = gateway.first_seen.get((visit.source, on_server), {})
    visit.seen = {file: min(at, glanced.get(file, at)) for file, at in visit.seen.items()}
    if on_server and not visit.fault:  # the sweep remembers from here on, and no later glance may come
        gateway.first_seen.pop((visit.source, True), None)
