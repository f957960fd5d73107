"""Reading archived files: who sent each interchange, whether we have had it, and its 997 or TA1."""

import json
import logging
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import text

from edi_gateway.exchange.mailboxes import VAN, mailbox_of
from edi_gateway.exchange.receiving import Examined, examine_sets, receive_sets
from edi_gateway.exchange.replies import match_ta1s
from edi_gateway.exchange.tables import InboundFile, InboundInterchange
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.faults import describe, is_the_items_fault
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from outbound.outbox import Queued, Route
from partners.directory import Partner, find_sender
from stored import col
from transactions import Envelope, Interchange, acknowledge, read_interchanges, ta1_for, write_body

HOLDS = ("unknown-sender", "wrong-mailbox", "wrong-receiver", "control-number-reused", "file-failed")

_WAITING = (text("status <> 'read'"), InboundFile.status == "waiting")
PRICE_FILES = (
    text("status <> 'read'"),
    InboundFile.status == "prices",
)  # set aside, for a later step to load
_INTERCHANGES_A_COMMIT = 200
_SETS_A_COMMIT = 20_000

log = logging.getLogger(__name__)


class _HeldError(Exception):
    """The interchange is not acted on until a coordinator has looked at it."""

    def __init__(self, kind: str, cause: str, fix: str, partner: str | None = None) -> None:
        self.kind, self.cause, self.fix, self.partner = kind, cause, fix, partner


class _Part(NamedTuple):
    """An interchange, and the work on it that needs no write lock."""

    interchange: Interchange
    examined: Examined | None


def read_files(gateway: Gateway) -> int:
    """Read those that wait, in order of receipt. Say how many."""
    count = 0
    while True:
        with gateway.read() as work:
            file = work.first(InboundFile, *_WAITING)
        if file is None:
            return count
        count += holding_on_failure(gateway, file, _read)


def content_of(file: InboundFile) -> bytes:
    return zlib.decompress(file.compressed)


def holding_on_failure(
    gateway: Gateway, file: InboundFile, read: Callable[[Gateway, InboundFile], bool]
) -> bool:
    """A file that breaks the reader is set aside, so that those behind it are not kept waiting."""
    try:
        return read(gateway, file)
    except Exception as error:
        if not is_the_items_fault(error):
            raise
        log.exception("file could not be read", extra={"id": file.id})
        cause = f"{file.source}/{file.name} could not be read: {describe(error)}"
    fix = f"Once the cause is fixed, use `file reprocess {file.id}`. Nothing in it is acted on twice."
    with gateway.write() as work:
        work.flag(Trouble("file-failed", str(file.id), cause, fix, file.partner, inbound_file_id=file.id))
        work.update(InboundFile, InboundFile.id == file.id, status="held")
    return True


def _read(gateway: Gateway, file: InboundFile) -> bool:
    """False if another process got there first.

    A file is checked with no write lock, and stored in one commit unless it is very large. Reading it again has
    no second effect: what it has had is known by its control numbers.
    """
    content = content_of(file)
    interchanges = list(read_interchanges(content))
    if (
        file.source == file.partner
        and not any(each.envelope for each in interchanges)
        and _is_prices(content)
    ):
        with gateway.write() as work:
            work.clear("file-failed", [str(file.id)], "the file was read")
            return bool(work.update(InboundFile, InboundFile.id == file.id, *_WAITING, status="prices"))
    troubles: dict[str, Trouble] = {}
    turns = _turns(interchanges)
    for turn in turns:
        with gateway.read() as work:
            parts = [_Part(each, _examine(work, file, each)) for each in turn]
        with gateway.write() as work, work.all_or_nothing():
            if work.distinct(col(InboundFile.released_for), InboundFile.id == file.id, *_WAITING) != [
                file.released_for
            ]:
                return False
            for part in parts:
                if trouble := _take_or_explain(work, file, part):
                    troubles.setdefault(trouble.kind, trouble)
            if turn is turns[-1]:
                _finish(work, file, interchanges, troubles)
    return True


def _is_prices(content: bytes) -> bool:
    """Whether one of its first lines is the header of a price file. UTF-16 is ASCII between NULs."""
    lines = content[:4096].replace(b"\0", b"").lower().splitlines()[:10]
    words = (set(re.findall(rb"[a-z]+", line)) for line in lines)
    return any(b"price" in found and len(found & {b"code", b"effective", b"charge"}) > 1 for found in words)


def _turns(interchanges: list[Interchange]) -> list[list[Interchange]]:
    """What goes into each commit. Other writers have their turn between two."""
    turns: list[list[Interchange]] = [[]]
    sets = 0
    for interchange in interchanges:
        if len(turns[-1]) >= _INTERCHANGES_A_COMMIT or sets >= _SETS_A_COMMIT:
            turns.append([])
            sets = 0
        turns[-1].append(interchange)
        sets += sum(len(group.sets) for group in interchange.groups)
    return turns


def _examine(work: Work, file: InboundFile, interchange: Interchange) -> Examined | None:
    if envelope := interchange.envelope:
        with suppress(_HeldError):
            partner = _sender(work, file, envelope)
            return examine_sets(work, partner.id, interchange, test=_is_test(work, partner, envelope))
    return None


def _take_or_explain(work: Work, file: InboundFile, part: _Part) -> Trouble | None:
    def trouble(kind: str, cause: str, fix: str, partner: str | None) -> Trouble:
        cause = f"{file.source}/{file.name}: {cause}"
        return Trouble(kind, str(file.id), cause, fix, partner, inbound_file_id=file.id)

    findings = part.interchange.findings
    if part.interchange.envelope:
        try:
            _take(work, file, part, part.interchange.envelope)
        except _HeldError as held:
            return trouble(held.kind, held.cause, held.fix, held.partner)
    elif errors := [str(each) for each in findings if each.severity == "error"]:
        fix = "Ask the partner to send it again as X12. The file is kept as it came."
        return trouble(
            "unreadable-file", errors[0], fix, file.source if file.source in work.partners else None
        )
    else:
        log.info("text passed over", extra={"id": file.id, "why": str(findings[0])})
    return None


def _finish(
    work: Work, file: InboundFile, interchanges: list[Interchange], troubles: dict[str, Trouble]
) -> None:
    for kind in HOLDS:
        if kind not in troubles:
            work.clear(kind, [str(file.id)], "the file was read")
    for trouble in troubles.values():
        work.flag(trouble)
    work.update(InboundFile, InboundFile.id == file.id, status="held" if troubles.keys() & HOLDS else "read")
    if file.source.startswith(VAN):
        work.update(InboundFile, InboundFile.id == file.id, partner=_sole_sender(work, interchanges))


def _sole_sender(work: Work, interchanges: list[Interchange]) -> str | None:
    """A VAN may join several partners' interchanges in one file, which is then no one partner's to see."""
    # The VAN's own header and trailer, which are only warnings, are nobody's.
    envelopes = (e.envelope for e in interchanges if e.envelope or e.findings[0].severity == "error")
    senders = [e and find_sender(work.partners.values(), e.sender_qualifier, e.sender_id) for e in envelopes]
    ids = {sender.id if sender else None for sender in senders}
    return ids.pop() if len(ids) == 1 else None


def _take(work: Work, file: InboundFile, part: _Part, envelope: Envelope) -> None:
    interchange, examined = part
    partner = _sender(work, file, envelope)
    test = _is_test(work, partner, envelope)
    known = InboundInterchange
    earlier = work.all(
        known, known.partner == partner.id, known.test == test, known.control == envelope.control
    )
    if any(each.digest == interchange.digest and each.accepted >= interchange.accepted for each in earlier):
        return
    if interchange.accepted and file.released_for != partner.id and _is_recent(work, file, earlier):
        raise _HeldError(
            "control-number-reused",
            f"{partner.id} has used interchange number {envelope.control} before, for other content",
            f"Ask the partner to send it under a new number, or accept it as it is with `file release {file.id}`.",
            partner.id,
        )
    facts = {"partner": partner.id, "test": test, "control": envelope.control, "digest": interchange.digest}
    interchange_id = work.add(known, file_id=file.id, accepted=interchange.accepted, **facts)
    _acknowledge(work, partner.id, test, interchange, envelope, interchange_id)
    if examined is None or (examined.partner, examined.test) != (
        partner.id,
        test,
    ):  # a profile has just changed
        examined = examine_sets(work, partner.id, interchange, test=test)
    receive_sets(work, file, partner.id, interchange, interchange_id, examined)
    match_ta1s(work, file, partner.id, interchange, test=test)


def _is_recent(work: Work, file: InboundFile, earlier: list[InboundInterchange]) -> bool:
    """Whether one of these was accepted lately. Some partners start their numbers again every year."""
    files = [each.file_id for each in earlier if each.accepted]
    since = file.received_at - timedelta(days=work.settings.exchange.duplicate_days)
    return bool(
        files and work.count(InboundFile, col(InboundFile.id).in_(files), InboundFile.received_at > since)
    )


def _sender(work: Work, file: InboundFile, envelope: Envelope) -> Partner:
    sender = f"{envelope.sender_qualifier}/{envelope.sender_id}"
    partner = find_sender(work.partners.values(), envelope.sender_qualifier, envelope.sender_id)
    if partner is None:
        fix = "Add the partner, or correct its ids, with `partner add`. The next run reads the file."
        raise _HeldError("unknown-sender", f"no partner has the ISA sender id {sender}", fix)
    if file.released_for == partner.id:
        return partner
    release = (
        f"If the partner did send it, and meant it for this utility, accept it with `file release {file.id}`."
    )
    if file.source not in (partner.id, mailbox_of(partner.profile)):
        cause = f"it is in {file.source}'s mailbox but names {partner.id} ({sender}) as its sender"
        raise _HeldError(
            "wrong-mailbox", cause, release, file.source if file.source in work.partners else None
        )
    ours = work.settings.utility
    if (envelope.receiver_qualifier, envelope.receiver_id) not in {
        (i.isa_qualifier, i.isa_id) for i in (ours.production, ours.test)
    }:
        cause = f"it is addressed to {envelope.receiver_qualifier}/{envelope.receiver_id}, which is not this utility"
        raise _HeldError("wrong-receiver", cause, release, partner.id)
    return partner


def _is_test(work: Work, partner: Partner, envelope: Envelope) -> bool:
    """Any one mark of a test is enough."""
    profile, ours = partner.profile, work.settings.utility
    their_test_id = (envelope.sender_qualifier, envelope.sender_id) != (
        profile.production.isa_qualifier,
        profile.production.isa_id,
    )
    return (
        envelope.test or their_test_id or envelope.receiver_id == ours.test.isa_id != ours.production.isa_id
    )


def _acknowledge(
    work: Work, partner: str, test: bool, interchange: Interchange, envelope: Envelope, interchange_id: int
) -> None:
    """Each pair of ids is swapped as it came. A 997 is never acknowledged."""
    isa = (envelope.receiver_qualifier, envelope.receiver_id, envelope.sender_qualifier, envelope.sender_id)

    def send(set_type: str, body: str, sender: str, receiver: str) -> None:
        route = json.dumps(Route(*isa, sender, receiver))
        work.send(Queued(partner, set_type, set_type, body, answers=interchange_id, test=test, route=route))

    if ta1 := ta1_for(interchange):
        send("TA1", ta1, "", "")
    for group in interchange.groups if interchange.accepted else ():
        if group.functional_id != "FA":
            body = write_body(acknowledge(group), work.codes(partner)).text
            send(
                "997",
                body,
                _usable(group.receiver_id, envelope.receiver_id),
                _usable(group.sender_id, envelope.sender_id),
            )


def _usable(group_id: str, otherwise: str) -> str:
    """A 997 must itself be valid, whatever stood in the GS it answers."""
    return group_id if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 ._-]{0,13}[A-Za-z0-9]", group_id) else otherwise
