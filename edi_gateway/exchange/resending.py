"""Sending something again, and reading something again. Neither has a second effect on the business."""

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.exchange.delivery import deliver
from edi_gateway.exchange.intake import content_of, read_files
from edi_gateway.exchange.showing import DocumentView, FileView, show_document, show_file
from edi_gateway.exchange.tables import InboundFile
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from outbound.outbox import as_queued
from outbound.tables import OutboundDocument, OutboundFile
from partners.directory import find_sender
from stored import col
from transactions import read_interchanges


def resend_file(gateway: Gateway, file_id: int) -> FileView:
    """The same bytes under the same control number, so a partner that has it already will know it.

    One that is still on its way is only tried again.
    """
    with gateway.write() as work:
        file = work.get(OutboundFile, file_id)
        if file is None:
            raise NotFoundError(f"there is no outbound file {file_id}")
        if file.state == "delivered":
            unanswered = file.acknowledgment in ("overdue", "refused")
            change = {
                "resends": file.resends + 1,
                "acknowledgment": "awaited" if unanswered else file.acknowledgment,
            }
            work.update(OutboundFile, OutboundFile.id == file_id, state="ready", **change)
            for kind in ("997-overdue", "file-refused"):
                work.clear(kind, [str(file_id)], f"sent again ({gateway.actor})")
    deliver(gateway, only=file.partner)
    return show_file(gateway, "out", file_id)


def resend_document(gateway: Gateway, document_id: int) -> DocumentView:
    """The same document, with the same reference, in a new file. Gives the copy.

    This is for one that the partner refused or lost. While it or a copy is on its way, that is only tried again.
    """
    with gateway.write() as work:
        document = work.get(OutboundDocument, document_id)
        if document is None:
            raise NotFoundError(f"there is no outbound document {document_id}")
        if document.withdrawn_at:
            raise InputError(f"document {document_id} was withdrawn before it left, and cannot be sent")
        latest = _latest_copy(work, document)
        delivered = (OutboundFile.id == latest.file_id, OutboundFile.state == "delivered")
        if latest.file_id and work.count(OutboundFile, *delivered):
            copy = as_queued(document)
            copy.copy_of = document.copy_of or document.id
            work.send(copy)
            work.flush()
            subjects = [subject for d in (document, latest) for subject in (str(d.id), f"824 {d.id}")]
            work.clear("document-refused", subjects, f"sent again ({gateway.actor})")
            latest = _latest_copy(work, document)
    deliver(gateway, only=document.partner)
    return show_document(gateway, "out", latest.id)


def reprocess_file(gateway: Gateway, file_id: int) -> FileView:
    """Read an archived file again. Only an interchange that was not acted on before is acted on now."""
    with gateway.write() as work:
        work.update(InboundFile, InboundFile.id == _inbound(work, file_id).id, status="waiting")
    return _read_again(gateway, file_id)


def release_file(gateway: Gateway, file_id: int, partner: str | None = None) -> FileView:
    """Accept a held file as a partner's, whatever mailbox, receiver or control number it has."""
    with gateway.write() as work:
        file = _inbound(work, file_id)
        if file.status != "held":
            raise InputError(f"inbound file {file_id} is not held: it is {file.status}")
        envelopes = [each.envelope for each in read_interchanges(content_of(file)) if each.envelope]
        found = (find_sender(work.partners.values(), e.sender_qualifier, e.sender_id) for e in envelopes)
        senders = sorted({sender.id for sender in found if sender})
        if not senders:
            raise InputError(f"no partner has the sender's ids of file {file_id}; add one with `partner add`")
        if partner not in senders and (partner or len(senders) > 1):
            names = " and ".join(senders)
            raise InputError(
                f"file {file_id} names {names} as its sender; say whose part to accept", field="partner"
            )
        work.update(
            InboundFile, InboundFile.id == file_id, status="waiting", released_for=partner or senders[0]
        )
    return _read_again(gateway, file_id)


def _read_again(gateway: Gateway, file_id: int) -> FileView:
    """Its 997s go at once. Its requests are answered by the next exchange."""
    read_files(gateway)
    view = show_file(gateway, "in", file_id)
    for partner in sorted({document.partner for document in view.documents}):
        deliver(gateway, only=partner)
    return view


def _inbound(work: Work, file_id: int) -> InboundFile:
    file = work.get(InboundFile, file_id)
    if file is None:
        raise NotFoundError(f"there is no inbound file {file_id}")
    return file


def _latest_copy(work: Work, document: OutboundDocument) -> OutboundDocument:
    copies = OutboundDocument.copy_of == (document.copy_of or document.id)
    return work.first(OutboundDocument, copies, order=[col(OutboundDocument.id).desc()]) or document
