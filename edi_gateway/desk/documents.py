"""One document: in plain words, as annotated X12, and with all that it is tied to."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import select
from sqlmodel import col

from edi_gateway.desk.links import Link, link_to
from edi_gateway.desk.plain_words import Reading, in_plain_words
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.traffic import Direction, DocumentRow, received_rows, sent_rows
from edi_gateway.desk.words import counted
from edi_gateway.errors import NotFoundError
from edi_gateway.exceptions.tables import ExceptionItem
from edi_gateway.exchange.receiving import findings_of
from edi_gateway.exchange.tables import InboundDocument, InboundFile, InboundInterchange
from edi_gateway.gateway import Gateway
from edi_gateway.ledger.tables import Remittance
from edi_gateway.work import Work
from outbound.tables import OutboundDocument, OutboundFile
from transactions import Acknowledgment, ExplainedSegment, X12Error, explain_body, parse_body
from transactions.neutral import ELE, SEG

SEGMENTS_A_PAGE = 200
_MOST_RELATED = 20
_ACKNOWLEDGMENTS = ("997", "TA1")


@dataclass(frozen=True)
class Related:
    role: str  # as "Answer", or "Their 997"
    link: Link
    standing: Standing | None = None


@dataclass(frozen=True)
class DocumentStory:
    row: DocumentRow
    reading: Reading
    faults: list[str]
    related: list[Related]
    exceptions: list[ExceptionItem]
    segments: list[ExplainedSegment]  # one page of them
    segment_count: int


def document_story(gateway: Gateway, direction: Direction, document_id: int, skip: int = 0) -> DocumentStory:
    """`skip` is how many segments to pass over."""
    with gateway.read() as work:
        stored: InboundDocument | OutboundDocument | None
        if direction == "inbound":
            stored = work.get(InboundDocument, document_id)
            rows = received_rows(work, InboundDocument.id == document_id, limit=1)
            about = ExceptionItem.inbound_document_id == document_id
        else:
            stored = work.get(OutboundDocument, document_id)
            rows = sent_rows(work, OutboundDocument.id == document_id, limit=1)
            about = ExceptionItem.outbound_document_id == document_id
        if stored is None:
            raise NotFoundError(f"there is no {direction} document {document_id}")
        return _story(work, rows[0], stored, work.all(ExceptionItem, about, limit=_MOST_RELATED), skip)


def acknowledgments_of(work: Work, file: Any) -> list[DocumentRow]:
    """The partner's 997 for a file of ours. It is known by its first segment, which names the group."""
    if file.acknowledgment in (None, "awaited", "overdue"):
        return []
    theirs: Any = InboundDocument
    since = (theirs.partner == file.partner, theirs.received_at >= file.created_at, theirs.kind == "997")
    query = (
        select(theirs.id, theirs.body).where(*since, theirs.test == file.test).order_by(theirs.received_at)
    )
    with work.connection.execute(query.where(theirs.body.like(f"AK1%{file.control}%")).limit(50)) as found:
        for candidate in found:
            group = "".join(candidate.body.partition(SEG)[0].split(ELE)[2:3])
            if group.lstrip("0") == str(file.control):
                return received_rows(work, theirs.id == candidate.id, limit=1)
    return []


def _story(
    work: Work, row: DocumentRow, stored: Any, exceptions: list[ExceptionItem], skip: int
) -> DocumentStory:
    inbound, codes = row.direction == "inbound", work.codes(row.partner)
    if inbound:
        faults = [finding.message for finding in findings_of(stored)]
    else:
        faults = [f"{row.partner} refused it: {stored.refused}"] if stored.refused else []
    document = None
    try:
        document = parse_body(stored.set_type, stored.body, codes)
        reading = in_plain_words(document, row.partner, codes, inbound=inbound)
    except X12Error:
        reading = Reading(_unreadable(row, faults))
    related = _around_received(work, stored, document) if inbound else _around_sent(work, stored)
    for item in exceptions:
        if inbound and item.outbound_document_id:
            related += _as(
                "It refuses", sent_rows(work, OutboundDocument.id == item.outbound_document_id, limit=1)
            )
        elif not inbound and item.inbound_document_id:
            refusal = InboundDocument.id == item.inbound_document_id, InboundDocument.set_type == "824"
            related += _as("Their refusal", received_rows(work, *refusal, limit=1))
    if row.kind == "820" and (paid := work.first(Remittance, Remittance.reference == row.reference)):
        reading.facts.extend([("ACH trace number", paid.ach_trace)] if paid.ach_trace and not inbound else [])
    segments = explain_body(stored.set_type, stored.body, codes, only=range(skip, skip + SEGMENTS_A_PAGE))
    return DocumentStory(row, reading, faults, related, exceptions, segments, stored.body.count(SEG) + 1)


def _unreadable(row: DocumentRow, faults: list[str]) -> str:
    if row.kind == "TA1":
        return f"The utility's verdict on the envelope of a file from {row.partner}."
    what = counted(len(faults), "fault") if faults else "faults"
    return f"This set from {row.partner} has {what} of syntax, so nothing in it was acted on."


def _around_received(work: Work, stored: InboundDocument, document: object) -> list[Related]:
    ours: Any = OutboundDocument
    answers = (ours.answers == stored.id, ours.set_type.not_in(_ACKNOWLEDGMENTS))
    receipts = (ours.answers == stored.interchange_id, ours.set_type.in_(_ACKNOWLEDGMENTS))
    related = _as("Answer", sent_rows(work, *answers, limit=_MOST_RELATED))
    related += [
        Related(f"Our {row.kind}", row.link, row.standing)
        for row in sent_rows(work, *receipts, limit=_MOST_RELATED)
    ]
    if stored.status == "duplicate":
        theirs: Any = InboundDocument
        same = (theirs.reference == stored.reference, theirs.partner == stored.partner, theirs.id < stored.id)
        related += _as("It repeats", received_rows(work, *same, limit=1))
    if isinstance(document, Acknowledgment) and document.group_control.isdecimal():
        file: Any = OutboundFile
        numbered = (file.partner == stored.partner, file.test == stored.test)
        related += sent_files(work, "It acknowledges", *numbered, file.control == int(document.group_control))
    return related + _received_file(work, "Came in", stored.interchange_id)


def _around_sent(work: Work, stored: OutboundDocument) -> list[Related]:
    related = []
    if stored.answers and stored.set_type in _ACKNOWLEDGMENTS:
        related += _received_file(work, "It acknowledges", stored.answers)
    elif stored.answers:
        related += _as("Request", received_rows(work, InboundDocument.id == stored.answers, limit=1))
    if stored.kind == "810" and stored.reference and not stored.test:
        bill = f"B{stored.reference[1:]}"  # a cancel has its bill's number behind a C
        related.append(Related("Customer's bill", link_to("bill", bill, f"Bill {bill}")))
    file: Any = OutboundFile
    columns = (file.partner, file.test, file.control, file.created_at, file.acknowledgment)
    for envelope in work.rows(select(*columns).where(file.id == stored.file_id)):
        related += _as("Their 997", acknowledgments_of(work, envelope))
    return related + sent_files(work, "Sent in", file.id == stored.file_id)


def _as(role: str, rows: list[DocumentRow]) -> list[Related]:
    return [Related(role, row.link, row.standing) for row in rows]


def _received_file(work: Work, role: str, interchange_id: int) -> list[Related]:
    holding = select(col(InboundInterchange.file_id)).where(col(InboundInterchange.id) == interchange_id)
    return received_files(work, role, col(InboundFile.id).in_(holding))


def received_files(work: Work, role: str, *where: Any) -> list[Related]:
    rows = work.rows(select(col(InboundFile.id), col(InboundFile.name)).where(*where))
    return [Related(role, link_to("inbound-file", row.id, row.name)) for row in rows]


def sent_files(work: Work, role: str, *where: Any) -> list[Related]:
    rows = work.rows(select(col(OutboundFile.id), col(OutboundFile.name)).where(*where))
    return [Related(role, link_to("outbound-file", row.id, row.name)) for row in rows]
