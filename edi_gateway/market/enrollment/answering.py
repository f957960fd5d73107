"""Answering suppliers' 814s in order of receipt. Each request gets exactly one answer."""

from collections.abc import Callable
from functools import cache

from sqlalchemy import text

from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers, save_customers
from edi_gateway.market.accounts.cycles import NoReadDateError
from edi_gateway.market.enrollment import changes, drops, enrolling, history
from edi_gateway.market.enrollment.request import Batch, Request
from edi_gateway.market.enrollment.rules import RefusedError
from edi_gateway.market.enrollment.screening import screen
from transactions import parse_body
from transactions.documents import Action, Enrollment, EnrollmentItem

_BATCH = 5000
_WAITING = text("status = 'waiting'")
_NO_REQUEST = (EnrollmentItem(action="unknown"),)

_RULES: dict[Action, Callable[[Request, Customer], None]] = {
    "enroll": enrolling.answer_enrollment,
    "change": changes.answer_change,
    "drop": drops.answer_drop,
    "cancel-drop": drops.answer_cancel,
    "history": history.answer_history,
    "interval-history": history.answer_interval_history,
}


def answer_requests(gateway: Gateway) -> int:
    """Answer all that wait, and say how many requests that was."""
    answered, after = 0, 0
    held: set[str] = set()  # accounts with a request that must wait: later ones stay behind it
    while True:
        with gateway.write() as work:
            documents = work.all(InboundDocument, _WAITING, InboundDocument.id > after, limit=_BATCH)
            answered += _answer_batch(work, documents, held)
        if len(documents) < _BATCH:
            return answered
        after = documents[-1].id


def _answer_batch(work: Work, stored: list[InboundDocument], held: set[str]) -> int:
    parsed = [(each, _parse(work, each)) for each in stored]
    numbers = {item.account for _, document in parsed for item in document.items if item.account}
    batch = Batch(work, load_customers(work, numbers))
    notice_day = cache(lambda received: max(work.calendar.notice_day(received), work.today))
    progress, answered = [], 0
    for each, document in parsed:
        items = document.items or _NO_REQUEST
        done = each.answered
        while done < len(items) and _answer(
            Request(batch, each, document, items[done], notice_day(each.received_at)), held
        ):
            done += 1
        held.update(item.account for item in items[done:] if item.account)
        progress.append(
            {"id": each.id, "answered": done, "status": "done" if done == len(items) else "waiting"}
        )
        answered += done - each.answered
    save_customers(work, batch.customers.values())
    work.update_all(InboundDocument, progress)
    work.clear("request-waiting", [str(row["id"]) for row in progress if row["status"] == "done"], "answered")
    return answered


def _parse(work: Work, stored: InboundDocument) -> Enrollment:
    document = parse_body(stored.set_type, stored.body, work.codes(stored.partner))
    assert isinstance(document, Enrollment)  # nothing else waits for an answer
    return document


def _answer(request: Request, held: set[str]) -> bool:
    """Answer one request, or say that it must wait."""
    try:
        if request.item.account in held:
            raise NoReadDateError("an earlier request for the account is waiting for a read date")
        customer = screen(request)
        _RULES[request.item.action](request, customer)
    except RefusedError as refusal:
        request.refuse(refusal.reasons)
    except NoReadDateError as error:
        request.work.flag(
            Trouble(
                "request-waiting",
                str(request.stored.id),
                f"request {request.document.reference} for account {request.item.account} waits: {error}",
                "Import the cycle's read dates. The next run answers it, in its original place in line.",
                partner=request.supplier,
                account=request.item.account,
                inbound_document_id=request.stored.id,
            )
        )
        return False
    return True
