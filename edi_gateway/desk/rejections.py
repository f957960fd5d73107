"""What was rejected of a supplier's own files and requests, and why, as the supplier may read it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from edi_gateway.desk.links import Link, link_to
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.suppliers.submissions import submission_of
from edi_gateway.market.suppliers.tables import PriceSubmission
from outbound.tables import OutboundDocument
from stored import col

# The kinds of exception whose cause quotes only the supplier's own file, each with what the supplier can do.
_ADVICE = {
    "unreadable-file": "Send it again as X12. Prices go in a CSV with the columns code, effective, charge and price.",
    "envelope-refused": "Fix it and send it again.",
    "set-refused": "Fix it and send it again.",
    "duplicate-request": "If it is a new request, send it under a new BGN02.",
    "unexpected-document": "",
    "control-number-reused": "Send it under a new control number, or ask the utility to accept it.",
    "unknown-sender": "Check ISA05 and ISA06 against your profile.",
    "wrong-receiver": "Check ISA07 and ISA08.",
    "wrong-mailbox": "Check ISA05 and ISA06 against your profile.",
    "file-failed": "The utility is looking into it.",
}
# These two would name another supplier, or the gateway's insides.
_CAUSES = {
    "wrong-mailbox": "The file names someone else as its sender",
    "file-failed": "The gateway could not read the file",
}


@dataclass(frozen=True)
class Rejection:
    at: datetime
    what: Link
    account: str | None
    why: str


def latest_rejections(gateway: Gateway, partner: str, limit: int) -> list[Rejection]:
    """Newest first: its requests that got an 814-6, and its files, sets and prices that were not acted on."""
    sent: Any = OutboundDocument
    with gateway.read() as work:
        its_own = (sent.kind == "814-6", sent.partner.concat("") == partner, sent.file_id.is_not(None))
        answers = work.all(sent, *its_own, order=[sent.created_at.desc(), sent.id.desc()], limit=limit)
        found = [_of_request(work, each) for each in answers]
        found += [*_faults(work, partner, limit), *_prices(work, partner, limit)]
    return sorted(found, key=lambda each: each.at, reverse=True)[:limit]


def faults_of_file(gateway: Gateway, partner: str, file_id: int, limit: int) -> list[Rejection]:
    with gateway.read() as work:
        faults = _faults(work, partner, limit, ExceptionItem.inbound_file_id == file_id)
        return faults + _prices(work, partner, limit, PriceSubmission.inbound_file_id == file_id)


def _of_request(work: Work, answer: OutboundDocument) -> Rejection:
    codes = work.codes_of(answer)
    reasons = (
        f"{codes.refusal_text(reason).rstrip('.')} (code {codes.refusal_code(reason)})."
        for reason in (answer.note or "").split()
    )
    what = link_to("outbound-document", answer.id, "Test request" if answer.test else "Request")
    return Rejection(answer.created_at, what, answer.account, " ".join(reasons))


def _prices(work: Work, partner: str, limit: int, *where: Any) -> list[Rejection]:
    """A coordinator gives a reason. Otherwise it is the file's first error."""
    its_own = (PriceSubmission.partner == partner, PriceSubmission.status == "rejected", *where)
    rows = work.all(PriceSubmission, *its_own, order=[col(PriceSubmission.id).desc()], limit=limit)
    return [
        Rejection(
            s.decided_at or s.received_at,
            link_to("price-submission", s.id, "Prices"),
            None,
            s.note or s.problems[0].message,
        )
        for s in map(submission_of, rows)
    ]


def _faults(work: Work, partner: str, limit: int, *where: Any) -> list[Rejection]:
    """A file that was held and has since been read is no rejection."""
    its_own = (col(ExceptionItem.partner) == partner, col(ExceptionItem.kind).in_(_ADVICE), *where)
    items = work.all(ExceptionItem, *its_own, order=[col(ExceptionItem.id).desc()], limit=limit)
    return [_of_file(item) for item in items if item.closed_by or not item.resolved_at]


def _of_file(item: ExceptionItem) -> Rejection:
    if item.inbound_document_id:
        what = link_to("inbound-document", item.inbound_document_id, "Set")
    else:
        what = link_to("inbound-file", item.inbound_file_id, "File")
    cause = _CAUSES.get(item.kind) or item.cause.removesuffix(item.why_back or "").partition("/")[2]
    return Rejection(item.opened_at, what, item.account, f"{cause.rstrip('.')}. {_ADVICE[item.kind]}".strip())
