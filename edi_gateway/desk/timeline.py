"""All that has happened to one account, newest first."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.wording import in_trade_words
from edi_gateway.desk.account_story import AccountStory, show_account
from edi_gateway.desk.links import Link, link_to
from edi_gateway.desk.plain_words import item_in_words
from edi_gateway.desk.remittances import remittance_links
from edi_gateway.desk.standing import Tone
from edi_gateway.desk.traffic import documents_where
from edi_gateway.desk.words import capital, day_name, dollars, figure, kind_name, owner_name, sentence
from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Account, Correction, SupplyEvent
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.enrollment.tables import PendingOrder
from edi_gateway.market.ledger.charge_book import CANCELS
from edi_gateway.market.ledger.items import HELD_DEPOSIT, STANDING, is_supplier
from edi_gateway.market.ledger.payments import name_of
from edi_gateway.market.ledger.posting import entries_of
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.tables import DirectPayment, Payment, Receivable, RemitLine
from edi_gateway.market.usage.tables import Read
from outbound.tables import OutboundDocument
from stored import col
from transactions import X12Error, parse_body
from transactions.documents import Enrollment

Topic = Literal["supply", "request", "notice", "read", "bill", "payment", "credit", "correction", "exception"]

# Within a day, a cause stands before its effect.
_ORDER: tuple[Topic, ...] = (
    "request",
    "notice",
    "supply",
    "read",
    "bill",
    "payment",
    "credit",
    "correction",
    "exception",
)
_MOST_DOCUMENTS = 1000

_SUPPLY = {
    "first-load": "With {supplier} when first loaded",
    "enrolled": "Supply by {supplier} starts",
    "moved-in": "Moves in, with {supplier}",
    "pending-order": "Service starts, with {supplier}",
    "supplier-drop": "Dropped by {leaver}, to standard offer",
    "customer-drop": "Leaves {leaver} for standard offer",
    "supplier-exit": "To standard offer: its supplier left the market",
    "reconnected": "In service, on {supplier}",
    "inactive": "Not in service",
    "disconnected": "Disconnected for non-payment",
    "closed": "Account closed",
    "moved-out": "Moves out",
    "changed": "Terms with {supplier} change",
}
_CHARGED = {
    "fee": "Fee charged",
    "tax": "Tax charged",
    "credit": "Credit given",
    "deposit": "Deposit asked for",
}
_ADJUSTMENTS = {
    "handed-back": "Written off: what was owed to {owner}",
    "late-charge-cancelled": "Late charge of {owner} canceled",
    "adjustment": "Balance with {owner} adjusted",
    "fee-cancelled": "Fee waived",
    **{cancel: "Charge or credit canceled" for kind, cancel in CANCELS.items() if kind != "fee"},
    "refund": "Credit refunded",
    "opening": "Opening balance owed to {owner}",
    "opening-credit": "Opening credit",
    "deposit-credit": "Deposit returned as credit",
    "deposit-cancelled": "Unpaid deposit canceled",
}


@dataclass(frozen=True)
class Moment:
    day: date
    topic: Topic
    title: str
    detail: str = ""
    amount: Decimal | None = None
    links: list[Link] = field(default_factory=list)
    tone: Tone = "plain"


@dataclass(frozen=True)
class AccountTimeline:
    story: AccountStory
    address: str
    moments: list[Moment]


def account_timeline(gateway: Gateway, number: str) -> AccountTimeline:
    story = show_account(gateway, number)
    with gateway.read() as work:
        (account,) = work.all(Account, Account.number == number)
        sources = (_supply, _orders, _documents, _reads, _bills, _money, _fees, _corrections, _exceptions)
        moments = [moment for source in sources for moment in source(work, number)]
    moments.sort(key=lambda moment: (moment.day, _ORDER.index(moment.topic)))
    town = " ".join(part for part in (account.city, account.state, account.zip) if part)
    return AccountTimeline(story, ", ".join(part for part in (account.address, town) if part), moments[::-1])


def _supply(work: Work, number: str) -> Iterator[Moment]:
    for event in work.all(SupplyEvent, SupplyEvent.account == number):
        names = {"supplier": owner_name(event.supplier), "leaver": event.leaver or "its supplier"}
        title = _SUPPLY.get(event.cause, sentence(event.cause)).format(**names)
        day = maine_date(event.recorded_at) if event.start == BEGINNING else event.start
        if event.withdrawn_at:
            yield Moment(
                maine_date(event.withdrawn_at),
                "supply",
                f"Withdrawn: {title}",
                f"It was for {day_name(day)}.",
            )
            continue
        billing = {"LDC": "Consolidated billing.", "DUAL": "Dual billing."}.get(
            event.billing_option or "", ""
        )
        yield Moment(
            day,
            "supply",
            title,
            f"{billing} Event {event.sequence}.".strip(),
            tone="wait" if day > work.today else "good",
        )


def _orders(work: Work, number: str) -> Iterator[Moment]:
    for order in work.all(PendingOrder, PendingOrder.account == number):
        detail = (
            f"Service was asked for {day_name(order.service_date)}. It is {in_trade_words(order.status)}."
        )
        yield Moment(maine_date(order.registered_at), "request", f"Pending order for {order.partner}", detail)


def _documents(work: Work, number: str) -> Iterator[Moment]:
    """A set with several requests is filed under its first account, and is found for the rest by its answers."""
    ours, theirs = OutboundDocument, InboundDocument
    unbilled = (ours.account == number, ours.set_type != "810", ~col(ours.test))
    sent = work.all(ours, *unbilled, order=[col(ours.id).desc()], limit=_MOST_DOCUMENTS)
    asked = work.all(theirs, theirs.account == number, ~col(theirs.test), limit=_MOST_DOCUMENTS)
    asked += work.among(
        theirs, col(theirs.id), {d.answers for d in sent if d.answers} - {d.id for d in asked}
    )
    for request in sorted(asked, key=lambda each: each.id):
        link = link_to("inbound-document", request.id, f"{request.kind} {request.reference}")
        title = f"{kind_name(request.kind)} from {request.partner}"
        day = maine_date(request.received_at)
        if request.status == "duplicate":
            detail = "It repeats an earlier request, and was not acted on."
            yield Moment(day, "request", title, detail, links=[link], tone="bad")
        else:
            yield Moment(day, "request", title, _told(work, request, number, inbound=True), links=[link])
    for notice in reversed(sent):
        if notice.withdrawn_at:
            continue
        yield Moment(
            maine_date(notice.created_at),
            "notice",
            f"Told {notice.partner}: {kind_name(notice.kind).lower()}",
            _told(work, notice, number, inbound=False),
            links=[link_to("outbound-document", notice.id, f"{notice.kind} {notice.reference}")],
            tone="bad" if notice.kind == "814-6" or notice.refused else "plain",
        )


def _told(work: Work, stored: Any, number: str, *, inbound: bool) -> str:
    if stored.set_type != "814":
        return ""
    codes = work.codes_of(stored)
    try:
        document = parse_body("814", stored.body, codes)
    except X12Error:
        return ""
    assert isinstance(document, Enrollment)
    items = (item for item in document.items if (item.account or "").lstrip("0") == number.lstrip("0"))
    return " ".join(item_in_words(item, stored.partner, codes, inbound=inbound) for item in items)


def _reads(work: Work, number: str) -> Iterator[Moment]:
    states = {
        "waiting": "Waiting to be billed.",
        "held": "Held for the rest of its period.",
        "history": "Kept as history, not billed.",
        "replaced": "Replaced by a correction.",
    }
    for read in work.all(Read, Read.account == number):
        title = f"Meter {read.meter} {'estimated' if read.estimated else 'read'}: {figure(read.kwh)} kWh"
        state = "Withdrawn." if read.withdrawn_at else states.get(read.status, "")
        detail = f"Since {day_name(read.start)}. {state}".strip()
        links = [link_to("read", read.id, "The read")]
        links += [link_to("load", read.load_id, f"Load {read.load_id}")] if read.load_id else []
        yield Moment(
            read.end, "read", title, detail, None, links, "wait" if read.status == "waiting" else "plain"
        )


def _bills(work: Work, number: str) -> Iterator[Moment]:
    ours = (OutboundDocument.account == number, OutboundDocument.set_type == "810")
    invoices = documents_where(work, "out", *ours)

    def told_by(reference: str) -> list[Link]:
        rows = (row for row in invoices if row.reference == reference)
        return [link_to("outbound-document", row.id, f"810 to {row.partner}") for row in rows]

    for bill in work.all(Bill, Bill.account == number):
        reference = bill_reference(bill.id)
        detail = f"{day_name(bill.start)} to {day_name(bill.end)}, due {day_name(bill.due)}."
        links = [link_to("bill", reference, f"Bill {reference}"), *told_by(reference)]
        yield Moment(bill.dated, "bill", "Rebilled" if bill.replaces else "Billed", detail, bill.total, links)
        if bill.cancelled:
            cancels = told_by(bill_reference(bill.id, cancel=True))
            yield Moment(bill.cancelled, "bill", f"Bill {reference} canceled", "", -bill.total, cancels)


def _money(work: Work, number: str) -> Iterator[Moment]:
    entries = entries_of(work, [number])
    lines = work.all(RemitLine, RemitLine.account == number)
    advices = remittance_links(work, {line.remittance_id for line in lines})

    def told_by(some: Iterator[RemitLine]) -> list[Link]:
        return list(
            dict.fromkeys(advices[line.remittance_id] for line in some if line.remittance_id in advices)
        )

    payments = work.all(Payment, Payment.account == number, Payment.source == "feed")
    names = {payment.id: name_of(payment) for payment in payments}
    for payment in (each for each in payments if each.status in STANDING):  # a correction tells of the others
        paid, back = payment.returns or payment.id, bool(payment.returns)
        shares: dict[str, Decimal] = {}
        for entry in entries:
            if entry.payment_id == payment.id and entry.kind == "payment":
                shares[entry.owner] = shares.get(entry.owner, Decimal(0)) + entry.amount
        detail = ", ".join(f"{dollars(amount)} to {owner_name(owner)}" for owner, amount in shares.items())
        own = (
            line for line in lines if line.payment_id == paid and (line.kind == "returned-payment") == back
        )
        yield Moment(
            payment.dated,
            "payment",
            "Payment returned by the bank" if back else "Payment",
            "Waiting to be posted." if payment.status == "waiting" else detail and f"{detail}.",
            payment.amount if back else -payment.amount,
            [link_to("payment", names[paid], f"Payment {names[paid]}"), *told_by(own)],
            "bad" if back else "plain",
        )
    for credit in work.all(DirectPayment, DirectPayment.account == number):
        detail = f"{dollars(credit.amount)} reported under Exhibit D, {dollars(credit.applied)} applied."
        detail += "" if credit.status == "credited" else f" It is {credit.status}."
        links = [link_to("credit", credit.id, f"Credit {credit.id}")]
        links += told_by(line for line in lines if line.direct_payment_id == credit.id)
        day, title = maine_date(credit.reported_at), f"Paid directly to {credit.partner}"
        yield Moment(
            day, "credit", title, detail, None if credit.status == "corrected" else -credit.applied, links
        )
    totals: dict[tuple[date, str, str], Decimal] = {}
    for entry in entries:
        if entry.kind == HELD_DEPOSIT:  # no amount, since the balance does not change
            title = "Held deposit loaded" if entry.credit == "deposits" else "Held deposit withdrawn"
            yield Moment(entry.posted, "credit", title, f"{dollars(entry.amount)}.")
        if entry.kind in _ADJUSTMENTS and not (
            entry.kind in CANCELS.values() and entry.rule == "never-billed"
        ):
            key = (entry.posted, entry.kind, entry.owner)
            sign = -1 if entry.credit in ("receivable", "unapplied") else 1
            totals[key] = totals.get(key, Decimal(0)) + sign * entry.amount
    for (day, kind, owner), amount in totals.items():
        links = told_by(
            line for line in lines if (line.posted, line.kind, line.partner) == (day, kind, owner)
        )
        title = (
            "Debt to {owner} written off"
            if kind == "handed-back" and not is_supplier(owner)
            else _ADJUSTMENTS[kind]
        )
        yield Moment(day, "credit", title.format(owner=owner_name(owner)), "", amount, links)


def _fees(work: Work, number: str) -> Iterator[Moment]:
    """Once a fee is in a bill's total, its amount is not shown a second time."""
    for debt in work.all(Receivable, Receivable.account == number, col(Receivable.kind).in_(_CHARGED)):
        title = _CHARGED[debt.kind]
        if debt.bill_id:
            detail = f"{debt.description}: {dollars(debt.amount)}, on bill {bill_reference(debt.bill_id)}."
            yield Moment(debt.dated, "credit", title, detail)
        elif debt.due is None:  # one with a due date and no bill is an opening balance
            yield Moment(
                debt.dated, "credit", title, f"{debt.description}. It goes on the next bill.", debt.amount
            )


def _corrections(work: Work, number: str) -> Iterator[Moment]:
    for each in work.all(Correction, Correction.account == number):
        detail = f"By {each.made_by}. Reason: {each.reason}"
        yield Moment(maine_date(each.made_at), "correction", each.what, detail)


def _exceptions(work: Work, number: str) -> Iterator[Moment]:
    for item in work.all(ExceptionItem, ExceptionItem.account == number):
        title = f"{sentence(item.kind)}{', since closed' if item.resolved_at else ''}"
        links = [link_to("exception", item.id, f"Exception {item.id}")]
        tone: Tone = "plain" if item.resolved_at else "bad"
        yield Moment(
            maine_date(item.opened_at), "exception", title, f"{capital(item.cause)}.", None, links, tone
        )
