"""What a sweep sees in a mailbox, and what it remembers of the files that it leaves there."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from edi_gateway.exchange.mailboxes import record_visit
from edi_gateway.exchange.storing import printable
from edi_gateway.exchange.tables import Sighting
from edi_gateway.home.exceptions import Trouble, open_subjects
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from partners.transports.base import Inbox, Waiting, reason
from stored import col

_MOST_LOOKS = 20  # a file that is still growing after so many is left for the next sweep
_TOO_LONG = timedelta(hours=1)
_NOT_TAKEN = "file-not-taken"


@dataclass
class Visit:
    """One mailbox in one sweep."""

    source: str
    inbox: Inbox | None  # None if there is no way to it
    seen: dict[Waiting, datetime] = field(default_factory=dict)  # all that is there, and since when
    sweeps: dict[Waiting, int] = field(default_factory=dict)  # how many earlier ones found it as it is
    files: set[Waiting] = field(default_factory=set)  # those that are still, and may be taken
    taken: list[Waiting] = field(default_factory=list)
    unread: dict[Waiting, str] = field(default_factory=dict)  # why each could not be read
    fault: str | None = None  # of the whole mailbox
    left: str | None = None  # why a stored file could not be removed
    is_spare: bool = False  # the hosted mailbox of a partner that has a server too

    @property
    def mailbox(self) -> str:
        return f"{self.source} (hosted)" if self.is_spare else self.source


def find_still_files(
    visits: Sequence[Visit], seconds: float, now: Callable[[], datetime], most_looks: int = _MOST_LOOKS
) -> None:
    """Give each visit the files that two looks, so many seconds apart, have found the same."""

    def look(visit: Visit) -> bool:
        """Says whether all are still."""
        asked_at = now()
        try:
            listed = visit.inbox.listing() if visit.inbox and not visit.fault else []
        except OSError as error:
            visit.fault, listed = reason(error), []
        waiting = {file for file in listed if not file.why_left}
        visit.files = waiting & visit.seen.keys()
        if not visit.fault:
            visit.seen = {file: visit.seen.get(file, asked_at) for file in listed}
        return visit.files == waiting

    for looks in range(most_looks + 1):
        if looks:
            time.sleep(seconds)
        if all(list(map(look, visits))):
            return


def recall_sightings(gateway: Gateway, visits: Sequence[Visit]) -> None:
    """A file that an earlier sweep saw just as it is now was received then."""
    with gateway.read() as work:
        earlier = _sightings(work, [visit for visit in visits if visit.seen])
    for visit in visits:
        for file in visit.seen:
            known = earlier.get((visit.mailbox, json.dumps(file.name)))
            if known and (known.size, known.modified) == (file.size, file.modified):
                visit.seen[file], visit.sweeps[file] = min(known.seen_at, visit.seen[file]), known.sweeps


def record_visits(work: Work, visits: Sequence[Visit], *, remote: bool) -> None:
    served = {visit.mailbox for visit in visits if not visit.fault}
    work.clear("collection-failed", served, "collected")
    work.clear("file-not-removed", served - {visit.mailbox for visit in visits if visit.left}, "none is left")
    for visit in visits:
        partner = _partner(work, visit)
        if remote:
            record_visit(work, visit.source, "collect", visit.fault and printable(visit.fault))
        if visit.fault:
            cause = f"files could not be collected from {visit.source}: {printable(visit.fault)}"
            fix = f"`connection test {visit.source}` says what is wrong. The files wait, and are tried again."
            work.flag(Trouble("collection-failed", visit.mailbox, cause, fix, partner))
        if visit.left:
            fix = 'It will not be acted on twice. Ask for permission to delete, or set after_collecting = "leave".'
            work.flag(Trouble("file-not-removed", visit.mailbox, printable(visit.left), fix, partner))
    fix = "The file is still in its mailbox. Fix the cause, or ask the partner to send it again."
    note_what_is_left(work, fix, [visit for visit in visits if visit.seen or not visit.fault])


def note_what_is_left(work: Work, fix: str, visits: Sequence[Visit]) -> None:
    """Whatever the reason, a file that has been left for an hour is an exception."""
    earlier, rows, places = _sightings(work, visits), [], set()
    for visit in visits:
        for file in visit.seen.keys() - set(visit.taken):
            if file.name.startswith(".") and not file.size:  # a marker, such as .keep
                continue
            name, place = json.dumps(file.name), f"{visit.mailbox}/{printable(file.name)}"
            known = earlier.get((visit.mailbox, name))
            since = min(known.left_since, work.now) if known else visit.seen[file]
            facts = {"source": visit.mailbox, "name": name, "size": file.size, "modified": file.modified}
            history = {
                "left_since": since,
                "seen_at": visit.seen[file],
                "sweeps": visit.sweeps.get(file, 0) + 1,
            }
            rows.append(facts | history)
            places.add(place)
            if file in visit.unread or (work.now - since >= _TOO_LONG and not visit.fault):
                work.flag(_not_taken(work, visit, file, place, fix))
    work.delete_all(Sighting, [{"source": source, "name": name} for source, name in earlier])
    work.add_all(Sighting, rows)
    sources = {visit.mailbox for visit in visits}
    flagged = {place for place in open_subjects(work, _NOT_TAKEN) if place.partition("/")[0] in sources}
    work.clear(_NOT_TAKEN, flagged - places, "it was taken, or is gone")


def _not_taken(work: Work, visit: Visit, file: Waiting, place: str, fix: str) -> Trouble:
    why = file.why_left or "it keeps changing, or its upload has not ended"
    why = printable(visit.unread.get(file, f"it has been skipped for an hour, because {why}"))
    cause, items = f"{place} could not be taken: {why}", 1 if file.why_left else None
    return Trouble(_NOT_TAKEN, place, cause, fix, _partner(work, visit), items=items)


def _sightings(work: Work, visits: Sequence[Visit]) -> dict[tuple[str, str], Sighting]:
    rows = work.among(Sighting, col(Sighting.source), [visit.mailbox for visit in visits])
    return {(row.source, row.name): row for row in rows}


def _partner(work: Work, visit: Visit) -> str | None:
    return visit.source if visit.source in work.partners else None
