"""One archived file: its receipts, its exceptions, and how it begins."""

import re
import zlib
from dataclasses import dataclass

from sqlmodel import col

from edi_gateway.desk.documents import Related, our_receipts, their_997
from edi_gateway.exceptions.tables import ExceptionItem
from edi_gateway.exchange.archive import Direction
from edi_gateway.exchange.showing import FileView, show_file
from edi_gateway.exchange.tables import InboundFile, InboundInterchange
from edi_gateway.gateway import Gateway
from outbound.tables import OutboundFile

_SHOWN_BYTES = 3000
_MOST_EXCEPTIONS = 5
_UNSEEN = re.compile(r"[\x00-\x09\x0b-\x1f\x7f]")


@dataclass(frozen=True)
class FileStory:
    view: FileView
    controls: list[int]
    related: list[Related]
    exceptions: list[ExceptionItem]  # the first few that are open
    beginning: str
    whole: bool  # the beginning is all of it


def file_story(gateway: Gateway, direction: Direction, number: int) -> FileStory:
    view = show_file(gateway, direction, number)
    with gateway.read() as work:
        if direction == "in":
            packed = work.all(InboundFile, InboundFile.id == number)[0].compressed
            interchanges = work.all(InboundInterchange, InboundInterchange.file_id == number, limit=20)
            controls = [each.control for each in interchanges]
            related = our_receipts(work, [each.id for each in interchanges])
        else:
            packed = work.all(OutboundFile, OutboundFile.id == number)[0].compressed
            controls, related = [view.file.control] if view.file.control else [], their_997(work, view.file)
        exceptions = work.all(ExceptionItem, col(ExceptionItem.id).in_(view.exceptions[:_MOST_EXCEPTIONS]))
    start = zlib.decompressobj().decompress(packed, _SHOWN_BYTES + 1)
    return FileStory(view, controls, related, exceptions, _legible(start), len(start) <= _SHOWN_BYTES)


def _legible(content: bytes) -> str:
    text = content[:_SHOWN_BYTES].decode("utf-8", "replace").replace("\r\n", "\n")
    return _UNSEEN.sub("·", text if "\n" in text.rstrip() else text.replace("~", "~\n"))
