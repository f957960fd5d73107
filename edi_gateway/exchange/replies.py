"""What partners say of the documents we sent: 997s, TA1s and 824s, and the 997s that never come."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from edi_gateway.basics.clock import maine_date
from edi_gateway.exchange.tables import InboundDocument, InboundFile
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from outbound.acknowledgments import Refusal, UnmatchedError, mark_overdue, match_824, match_997, match_ta1
from transactions import Acknowledgment, Interchange, parse_body
from transactions.documents import Advice, AdviceItem

_PUT_RIGHT = (
    "Find the cause with the partner. Then resend the document, or correct the read so that it is rebilled."
)


def match_reply(work: Work, file: InboundFile, stored: InboundDocument) -> None:
    """A 997 or an 824."""
    document = parse_body(stored.set_type, stored.body, work.codes(stored.partner))
    if isinstance(document, Acknowledgment):
        try:
            file_id, refusals = match_997(work.connection, stored.partner, stored.test, document)
        except UnmatchedError as error:
            _flag_unmatched(work, file, stored.partner, f"997 {stored.id}", f"997: {error}", stored.id)
            return
        work.clear("997-overdue", [str(file_id)], "the 997 came")
        _flag_refusals(work, refusals, "997", stored.id)
    elif isinstance(document, Advice):
        for item in document.items:
            if item.refused:
                _match_advice(work, file, stored, item)


def match_ta1s(work: Work, file: InboundFile, partner: str, interchange: Interchange, *, test: bool) -> None:
    """A verdict counts even in a faulty envelope: the partner is never told of the fault, so it will not come again."""
    for fault in interchange.findings:
        if (fault.segment, fault.severity) == ("TA1", "error"):
            cause = f"TA1 whose number or verdict cannot be read: {fault.text}"
            _flag_unmatched(work, file, partner, f"TA1 {file.id} line {fault.line}", cause, None)
    for ta1 in interchange.ta1s:
        try:
            refusals = match_ta1(
                work.connection, partner, test, ta1.control, None if ta1.accepted else ta1.reason
            )
        except UnmatchedError as error:
            _flag_unmatched(work, file, partner, f"TA1 {file.id} {ta1.control}", f"TA1: {error}", None)
        else:
            work.clear(
                "997-overdue", [str(refusal.file.id) for refusal in refusals], "a TA1 rejected the file"
            )
            _flag_refusals(work, refusals, "TA1", None)


def flag_overdue_997s(gateway: Gateway) -> int:
    """A partner has until the end of so many business days after the day a file was delivered."""
    with gateway.write() as work:
        calendar, days = work.calendar, work.settings.exchange.acknowledgment_days

        def is_overdue(delivered: datetime) -> bool:
            return calendar.after(calendar.receipt_day(delivered), days) < work.today

        files = mark_overdue(work.connection, is_overdue)
        for file in files:
            delivered = maine_date(file.resent_at or file.delivered_at or work.now)
            cause = f"{file.partner} has sent no 997 for {file.name}, delivered on {delivered}"
            fix = "Ask the partner whether it has the file, and resend it if not. This closes when the 997 comes."
            work.flag(
                Trouble("997-overdue", str(file.id), cause, fix, file.partner, outbound_file_id=file.id)
            )
        return len(files)


def _match_advice(work: Work, file: InboundFile, stored: InboundDocument, item: AdviceItem) -> None:
    reason = "; ".join([*(f"code {code}" for code in item.reasons), *item.notes]) or "no reason was given"
    try:
        ours = match_824(work.connection, stored.partner, stored.test, item.reference, reason)
    except UnmatchedError as error:
        subject = f"824 {stored.id} {item.reference}"
        _flag_unmatched(work, file, stored.partner, subject, f"824 ({reason}): {error}", stored.id)
        return
    cause = f"{ours.partner} rejected {ours.kind} {ours.reference} with an 824: {reason}"
    links: dict[str, Any] = {
        "inbound_document_id": stored.id,
        "outbound_document_id": ours.id,
        "outbound_file_id": ours.file_id,
    }
    work.flag(
        Trouble("document-refused", f"824 {ours.id}", cause, _PUT_RIGHT, ours.partner, ours.account, **links)
    )


def _flag_refusals(work: Work, refusals: Iterable[Refusal], by: str, inbound_id: int | None) -> None:
    for refusal in refusals:
        file, ours = refusal.file, refusal.document
        what = f"{ours.kind} {ours.reference} in {file.name}" if ours else file.name
        work.flag(
            Trouble(
                "document-refused" if ours else "file-refused",
                str(ours.id if ours else file.id),
                f"{file.partner} rejected {what} with a {by}: {refusal.reason}",
                _PUT_RIGHT,
                file.partner,
                ours.account if ours else None,
                inbound_document_id=inbound_id,
                outbound_file_id=file.id,
                outbound_document_id=ours.id if ours else None,
            )
        )


def _flag_unmatched(
    work: Work, file: InboundFile, partner: str, subject: str, cause: str, inbound_id: int | None
) -> None:
    links: dict[str, Any] = {"inbound_file_id": file.id, "inbound_document_id": inbound_id}
    fix = "Ask the partner what it refers to."
    work.flag(
        Trouble(
            "unmatched-reply",
            subject,
            f"{file.source}/{file.name} holds a {cause}",
            fix,
            partner,
            None,
            **links,
        )
    )
