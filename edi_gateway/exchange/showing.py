"""One archived file or document, with all that is known of it."""

import zlib
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import select

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.exchange.archive import (
    MOST_A_PAGE,
    Direction,
    DocumentSummary,
    FileSummary,
    document_summaries,
    file_summaries,
)
from edi_gateway.exchange.receiving import findings_of
from edi_gateway.exchange.tables import InboundDocument, InboundFile, InboundInterchange
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from outbound.tables import DeliveryAttempt, OutboundDocument, OutboundFile
from stored import col
from transactions import show_body

_MOST_ATTEMPTS = 100


@dataclass(frozen=True)
class Attempt:
    at: datetime
    error: str | None  # None: it was delivered


@dataclass(frozen=True)
class FileView:
    file: FileSummary
    sha256: str
    mailbox: str | None  # that it was taken from
    delivered_at: datetime | None
    resends: int
    attempts: list[Attempt]  # the latest hundred, oldest first
    documents: list[DocumentSummary]  # the first thousand
    exceptions: list[int]  # those that are open


@dataclass(frozen=True)
class DocumentView:
    document: DocumentSummary
    remarks: list[str]  # our findings on one received; our reasons or the partner's on one sent
    copy_of: int | None  # the document that this one sends again
    x12: str  # the segments between ST and SE


def show_file(gateway: Gateway, direction: Direction, file_id: int) -> FileView:
    with gateway.read() as work:
        (file,) = file_summaries(work, direction, [file_id]) or _missing(direction, "file", file_id)
        return (_show_received if direction == "in" else _show_sent)(work, file)


def file_content(gateway: Gateway, direction: Direction, file_id: int) -> bytes:
    """Exactly as it came or went."""
    with gateway.read() as work:
        file = work.get(InboundFile, file_id) if direction == "in" else work.get(OutboundFile, file_id)
    return zlib.decompress((file or _missing(direction, "file", file_id)).compressed)


def show_document(gateway: Gateway, direction: Direction, document_id: int) -> DocumentView:
    with gateway.read() as work:
        (summary,) = document_summaries(work, direction, [document_id]) or _missing(
            direction, "document", document_id
        )
        if direction == "in":
            (received,) = work.all(InboundDocument, InboundDocument.id == document_id)
            findings = [str(finding) for finding in findings_of(received)]
            return DocumentView(summary, findings, None, show_body(received.set_type, received.body))
        (sent,) = work.all(OutboundDocument, OutboundDocument.id == document_id)
        remarks = [
            text for text in (sent.note, sent.refused and f"the partner rejected it: {sent.refused}") if text
        ]
        return DocumentView(summary, remarks, sent.copy_of, show_body(sent.set_type, sent.body))


def _show_received(work: Work, file: FileSummary) -> FileView:
    stored: Any = InboundFile
    ((sha256, source),) = work.rows(select(stored.sha256, stored.source).where(stored.id == file.id))
    members = (
        select(col(InboundDocument.id))
        .join(InboundInterchange)
        .where(col(InboundInterchange.file_id) == file.id)
    )
    exceptions = work.distinct(col(ExceptionItem.id), OPEN, ExceptionItem.inbound_file_id == file.id)
    return FileView(
        file, sha256, source, None, 0, [], _first_documents(work, "in", members), sorted(exceptions)
    )


def _show_sent(work: Work, file: FileSummary) -> FileView:
    stored: Any = OutboundFile
    (sent,) = work.rows(
        select(stored.sha256, stored.delivered_at, stored.resends).where(stored.id == file.id)
    )
    latest = [col(DeliveryAttempt.id).desc()]
    attempts = work.all(
        DeliveryAttempt, DeliveryAttempt.file_id == file.id, order=latest, limit=_MOST_ATTEMPTS
    )
    members = select(col(OutboundDocument.id)).where(col(OutboundDocument.file_id) == file.id)
    return FileView(
        file,
        sent.sha256,
        mailbox=None,
        delivered_at=sent.delivered_at,
        resends=sent.resends,
        attempts=[Attempt(each.at, each.error) for each in reversed(attempts)],
        documents=_first_documents(work, "out", members),
        exceptions=sorted(
            work.distinct(col(ExceptionItem.id), OPEN, ExceptionItem.outbound_file_id == file.id)
        ),
    )


def _first_documents(work: Work, direction: Direction, ids: Any) -> list[DocumentSummary]:
    return document_summaries(work, direction, sorted(each for (each,) in work.rows(ids))[:MOST_A_PAGE])


def _missing(direction: Direction, what: str, number: int) -> Any:
    raise NotFoundError(f"there is no {direction}bound {what} {number}")
