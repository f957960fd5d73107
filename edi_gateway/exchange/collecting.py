"""Taking files from mailboxes. A file is stored whole, and committed, before it is removed."""

import hashlib
import time
import zlib
from collections.abc import Mapping

from edi_gateway.exceptions.queue import Trouble
from edi_gateway.exchange.tables import InboundFile
from edi_gateway.gateway import Gateway
from partners.transports.base import Inbox, Waiting
from partners.transports.folder import HostedMailboxes
from transactions import MAX_FILE_BYTES

_MOST_LOOKS = 20  # a file that is still growing after so many is left for the next sweep


def collect(gateway: Gateway) -> int:
    """Store every file that is still, in order of mailbox time across all partners, and say how many."""
    hosted = HostedMailboxes(gateway.home)
    inboxes: dict[str, Inbox] = {owner: hosted.inbox(owner) for owner in hosted.owners()}
    with gateway.database.lock("collect"):
        still = _still_files(inboxes, gateway.settings.exchange.still_seconds)
        ordered = sorted(still, key=lambda each: (each[1].modified, each[0], each[1].name))
        return sum(_take(gateway, source, inboxes[source], file) for source, file in ordered)


def store_file(gateway: Gateway, source: str, file: Waiting, content: bytes) -> int | None:
    """Archive a file and give its id. None if this very file is stored already: its removal had failed."""
    digest, name = hashlib.sha256(content).hexdigest(), _storable(file.name)
    with gateway.write() as work:
        same = (
            InboundFile.source == source,
            InboundFile.name == name,
            InboundFile.mailbox_time == file.modified,
        )
        if work.count(InboundFile, InboundFile.sha256 == digest, *same):
            return None
        file_id: int = work.add(
            InboundFile,
            source=source,
            name=name,
            mailbox_time=file.modified,
            received_at=work.now,
            size=len(content),
            sha256=digest,
            status="waiting",
            compressed=zlib.compress(content, 1),
        )
        work.clear("file-not-taken", [f"{source}/{name}"], "taken")
        return file_id


def _still_files(inboxes: Mapping[str, Inbox], seconds: float) -> set[tuple[str, Waiting]]:
    def look() -> set[tuple[str, Waiting]]:
        return {(source, file) for source, inbox in inboxes.items() for file in inbox.waiting()}

    still = seen = look()
    for _ in range(_MOST_LOOKS if seen else 0):
        time.sleep(seconds)
        before, seen = seen, look()
        if (still := before & seen) == seen:
            break
    return still


def _take(gateway: Gateway, source: str, inbox: Inbox, file: Waiting) -> bool:
    try:
        if file.size > MAX_FILE_BYTES:
            raise OSError(f"it has {file.size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
        content = inbox.read(file.name)
        if len(content) != file.size:  # it has begun to grow again
            return False
        stored = store_file(gateway, source, file, content)
        inbox.remove(file.name)
    except FileNotFoundError:
        return False
    except OSError as error:
        place = f"{source}/{_storable(file.name)}"
        with gateway.write() as work:
            fix = (
                "The file is still in its mailbox. Put the cause right, or ask the partner to send it again."
            )
            work.flag(
                Trouble(
                    "file-not-taken", place, f"{place} could not be taken: {error.strerror or error}", fix
                )
            )
        return False
    return stored is not None


def _storable(name: str) -> str:
    """A file's name can hold bytes that are no text."""
    return "".join(c if c.isprintable() else "?" for c in name)
