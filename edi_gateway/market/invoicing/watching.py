"""The exceptions for invoices that are not paid on time."""

from sqlalchemy import text

from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.invoicing.arrears import Arrears
from edi_gateway.market.invoicing.tables import PartnerInvoice

OVERDUE, IN_DEFAULT = "invoice-overdue", "telemetering-default"
UNPAID = text("balance > 0")

_RECORD = "When the money comes, record it with `invoice pay`."


def watch_invoices(gateway: Gateway) -> int:
    """Say how many invoices are overdue."""
    with gateway.read() as work:
        if work.first(PartnerInvoice) is None:
            return 0
    with gateway.write() as work:
        overdue = _overdue(work)
        defaults = [_default(work, partner) for partner in sorted({each.partner for each in overdue})]
        work.flag_only(IN_DEFAULT, list(filter(None, defaults)), "its telemetering is no longer in arrears")
        return work.flag_only(OVERDUE, list(map(_trouble, overdue)), "it is paid or void")


def _overdue(work: Work) -> list[PartnerInvoice]:
    return work.all(PartnerInvoice, UNPAID, PartnerInvoice.due < work.today, order=["due", "id"])


def _trouble(invoice: PartnerInvoice) -> Trouble:
    cause = (
        f"{invoice.partner} still owes ${invoice.balance:,} of invoice {invoice.number}, for {invoice.kind} "
        f"in {invoice.month:%Y-%m}, which was due on {invoice.due}"
    )
    fix = f"Ask the partner to pay. {_RECORD}"
    return Trouble(OVERDUE, invoice.number, cause, fix, invoice.partner, amount=invoice.balance, items=1)


def _default(work: Work, partner: str) -> Trouble | None:
    arrears = Arrears.load(work, partner)
    if (since := arrears.in_default_since(work.today)) is None:
        return None
    owed = arrears.unpaid(work.today, work.today)
    cause = (
        f"{partner} has been in default on voluntary telemetering since {since}, and ${owed:,} of it is past due "
        "(Terms and Conditions 28-E)"
    )
    fix = f"It can start no more telemetering. To end what it has, use `telemetering stop`. {_RECORD}"
    return Trouble(IN_DEFAULT, f"{partner} {since}", cause, fix, partner, amount=owed, items=1)
