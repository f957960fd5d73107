"""A supplier's side of a hosted mailbox: it sends files, takes ours, and acknowledges them."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from partners.profile import Ids
from partners.transports.folder import FROM_UTILITY, TO_UTILITY
from transactions import (
    Delimiters,
    Document,
    Envelope,
    Interchange,
    OutGroup,
    parse_body,
    read_interchanges,
    write_acknowledgment,
    write_body,
    write_interchange,
)


class PlayedSupplier:
    def __init__(self, home: Path, partner: str, first_control: int = 1) -> None:
        self._mailbox = home / "mailboxes" / partner
        self._control = first_control - 1
        self._files = 0
        self._seen: set[str] = set()

    def put(self, content: bytes, name: str | None = None) -> Path:
        self._files += 1
        path = self._mailbox / TO_UTILITY / (name or f"{self._files:06d}.x12")
        path.write_bytes(content)
        return path

    def interchange(
        self, documents: Sequence[Document], ours: Ids, utility: Ids, at: datetime, *, test: bool = False
    ) -> bytes:
        """Documents of one type, under the next control number."""
        self._control += 1
        bodies = [write_body(document) for document in documents]
        envelope = Envelope(
            sender_qualifier=ours.isa_qualifier,
            sender_id=ours.isa_id,
            receiver_qualifier=utility.isa_qualifier,
            receiver_id=utility.isa_id,
            control=self._control,
            at=at,
            test=test,
        )
        group = OutGroup(
            bodies[0].set_type, ours.gs_id, utility.gs_id, self._control, [body.text for body in bodies]
        )
        return write_interchange(envelope, Delimiters(), groups=[group])

    def new_files(self) -> list[Path]:
        """The X12 that has come since the last look, in order of control number."""
        files = sorted(
            path for path in (self._mailbox / FROM_UTILITY).glob("*.x12") if path.name not in self._seen
        )
        self._seen.update(path.name for path in files)
        return files

    def receive(self, acknowledge_at: datetime | None = None) -> list[Document]:
        """The new documents. Given a time, each file is answered with its 997."""
        return [
            parse_body(each.type, each.body)
            for interchange in self._take(acknowledge_at)
            for group in interchange.groups
            for each in group.sets
        ]

    def acknowledge(self, at: datetime) -> int:
        """Answer each new file with its 997, without looking into it. Say how many there were."""
        return sum(1 for _ in self._take(at))

    def _take(self, acknowledge_at: datetime | None) -> Iterator[Interchange]:
        for path in self.new_files():
            for interchange in read_interchanges(path.read_bytes()):
                if acknowledge_at and (
                    answer := write_acknowledgment(interchange, control=self._control + 1, at=acknowledge_at)
                ):
                    self._control += 1
                    self.put(answer)
                yield interchange
