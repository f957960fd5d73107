"""After a restore: putting into the archive an X12 file that left after the backup."""

from typing import Any

from edi_gateway.basics.clock import from_maine
from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.documents import OUTBOUND_814, cents_of
from edi_gateway.exchange.recovered import meaning_of
from edi_gateway.exchange.replies import match_reply
from edi_gateway.exchange.tables import InboundDocument, InboundFile, RecoveredDocument
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from outbound.enveloping import file_columns, use_control_number
from outbound.outbox import content_of, queue_file
from outbound.tables import OutboundDocument, OutboundFile
from partners.directory import find_sender
from stored import col
from transactions import Envelope, Interchange, parse_body, read_interchanges
from transactions.documents import Enrollment


def recover_x12(work: Work, content: bytes) -> int | None:
    """Record the file as delivered. Gives its id, or None if that was known already."""
    interchange, envelope, partner = _ours(work, content)
    test = envelope.test
    known = work.first(
        OutboundFile,
        OutboundFile.partner == partner,
        OutboundFile.test == test,
        OutboundFile.control == envelope.control,
    )
    sent_at = from_maine(envelope.at.replace(tzinfo=None)) if envelope.at else work.now
    if known:
        if next(iter(read_interchanges(content_of(known)))).digest != interchange.digest:
            raise InputError(f"it has the control number of {known.name}, but other content")
        if known.state == "delivered":
            return None
        delivered = {"state": "delivered", "staged_in": None, "delivered_at": known.delivered_at or sent_at}
        work.update(OutboundFile, OutboundFile.id == known.id, **delivered)
        return known.id
    sets = [each for group in interchange.groups for each in group.sets]
    set_type, bodies = (
        (sets[0].type, [s.body for s in sets]) if sets else ("TA1", [t.body for t in interchange.ta1s])
    )
    use_control_number(work.connection, partner, test, envelope.control)
    columns = file_columns(partner, test, set_type, envelope.control, len(bodies))
    file_id = queue_file(work.connection, partner, content=content, now=sent_at, **columns)
    work.update(OutboundFile, OutboundFile.id == file_id, state="delivered", delivered_at=sent_at)
    _store_documents(work, work.all(OutboundFile, OutboundFile.id == file_id)[0], set_type, bodies)
    return file_id


def match_early_replies(work: Work) -> None:
    """A 997 or 824 may have come before the file that it answers was recovered."""
    for item in work.all(ExceptionItem, ExceptionItem.kind == "unmatched-reply", OPEN):
        if item.inbound_document_id and (reply := work.get(InboundDocument, item.inbound_document_id)):
            work.clear(item.kind, [item.subject], "read again after `reconcile`")
            match_reply(work, work.all(InboundFile, InboundFile.id == item.inbound_file_id)[0], reply)


def _ours(work: Work, content: bytes) -> tuple[Interchange, Envelope, str]:
    found = [each for each in read_interchanges(content) if each.envelope]
    if not found:
        raise InputError("it is neither an ACH file nor X12")
    interchange, envelope, utility = found[0], found[0].envelope, work.settings.utility
    assert envelope
    if envelope.sender_id not in (utility.production.isa_id, utility.test.isa_id):
        raise InputError(
            f"it was sent by {envelope.sender_id}, not by the utility; put it in the sender's mailbox"
        )
    if len(found) > 1 or len(interchange.groups) > 1:
        raise InputError("it joins several interchanges or groups; give the files as the gateway wrote them")
    if not interchange.accepted or not all(s.accepted for group in interchange.groups for s in group.sets):
        raise InputError("it is damaged; `validate` says where")
    partner = find_sender(work.partners.values(), envelope.receiver_qualifier, envelope.receiver_id)
    if partner is None:
        raise InputError(
            f"it went to {envelope.receiver_id}, which is no partner's id; add the partner first"
        )
    return interchange, envelope, partner.id


def _store_documents(work: Work, file: OutboundFile, set_type: str, bodies: list[str]) -> None:
    """One that was queued under the same reference takes its place in the file. The others are new."""
    codes, d = work.codes(file.partner), OutboundDocument
    documents = [None if set_type == "TA1" else parse_body(set_type, body, codes) for body in bodies]
    references = [getattr(each, "reference", None) for each in documents]
    same = (d.partner == file.partner, d.test == file.test, d.set_type == set_type)
    known = {each.reference or each.body: each for each in _earlier(work, references, same)}
    placed, new, recovered = (list[dict[str, Any]]() for _ in range(3))
    for position, (body, document, reference) in enumerate(
        zip(bodies, documents, references, strict=True), 1
    ):
        place, ours = {"file_id": file.id, "position": position}, known.pop(reference or body, None)
        if ours and ours.file_id is None:
            placed.append(place | {"id": ours.id, "body": body, "held": None, "withdrawn_at": None})
            if ours.withdrawn_at and reference:  # it did leave, so the cancel that was withdrawn with it must
                work.update(d, d.reference == f"C{reference[1:]}", *same, withdrawn_at=None)
            continue
        kind, account = set_type, getattr(document, "account", None)
        if isinstance(document, Enrollment) and document.items:
            kind, account = OUTBOUND_814.get(document.items[0].action, kind), document.items[0].account
        facts = place | {"partner": file.partner, "reference": reference, "account": account}
        copy_of = ours and (ours.copy_of or ours.id)
        new.append(
            facts
            | {"test": file.test, "set_type": set_type, "kind": kind, "body": body}
            | {"created_at": file.created_at, "copy_of": copy_of, "cents": cents_of(document)}
        )
        if document and set_type in ("810", "814", "867") and not ours and not file.test:
            cancels = getattr(document, "cancels", None)
            recovered.append(facts | {"meaning": meaning_of(document), "cancels": cancels, "matched": False})
    work.update_all(d, placed)
    work.add_all(d, new)
    work.add_all(RecoveredDocument, recovered)


def _earlier(work: Work, references: list[str | None], same: tuple[bool, ...]) -> list[OutboundDocument]:
    """Those still queued come last. A 997 has no reference, and is known by its body."""
    d = OutboundDocument
    found = (
        work.among(d, col(d.reference), references, *same)
        if any(references)
        else work.all(d, col(d.file_id).is_(None), *same)
    )
    return sorted(
        found, key=lambda each: (each.file_id is None and not each.withdrawn_at, each.file_id is not None)
    )
