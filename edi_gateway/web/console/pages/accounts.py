"""An account, its bills as printed, and its payments."""

import base64
import hashlib
import re

from starlette.responses import HTMLResponse, Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.remittances import advice_links
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.timeline import account_timeline
from edi_gateway.desk.words import REMITTANCE_LINES, capital, owner_name, sentence
from edi_gateway.market.billing.printing import bill_page
from edi_gateway.market.ledger.explanation import explain_payment
from edi_gateway.market.ledger.references import bill_number
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.page("/accounts/{number:path}")
def show_account(visit: Visit, number: str) -> Response:
    found = account_timeline(visit.gateway, number)
    story = found.story
    timeline = Table(
        ("Date", "Topic", "What", "Details", "$Amount"),
        ((m.day, m.topic, m.title, m.detail, m.amount) for m in found.moments),
    )
    bills = Table(
        ("=Bill", "Dated", "From", "To", "Due", "Status", "$Total"),
        (
            (
                link_to("bill", bill.reference),
                *(bill.dated, bill.start, bill.end, bill.due),
                Standing("Cancelled", "bad") if bill.cancelled else Standing("Issued", "plain"),
                bill.total,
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
    tables = {"timeline": timeline, "bills": bills, "ledger": ledger}
    return visit.page("account.html", found=found, today=visit.gateway.clock.today(), **tables)


@routes.page("/bills/{reference}")
def show_bill(visit: Visit, reference: str) -> Response:
    """As the customer gets it. It carries its own style, which alone is allowed."""
    html = bill_page(visit.gateway, bill_number(reference))
    style = re.search(r"<style>(.*?)</style>", html, re.DOTALL)
    digest = base64.b64encode(hashlib.sha256((style[1] if style else "").encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'; frame-ancestors 'none'"
    return HTMLResponse(html, headers={"Content-Security-Policy": policy})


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
    return visit.page("payment.html", payment=story, allocation=allocation, remitted=remitted)
