"""Taking back documents that are still queued, so that they leave no trace on the wire."""

from collections.abc import Collection

from edi_gateway.home.exceptions import is_restore_open
from edi_gateway.home.work import Work
from outbound.outbox import QUEUED
from outbound.tables import OutboundDocument
from stored import col


def unsent_documents(work: Work, set_type: str, accounts: Collection[str]) -> list[OutboundDocument]:
    """Oldest first. Just after a restore there are none, since a queued one may have left after the backup."""
    if not accounts or is_restore_open(work):
        return []
    work.flush()
    first_sent = (OutboundDocument.set_type == set_type, col(OutboundDocument.copy_of).is_(None))
    queued = work.among(OutboundDocument, col(OutboundDocument.account), accounts, QUEUED, *first_sent)
    return sorted((each for each in queued if not each.test), key=lambda each: each.id)


def withdraw_documents(work: Work, ids: Collection[int]) -> None:
    work.update_all(OutboundDocument, [{"id": each, "withdrawn_at": work.now} for each in ids])
