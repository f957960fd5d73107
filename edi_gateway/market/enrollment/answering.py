"""Answering suppliers' 814s in order of receipt. Each request gets exactly one answer."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from sqlalchemy import text

from edi_gateway.exchange.documents import parse_received
from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers, save_customers
from edi_gateway.market.accounts.cycles import NoReadDateError
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.enrollment import changes, drops, enrolling, history
from edi_gateway.market.enrollment.request import Batch, Request
from edi_gateway.market.enrollment.rules import RefusedError
from edi_gateway.market.enrollment.screening import screen
from edi_gateway.market.suppliers.fees import charge_fees
from stored import col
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
    customers = load_customers(work, numbers)
    ours = _without_padding(work, numbers - customers.keys())
    batch = Batch(work, customers | load_customers(work, set(ours.values()) - customers.keys()))
    notice_day = cache(lambda received: max(work.calendar.notice_day(received), work.today))
    progress, answered = [], 0
    for each, document in parsed:
        sent = document.items or _NO_REQUEST
        items = [replace(item, account=ours[item.account]) if item.account in ours else item for item in sent]
        done = each.answered
        while done < len(items) and _answer(
            Request(batch, each, document, items[done], notice_day(each.received_at), sent[done].account),
            held,
        ):
            done += 1
        held.update(item.account for item in items[done:] if item.account)
        progress.append(
            {"id": each.id, "answered": done, "status": "done" if done == len(items) else "waiting"}
        )
        answered += done - each.answered
    charge_fees(work, batch.fees)
    save_customers(work, batch.customers.values())
    work.update_all(InboundDocument, progress)
    work.clear("request-waiting", [str(row["id"]) for row in progress if row["status"] == "done"], "answered")
    return answered


def _without_padding(work: Work, unknown: set[str]) -> dict[str, str]:
    """For each number, the account that it is with fewer leading zeros, if there is exactly one."""
    shorter = {n: [n[zeros:] for zeros in range(1, len(n) - len(n.lstrip("0")) + 1)] for n in unknown}
    known = set(work.existing(col(Account.number), {each for own in shorter.values() for each in own}))
    found = {number: known.intersection(own) for number, own in shorter.items()}
    return {number: own.pop() for number, own in found.items() if len(own) == 1}


def _parse(work: Work, stored: InboundDocument) -> Enrollment:
    document = parse_received(stored.set_type, stored.body, work.codes(stored.partner))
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
    else:
        # History that is asked for in the same LIN has an answer of its own, unless the whole line was rejected.
        for action in request.item.also_asks:
            if action != request.item.action:
                further = replace(request.item, action=action, also_asks=(), sent_codes=None)
                _answer(replace(request, item=further), held)
    return True
