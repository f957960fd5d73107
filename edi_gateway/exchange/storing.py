"""Putting an inbound file into the archive, once."""

import hashlib
import json
import logging
import secrets
import shutil
import zlib
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from edi_gateway.exchange.tables import InboundFile
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from partners.transports.base import Waiting
from partners.transports.folder import FolderOutbox

_SPOOL = "spool"

log = logging.getLogger(__name__)


class Download(NamedTuple):
    source: str
    file: Waiting
    seen_at: datetime
    path: Path


def store_file(gateway: Gateway, source: str, file: Waiting, content: bytes, seen_at: datetime) -> int | None:
    """Archive a file and give its id. None if this very file is stored already: its removal had failed."""
    digest, name, compressed = (
        hashlib.sha256(content).hexdigest(),
        printable(file.name),
        zlib.compress(content, 1),
    )
    with gateway.write() as work:
        if work.count(InboundFile, InboundFile.sha256 == digest, *_seen_as(source, file)):
            return None
        file_id: int = work.add(
            InboundFile,
            source=source,
            partner=source if source in work.partners else None,
            name=name,
            mailbox_time=file.modified,
            received_at=min(seen_at, work.now),
            size=len(content),
            sha256=digest,
            status="waiting",
            compressed=compressed,
        )
    log.info("file stored", extra={"mailbox": source, "file": name, "id": file_id, "bytes": len(content)})
    return file_id


def spool(gateway: Gateway, source: str, file: Waiting, content: bytes, seen_at: datetime) -> None:
    """Keep a download on disk until the database has it: the server may never give it again."""
    folder, name = gateway.home / _SPOOL, f"{secrets.token_hex(8)}.file"
    label = json.dumps([source, file.name, file.size, file.modified.isoformat(), seen_at.isoformat()])
    staging = folder / f".staging-{source}"
    try:
        outbox = FolderOutbox(folder, staging, mode=0o600)
        outbox.stage(name, f"{label}\n".encode() + content)
        outbox.publish(name)
    except OSError:  # the database may have room where this disk has none
        store_file(gateway, source, file, content, seen_at)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def spooled(gateway: Gateway) -> list[Download]:
    """Those of this sweep, and of any that was cut short."""
    downloads = []
    for path in (gateway.home / _SPOOL).glob("*.file"):
        with path.open("rb") as opened:
            source, name, size, modified, *seen = json.loads(opened.readline())
        seen_at = datetime.fromisoformat(seen[0]) if seen else gateway.clock.now()  # the first release's
        downloads.append(
            Download(source, Waiting(name, size, datetime.fromisoformat(modified)), seen_at, path)
        )
    return downloads


def store_download(gateway: Gateway, download: Download) -> int | None:
    content = download.path.read_bytes().partition(b"\n")[2]
    file_id = store_file(gateway, download.source, download.file, content, download.seen_at)
    download.path.unlink()
    return file_id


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
