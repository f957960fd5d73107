from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

from fastapi import Response

from edi_gateway.desk.words import counted, dollars
from edi_gateway.market.billing import printing
from edi_gateway.market.billing.stale import NO_NEW_BILL, StaleBills, rebill_stale, stale_bills
from edi_gateway.market.ledger import adjustments
from edi_gateway.market.ledger.references import bill_number
from edi_gateway.market.undoing.bills import bill_again
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Key, Month
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.replies import HTML, page_of_html
from edi_gateway.web.api.routing import Routes

routes = Routes("Bills")


class LateCharges(Body):
    bill: Key | None = None
    """Only this bill's, paid or not. Default: all unpaid ones."""
    owner: Key | None = None
    """Only utility's, standard-offer's or one partner's."""


@dataclass(frozen=True)
class Cancelled:
    cancelled: Decimal


@dataclass(frozen=True)
class Rebilled:
    bills: int


def _issued(canceled: str) -> Callable[[Rebilled], str]:
    return lambda done: (
        f"{canceled}, and {counted(done.bills, 'new bill')} issued." if done.bills else NO_NEW_BILL
    )


@routes.get("/bills/{bill}", gives=HTML)
def print_bill(call: Call, bill: Key) -> Response:
    """The customer's consolidated bill, as a page to print

    A bill is named as B0000001; its account lists them.
    """
    return page_of_html(printing.bill_page(call.gateway, bill_number(bill)))


@routes.get("/summary-bills/{summary_account}/{month}", gives=HTML)
def print_summary_bill(call: Call, summary_account: Key, month: Month) -> Response:
    """One page over the month's bills of several accounts"""
    return page_of_html(printing.summary_page(call.gateway, summary_account, month))


@routes.change(
    "/bills/{bill}/rebill",
    "bill rebill",
    key="required",
    form=[
        Form(
            "bill",
            "Cancel and rebill",
            _issued("The bill is canceled"),
            when=lambda bill: not bill.cancelled,
        ),
        Form(
            "bill",
            "Bill its reads after all",
            lambda done: f"{counted(done.bills, 'new bill')} issued.",
            when=lambda bill: bill.forgone,
            at="bill-again",
        ),
    ],
)
def rebill_bill(call: Call, bill: Key) -> Rebilled:
    """Cancel a bill and bill the same reads again, on the current account data and prices"""
    return Rebilled(bill_again(call.gateway, bill_number(bill)))


@routes.get("/stale-bills")
def list_stale_bills(call: Call) -> StaleBills:
    """List the stale bills: those that a backdated change would alter, and by how much"""
    return stale_bills(call.gateway)


@routes.change(
    "/stale-bills/rebill",
    "bill rebill",
    one_commit=False,
    form=Form(
        "stale-bills",
        "Rebill the stale bills",
        _issued("The stale bills are canceled"),
    ),
)
def rebill_stale_bills(call: Call) -> Rebilled:
    """Cancel the stale bills, and issue corrected ones

    A bill that is held is skipped. The next run sends the 810s.
    """
    return Rebilled(rebill_stale(call.gateway))


def late_charges_canceled(done: Cancelled) -> str:
    return f"{dollars(done.cancelled)} of late charges is canceled."


_LATE_CHARGES = Form(
    "account",
    "Cancel late charges",
    late_charges_canceled,
    labels={"owner": "Owed to"},
    hints={"owner": "Type utility, standard-offer or a partner's id. Blank is everyone."},
)


@routes.change(
    "/accounts/{account}/cancel-late-charges",
    "bill cancel-late-charges",
    key="required",
    form=[_LATE_CHARGES, replace(_LATE_CHARGES, on="bill")],
)
def cancel_late_charges(call: Call, account: Key, body: LateCharges) -> Cancelled:
    """Cancel late charges

    The next 820 tells each supplier which of its late charges were canceled.
    """
    bill = bill_number(body.bill) if body.bill else None
    return Cancelled(adjustments.cancel_late_charges(call.gateway, account, bill, body.owner))
