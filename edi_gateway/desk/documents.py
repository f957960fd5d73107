"""One document: in plain words, as annotated X12, and with all that it is tied to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.desk.links import Link, document_link, file_link, link_to
from edi_gateway.desk.plain_words import Reading, in_plain_words
from edi_gateway.desk.standing import Standing, of_document, of_file
from edi_gateway.desk.traffic import documents_where
from edi_gateway.desk.words import counted
from edi_gateway.exchange.archive import (
    Direction,
    DocumentSummary,
    FileSummary,
    document_summaries,
    file_summaries,
)
from edi_gateway.exchange.receiving import findings_of
from edi_gateway.exchange.tables import InboundDocument, InboundInterchange
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.ledger.tables import Remittance
from outbound.tables import OutboundDocument, OutboundFile
from stored import col
from transactions import Acknowledgment, Document, ExplainedSegment, X12Error, explain_body, parse_body
from transactions.neutral import ELE, SEG

SEGMENTS_A_PAGE = 200
_MOST_RELATED = 20
_RECEIPTS = ("997", "TA1")


@dataclass(frozen=True)
class Related:
    role: str  # as "Answer", or "Their 997"
    link: Link
    standing: Standing | None = None


@dataclass(frozen=True)
class DocumentStory:
    summary: DocumentSummary
    reading: Reading
    faults: list[str]
    related: list[Related]
    exceptions: list[ExceptionItem]
    segments: list[ExplainedSegment]  # one page of them
    segment_count: int


def document_story(gateway: Gateway, direction: Direction, number: int, skip: int = 0) -> DocumentStory:
    """`skip` is how many segments to pass over."""
    inbound = direction == "in"
    with gateway.read() as work:
        stored: Any = work.get(InboundDocument, number) if inbound else work.get(OutboundDocument, number)
        if stored is None:
            raise NotFoundError(f"there is no {direction}bound document {number}")
        (summary,), codes = document_summaries(work, direction, [number]), work.codes_of(stored)
        about = ExceptionItem.inbound_document_id if inbound else ExceptionItem.outbound_document_id
        exceptions = work.all(ExceptionItem, about == number, limit=_MOST_RELATED)
        if inbound:
            faults = [finding.message for finding in findings_of(stored)]
        else:
            faults = [f"{stored.partner} rejected it: {stored.refused}"] if stored.refused else []
        try:
            document = parse_body(stored.set_type, stored.body, codes)
            reading = in_plain_words(document, stored.partner, codes, inbound=inbound)
            reading = reading.unlinked() if stored.test else reading
        except X12Error:
            document, reading = None, Reading(_unreadable(summary, faults))
        if inbound:
            related = _around_received(work, stored, document, exceptions)
        else:
            related = _around_sent(work, stored, exceptions)
            paid = work.first(Remittance, Remittance.reference == (stored.reference or ""))
            if paid and paid.ach_trace and not stored.test:
                reading.facts.append(("ACH trace number", paid.ach_trace))
        related += named_files(work, "Came in" if inbound else "Sent in", direction, [summary.file_id])
    segments = explain_body(stored.set_type, stored.body, codes, only=range(skip, skip + SEGMENTS_A_PAGE))
    return DocumentStory(summary, reading, faults, related, exceptions, segments, stored.body.count(SEG) + 1)


def their_997(work: Work, file: FileSummary) -> list[Related]:
    """For a file of ours. Nothing points at it: it is known by its first segment, which names the group."""
    if file.acknowledgment in (None, "awaited", "overdue"):
        return []
    (test,) = work.distinct(col(OutboundFile.test), OutboundFile.id == file.id)
    theirs: Any = InboundDocument
    since = (
        theirs.partner == file.partner,
        theirs.received_at >= file.at,
        theirs.kind == "997",
        theirs.test == test,
    )
    query = select(theirs.id, theirs.body).where(*since, theirs.body.like(f"AK1%{file.control}{SEG}%"))
    with work.connection.execute(query.order_by(theirs.received_at).limit(_MOST_RELATED)) as candidates:
        numbers = ((each.id, "".join(each.body.partition(SEG)[0].split(ELE)[2:3])) for each in candidates)
        found = next((number for number, group in numbers if group.lstrip("0") == str(file.control)), None)
    return named_documents(work, "Their 997", "in", [found])


def named_documents(work: Work, role: str, direction: Direction, ids: Iterable[int | None]) -> list[Related]:
    return related_as(role, document_summaries(work, direction, [each for each in ids if each]))


def named_files(work: Work, role: str, direction: Direction, ids: Iterable[int | None]) -> list[Related]:
    files = file_summaries(work, direction, [each for each in ids if each])
    return [Related(role, file_link(file), of_file(file)) for file in files]


def related_as(role: str, documents: list[DocumentSummary]) -> list[Related]:
    return [Related(role, document_link(each), of_document(each)) for each in documents[:_MOST_RELATED]]


def our_receipts(work: Work, interchange_ids: list[int]) -> list[Related]:
    ours: Any = OutboundDocument
    receipts = documents_where(work, "out", ours.answers.in_(interchange_ids), ours.set_type.in_(_RECEIPTS))
    return related_as("Our receipt", receipts)


def _unreadable(summary: DocumentSummary, faults: list[str]) -> str:
    if summary.kind == "TA1":
        return f"The utility's verdict on the envelope of a file from {summary.partner}."
    what = counted(len(faults), "fault") if faults else "faults"
    return f"This set from {summary.partner} has {what} of syntax, so nothing in it was acted on."


def _around_received(
    work: Work, stored: InboundDocument, document: Document | None, exceptions: list[ExceptionItem]
) -> list[Related]:
    ours: Any = OutboundDocument
    related = related_as(
        "Answer", documents_where(work, "out", ours.answers == stored.id, ours.set_type.not_in(_RECEIPTS))
    )
    related += named_documents(work, "It rejects", "out", (item.outbound_document_id for item in exceptions))
    if stored.status == "duplicate":
        namesakes = documents_where(work, "in", InboundDocument.reference == stored.reference)
        related += related_as(
            "It repeats", [d for d in namesakes if (d.partner, d.test) == (stored.partner, stored.test)][:1]
        )
    if isinstance(document, Acknowledgment) and document.group_control.isdecimal():
        file = OutboundFile
        numbered = (
            file.partner == stored.partner,
            file.test == stored.test,
            file.control == int(document.group_control),
        )
        related += named_files(work, "It acknowledges", "out", work.distinct(col(file.id), *numbered))
    return related + our_receipts(work, [stored.interchange_id])


def _around_sent(work: Work, stored: OutboundDocument, exceptions: list[ExceptionItem]) -> list[Related]:
    if stored.set_type in _RECEIPTS:
        theirs = work.distinct(
            col(InboundInterchange.file_id), InboundInterchange.id == (stored.answers or 0)
        )
        related = named_files(work, "It acknowledges", "in", theirs)
    else:
        related = named_documents(work, "Request", "in", [stored.answers])
    if stored.kind == "810" and stored.reference and not stored.test:
        bill = f"B{stored.reference[1:]}"  # a cancel has its bill's number behind a C
        related.append(Related("Customer's bill", link_to("bill", bill, f"Bill {bill}")))
    related += named_documents(work, "A copy of", "out", [stored.copy_of])
    if stored.reference:
        copies = (OutboundDocument.reference == stored.reference, OutboundDocument.copy_of == stored.id)
        related += related_as("Sent again as", documents_where(work, "out", *copies))
    replies = document_summaries(work, "in", [item.inbound_document_id or 0 for item in exceptions])
    related += related_as("Their rejection", [reply for reply in replies if reply.kind == "824"])
    for file in file_summaries(work, "out", [stored.file_id or 0]):
        related += their_997(work, file)
    return related
