"""The archive: every file is as it was stored, holds its documents, and has a control number of its own."""

import hashlib
import zlib
from collections.abc import Iterator

from sqlalchemy import func, select

from edi_gateway.audit.progress import each_row
from edi_gateway.exchange.tables import InboundFile
from edi_gateway.home.work import Work
from outbound.tables import ControlNumber, OutboundDocument, OutboundFile
from stored import col


def problems(work: Work) -> Iterator[str]:
    for received in each_row(work, "received files", InboundFile):
        if not _is_whole(received.compressed, received.sha256):
            yield f"received file {received.id} ({received.source}/{received.name}) is not as it was stored"
    key = col(OutboundDocument.file_id)
    held = dict(work.rows(select(key, func.count()).where(key.is_not(None)).group_by(key)))
    numbers: dict[tuple[str, bool], list[int]] = {(c.partner, c.test): [] for c in work.all(ControlNumber)}
    for sent in each_row(work, "sent files", OutboundFile):
        if not _is_whole(sent.compressed, sent.sha256):
            yield f"sent file {sent.name} is not as it was stored"
        if (count := held.pop(sent.id, 0)) != sent.documents:
            yield f"sent file {sent.name} was made of {sent.documents} documents, but {count} are stored"
        if sent.control is not None:
            numbers.setdefault((sent.partner, sent.test), []).append(sent.control)
    for file_id in sorted(held):
        yield f"sent file {file_id} is missing from the archive"
    last = {(c.partner, c.test): (c.last, c.skipped) for c in work.all(ControlNumber)}
    for (partner, test), used in numbers.items():
        counter, skipped = last.get((partner, test), (0, 0))  # a restore skips some
        if not len(used) == len({n for n in used if 1 <= n <= counter}) == counter - skipped:
            which = "test" if test else "production"
            yield f"{partner}'s {which} control numbers have a gap or a repeat: {len(used)} files, up to {counter}"


def _is_whole(compressed: bytes, sha256: str) -> bool:
    try:
        return hashlib.sha256(zlib.decompress(compressed)).hexdigest() == sha256
    except zlib.error:
        return False
