"""An account, its bills as printed, and its payments."""

import base64
import hashlib
import re
from urllib.parse import quote

from markupsafe import Markup
from starlette.responses import HTMLResponse, Response

from edi_gateway.desk import account_story
from edi_gateway.desk.account_facts import DatedFact
from edi_gateway.desk.account_reads import account_reads, show_read
from edi_gateway.desk.links import link_to
from edi_gateway.desk.remittances import advice_links
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.timeline import account_timeline
from edi_gateway.desk.words import (
    REMITTANCE_LINES,
    capital,
    choice_name,
    day_name,
    figure,
    owner_name,
    sentence,
)
from edi_gateway.imports.corrections import FACTS
from edi_gateway.market.billing.printing import bill_page
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.charges.entering import STANDING
from edi_gateway.market.ledger.explanation import explain_payment
from edi_gateway.market.ledger.references import bill_number, bill_reference
from edi_gateway.market.settlement.icap_totals import account_tag
from edi_gateway.web.api.paging import one_of
from edi_gateway.web.console.html_tables import Shortcut, Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.pages.whose import looked_up
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

_FACTS = {"icap_kw": "ICAP tag, kW", "max_kw": "Highest demand, kW", "zip": "ZIP code"}
_READ_STATUSES = {
    "waiting": Standing("Not yet billed", "wait"),
    "held": Standing("Waits for the rest of its period", "wait"),
    "billed": Standing("Billed", "good"),
    "history": Standing("History", "plain"),
    "divided": Standing("Divides a longer read", "plain"),
    "aside": Standing("No bill can take it", "bad"),
    "replaced": Standing("Replaced", "plain"),
    "voided": Standing("Voided", "plain"),
}
_BILL_BAR = Markup('<nav><a href="{}">Account and actions for this bill</a></nav>')
_BILL_BAR_STYLE = "nav { margin: 0.75rem 0; text-align: center; } @media print { nav { display: none; } }"


@routes.place("account")
@routes.page("/accounts/{account:path}")
def show_account(visit: Visit, account: str) -> Response:
    found = account_timeline(visit.gateway, account)
    story = found.story
    timeline = Table(
        ("Date", "Topic", "What", "Details", "$Amount"),
        ((m.day, m.topic, m.title, m.detail, m.amount) for m in found.moments),
    )
    bills = Table(
        ("=Bill", "Dated", "From", "To", "Due", "Status", "$Total", ">Change"),
        (
            (
                link_to("bill", bill.reference),
                *(bill.dated, bill.start, bill.end, bill.due),
                Standing("Canceled", "bad") if bill.cancelled else Standing("Issued", "plain"),
                bill.total,
                Shortcut("Cancel or rebill", visit.url(f"/bills/{bill.reference}/actions"))
                if visit.may("coordinator") and not bill.cancelled
                else None,
            )
            for bill in reversed(story.bills)
        ),
    )
    ledger = Table(
        ("Posted", "Entry", "Owner", "Item", "=Payment", "Debit", "Credit", "$Amount"),
        (
            (
                *(e.posted, sentence(e.kind), e.owner, e.item),
                link_to("payment", e.payment_id) if e.payment_id else None,
                *(e.debit, e.credit, e.amount),
            )
            for e in reversed(story.ledger)
        ),
    )
    facts = Table(
        ("Fact", "Meter", "Value", "From", "Until", ">Change"),
        (
            (
                _FACTS.get(f.fact) or sentence(f.fact.replace("_", " ")),
                f.meter,
                f.value,
                f.start or "First load",
                f.end,
                _correcting(visit, f, story),
            )
            for f in story.facts
        ),
    )
    charges = Table(
        ("Charge", "Date", "Description", "Bills", "#Billed", "Ends", "Status", "$Amount", ">Change"),
        (
            (
                c.id,
                c.dated,
                c.description,
                str(c.bills or "Monthly"),
                c.billed,
                c.end,
                capital(c.status),
                c.amount,
                _shortcut(visit, "Void", view="actions", do="void_charge", charge_id=c.id)
                if c.status in STANDING
                else None,
            )
            for c in reversed(story.charges)
        ),
    )
    supply = Table(
        ("=Event", "From", "What", "Supplier", "=Bill code", ">Change"),
        (
            (
                *(each.event, each.start or "First load", sentence(each.cause)),
                *(each.supplier, each.bill_code or each.billing_option),
                _shortcut(visit, "Undo", view="actions", do="undo_event", event=each.event),
            )
            for each in reversed(story.history)
        ),
    )
    tables = {"timeline": timeline, "facts": facts, "bills": bills, "ledger": ledger, "supply": supply}
    tables["reads"] = _read_table(visit, account)
    tables["charges"] = charges
    return visit.page(
        "account.html",
        found=found,
        offers=offers(visit, "account", story, account=story.account),
        today=(today := visit.gateway.clock.today()),
        tag=account_tag(visit.gateway, story.account, today),
        **tables,
    )


def _shortcut(visit: Visit, label: str, **query: object) -> Shortcut | None:
    """To a form on this page, with some of it filled in."""
    return Shortcut(label, visit.url(quote(visit.path), **query)) if visit.may("coordinator") else None


def _correcting(visit: Visit, fact: DatedFact, story: account_story.AccountStory) -> Shortcut | None:
    """What was wrong from the first load is corrected from the first day that was billed."""
    since = fact.start or min((bill.start for bill in story.bills), default=None)
    filled = {"fact": fact.fact, "meter": fact.meter, "value": fact.value, "effective": since}
    return _shortcut(visit, "Correct", view="facts", **filled) if fact.fact in FACTS else None


def _read_table(visit: Visit, account: str) -> Table:
    return Table(
        ("Read on", "From", "=Meter", "Kind", "#kWh", "#kW", "Status", "=Bill", ">Change"),
        (
            (
                *(link_to("read", read.id, day_name(read.end)), read.start, read.meter),
                sentence(read.kind) + ", estimated" * read.estimated,
                *(read.figures.get("kwh"), read.figures.get("kw"), _READ_STATUSES[read.status]),
                link_to("bill", read.bill) if read.bill else None,
                Shortcut("Correct or void", visit.to("read", read.id))
                if visit.may("coordinator") and read.in_effect
                else None,
            )
            for read in account_reads(visit.gateway, account)
        ),
    )


@routes.place("read")
@routes.page("/reads/{read:id}")
def show_one_read(visit: Visit, read: int) -> Response:
    found = show_read(visit.gateway, read)
    return visit.page(
        "read.html",
        read=found,
        status=_READ_STATUSES[found.status],
        figures=[(choice_name(name), figure(value)) for name, value in found.figures.items()],
        offers=offers(visit, "read", found, read=read),
    )


@routes.page("/bills/{bill}")
def show_bill(visit: Visit, bill: str) -> Response:
    """As the customer gets it. It carries its own style, which alone is allowed, and a link that does not print."""
    html = bill_page(visit.gateway, bill_number(bill))
    bar = _BILL_BAR.format(visit.url(f"/bills/{bill_reference(bill_number(bill))}/actions"))
    html = html.replace("</style>", f"{_BILL_BAR_STYLE}</style>", 1).replace("<body>", f"<body>{bar}", 1)
    style = re.search(r"<style>(.*?)</style>", html, re.DOTALL)
    digest = base64.b64encode(hashlib.sha256((style[1] if style else "").encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'; frame-ancestors 'none'"
    return HTMLResponse(html, headers={"Content-Security-Policy": policy})


@routes.place("bill")
@routes.page("/bills/{bill}/actions")
def show_bill_actions(visit: Visit, bill: str) -> Response:
    account = one_of(visit.gateway, Bill, bill_number(bill), "bill").account
    story = account_story.show_account(visit.gateway, account)
    (summary,) = (each for each in story.bills if each.id == bill_number(bill))
    offered = offers(visit, "bill", summary, bill=summary.reference, account=account)
    reads = [read for read in account_reads(visit.gateway, account) if read.bill == summary.reference]
    return visit.page("bill.html", reads=reads, bill=summary, account=story, offers=offered)


@routes.place("payment")
@routes.page("/payments/{payment_id:path}")
def show_payment(visit: Visit, payment_id: str) -> Response:
    story = explain_payment(visit.gateway, payment_id)
    allocation = Table(
        ("Posted", "Entry", "To", "Item", "Why", "$Amount"),
        (
            (e.posted, sentence(e.kind), capital(owner_name(e.owner)), e.item, capital(e.why or ""), e.amount)
            for e in story.entries
            if e.kind != "received"
        ),
    )
    with visit.gateway.read() as work:
        advices = advice_links(work, {line.reference for line in story.remitted if line.reference})
    remitted = Table(
        ("Supplier", "As", "=Advice", "=ACH trace", "$Amount"),
        (
            (
                link_to("partner", line.partner),
                REMITTANCE_LINES.get(line.kind, "Adjustment"),
                advices.get(line.reference) or Standing("Waits for the next 820", "wait"),
                *(line.ach_trace, line.amount),
            )
            for line in story.remitted
        ),
    )
    offered = offers(visit, "payment", story, payment_id=story.payment_id)
    customer = None if visit.sent_to else looked_up(visit)
    return visit.page(
        "payment.html",
        customer=customer,
        payment=story,
        offers=offered,
        allocation=allocation,
        remitted=remitted,
    )
