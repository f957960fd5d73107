"""Putting an inbound file into the archive, once."""

import hashlib
import json
import logging
import secrets
import shutil
import zlib
from contextlib import suppress
from datetime import datetime

from edi_gateway.exchange.tables import InboundFile
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from partners.transports.base import Waiting
from partners.transports.folder import FolderOutbox

_SPOOL = "spool"

log = logging.getLogger(__name__)


def store_file(gateway: Gateway, source: str, file: Waiting, content: bytes) -> int | None:
    """Archive a file and give its id. None if this very file is stored already: its removal had failed."""
    digest, name, compressed = (
        hashlib.sha256(content).hexdigest(),
        printable(file.name),
        zlib.compress(content, 1),
    )
    with gateway.write() as work:
        work.clear("file-not-taken", [f"{source}/{name}"], "taken")
        if work.count(InboundFile, InboundFile.sha256 == digest, *_seen_as(source, file)):
            return None
        file_id: int = work.add(
            InboundFile,
            source=source,
            partner=source if source in work.partners else None,
            name=name,
            mailbox_time=file.modified,
            received_at=work.now,
            size=len(content),
            sha256=digest,
            status="waiting",
            compressed=compressed,
        )
    log.info("file stored", extra={"mailbox": source, "file": name, "id": file_id, "bytes": len(content)})
    return file_id


def store_download(gateway: Gateway, source: str, file: Waiting, content: bytes) -> int | None:
    """The server may never give it again, so it is kept on disk for as long as the database has not got it."""
    folder, name = gateway.home / _SPOOL, f"{secrets.token_hex(8)}.file"
    label = json.dumps([source, file.name, file.size, file.modified.isoformat()])
    with suppress(OSError):  # the database may have room where this disk has none
        spool = FolderOutbox(folder, folder / ".staging", mode=0o600)
        spool.stage(name, f"{label}\n".encode() + content)
        spool.publish(name)
    file_id = store_file(gateway, source, file, content)
    (folder / name).unlink(missing_ok=True)
    return file_id


def store_spooled(gateway: Gateway) -> int:
    """Store what an earlier sweep had downloaded when it was cut short, and say how many that was."""
    count = 0
    for path in sorted((gateway.home / _SPOOL).glob("*.file"), key=lambda path: path.stat().st_mtime):
        label, _, content = path.read_bytes().partition(b"\n")
        source, name, size, modified = json.loads(label)
        count += bool(
            store_file(gateway, source, Waiting(name, size, datetime.fromisoformat(modified)), content)
        )
        path.unlink()
    shutil.rmtree(gateway.home / _SPOOL / ".staging", ignore_errors=True)
    return count


def looks_stored(work: Work, source: str, file: Waiting) -> bool:
    """Judged by its name, time and size alone."""
    size = [InboundFile.size == file.size] if file.size else []
    return bool(work.count(InboundFile, *_seen_as(source, file), *size))


def printable(name: str) -> str:
    """A file's name can hold bytes that are no text."""
    return "".join(c if c.isprintable() else "?" for c in name)


def _seen_as(source: str, file: Waiting) -> tuple[bool, ...]:
    return (
        InboundFile.source == source,
        InboundFile.name == printable(file.name),
        InboundFile.mailbox_time == file.modified,
    )
