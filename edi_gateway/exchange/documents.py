"""Putting a typed document into the outbox, under the name coordinators know it by."""

from functools import lru_cache
from typing import Any

from edi_gateway.home.work import Work
from outbound.outbox import Queued
from transactions import Profile, parse_body, write_body
from transactions.documents import Action, Document, Enrollment, Invoice, Remittance, UsageHistory

INBOUND_814: dict[Action, str] = {
    "enroll": "814-1",
    "change": "814-2",
    "drop": "814-8",
    "history": "814-10",
    "interval-history": "814-10",
    "cancel-drop": "814-12",
}
OUTBOUND_814: dict[Action, str] = {
    "change-accepted": "814-2",
    "change": "814-3",
    "enroll-accepted": "814-4",
    "moved": "814-5",
    "refused": "814-6",
    "customer-left": "814-7",
    "drop-confirmed": "814-9",
    "cancel-confirmed": "814-13",
    "reinstated": "814-R",
}

_USUAL_REQUEST = 1000  # characters
_remembered = lru_cache(maxsize=2000)(parse_body)


def prepare(
    work: Work, partner: str, document: Enrollment | Invoice | Remittance | UsageHistory, **columns: Any
) -> Queued:
    """Write a document in its partner's codes, ready for `work.send`. Raises `X12Error` if it cannot be."""
    body = write_body(document, work.codes(partner))
    kind = OUTBOUND_814[document.items[0].action] if isinstance(document, Enrollment) else body.set_type
    return Queued(
        partner, body.set_type, kind, body.text, document.reference, cents=cents_of(document), **columns
    )


def cents_of(document: object) -> int | None:
    """The total of an 810 or an 820. A cancel repeats its original's figures, and counts as their negative."""
    if isinstance(document, Invoice):
        return int(document.total * (-100 if document.cancels else 100))
    return int(document.total * 100) if isinstance(document, Remittance) else None


def parse_received(set_type: str, body: str, codes: Profile) -> Document:
    """A request is read when it comes, and again a moment later when it is answered."""
    return (_remembered if len(body) <= _USUAL_REQUEST else parse_body)(set_type, body, codes)
