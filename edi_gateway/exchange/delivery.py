"""Enveloping what is queued, and delivering it. One partner's fault never holds up another's files."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection

from edi_gateway.clock import MAINE
from edi_gateway.exceptions.queue import Trouble
from edi_gateway.gateway import Gateway
from outbound.delivery import deliver_files, partners_with_mail
from outbound.enveloping import envelope_queued
from partners.transports.folder import HostedMailboxes


def deliver(gateway: Gateway) -> int:
    """Say how many files were delivered."""
    with gateway.write() as work:
        ids = {False: work.settings.utility.production, True: work.settings.utility.test}
        envelope_queued(work.connection, work.partners, ids, work.now.astimezone(MAINE))
        partners = partners_with_mail(work.connection)
    return sum(_deliver_to(gateway, partner) for partner in partners)


def _deliver_to(gateway: Gateway, partner: str) -> int:
    @contextmanager
    def commit() -> Iterator[Connection]:
        with gateway.write(shared=True) as work:
            yield work.connection

    with gateway.database.lock(f"deliver {partner}", wait=False) as ours:
        if not ours:
            return 0
        try:
            delivered = deliver_files(
                commit, partner, HostedMailboxes(gateway.home).outbox(partner), gateway.clock.now()
            )
        except OSError as error:
            with gateway.write() as work:
                fix = "Put the cause right. The files wait, and the next run tries again."
                work.flag(
                    Trouble(
                        "delivery-failed",
                        partner,
                        f"files for {partner} could not be delivered: {error}",
                        fix,
                        partner,
                    )
                )
            return 0
        with gateway.write() as work:
            work.clear("delivery-failed", [partner], "delivered")
        return delivered
