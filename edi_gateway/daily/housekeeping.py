"""Deleting what has nothing to tell. No document, file, failure or ledger entry is ever deleted."""

from contextlib import suppress
from datetime import timedelta

from edi_gateway.daily.tables import Run
from edi_gateway.exchange.tables import ConnectionAttempt
from edi_gateway.home.gateway import Gateway
from partners.transports.folder import HostedMailboxes
from stored import col

_STALE_UPLOAD = timedelta(days=2)


def delete_idle_records(gateway: Gateway) -> int:
    with gateway.write() as work:
        old = work.now - timedelta(days=work.settings.schedule.keep_idle_days)
        runs = work.delete(Run, col(Run.idle).is_(True), Run.started_at < old)
        visit = ConnectionAttempt
        return runs + work.delete(
            visit, col(visit.error).is_(None), visit.purpose == "collect", visit.at < old
        )


def delete_stale_uploads(gateway: Gateway) -> int:
    """The halves that our SFTP server was receiving when it was killed. Their senders saw them fail."""
    count, old = 0, (gateway.clock.now() - _STALE_UPLOAD).timestamp()
    for path in HostedMailboxes(gateway.home).uploads.glob("*"):
        with suppress(FileNotFoundError):
            if path.stat().st_mtime < old:
                path.unlink()
                count += 1
    return count
