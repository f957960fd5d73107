"""One archived file: its receipts, its exceptions, and how it begins."""

import re
import zlib
from dataclasses import dataclass

from sqlalchemy import select

from edi_gateway.desk.documents import Related, our_receipts, their_997
from edi_gateway.desk.traffic import documents_where
from edi_gateway.exchange.archive import Direction, DocumentSummary
from edi_gateway.exchange.showing import FileView, show_file
from edi_gateway.exchange.tables import InboundDocument, InboundFile, InboundInterchange
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from outbound.tables import OutboundDocument, OutboundFile
from stored import col

_SHOWN_BYTES = 3000
_MOST_EXCEPTIONS = 5
_UNSEEN = re.compile(r"[\x00-\x09\x0b-\x1f\x7f]")


@dataclass(frozen=True)
class FileStory:
    view: FileView
    documents: list[DocumentSummary]  # the first so many
    document_count: int
    controls: list[int]
    related: list[Related]
    exceptions: list[ExceptionItem]  # the first few that are open
    beginning: str
    whole: bool  # the beginning is all of it


def file_story(gateway: Gateway, direction: Direction, number: int, most_documents: int) -> FileStory:
    view = show_file(gateway, direction, number)
    with gateway.read() as work:
        if direction == "in":
            packed = work.all(InboundFile, InboundFile.id == number)[0].compressed
            interchanges = work.all(InboundInterchange, InboundInterchange.file_id == number, limit=20)
            holding = select(col(InboundInterchange.id)).where(col(InboundInterchange.file_id) == number)
            within = col(InboundDocument.interchange_id).in_(holding)
            controls = [each.control for each in interchanges]
            related = our_receipts(work, [each.id for each in interchanges])
        else:
            packed = work.all(OutboundFile, OutboundFile.id == number)[0].compressed
            within = col(OutboundDocument.file_id).in_([number])
            controls, related = [view.file.control] if view.file.control else [], their_997(work, view.file)
        documents = documents_where(work, direction, within, limit=most_documents)
        count = work.count(InboundDocument if direction == "in" else OutboundDocument, within)
        exceptions = work.all(ExceptionItem, col(ExceptionItem.id).in_(view.exceptions[:_MOST_EXCEPTIONS]))
    start = zlib.decompressobj().decompress(packed, _SHOWN_BYTES + 1)
    return FileStory(
        view, documents, count, controls, related, exceptions, _legible(start), len(start) <= _SHOWN_BYTES
    )


def _legible(content: bytes) -> str:
    text = content[:_SHOWN_BYTES].decode("utf-8", "replace").replace("\r\n", "\n")
    return _UNSEEN.sub("·", text if "\n" in text.rstrip() else text.replace("~", "~\n"))
