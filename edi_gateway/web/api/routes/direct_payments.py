from edi_gateway.market.ledger import direct_payments, tables
from edi_gateway.market.ledger.direct_payments import DirectCredit
from edi_gateway.web.api.fields import Body, Day, Id, Key, Line, Money
from edi_gateway.web.api.paging import Cursor, Limit, Page, newest_first
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routes.billing import Cancelled
from edi_gateway.web.api.routing import Call, Routes

routes = Routes("Direct payments (Exhibit D)")


class DirectPayment(Body):
    partner: Key
    account: Key
    name: Line
    """The customer's name, or at least its first four letters."""
    amount: Money
    """What the supplier collected."""
    reference: Key | None = None
    """The supplier's own. A report repeated under it credits once."""


class Dispute(Body):
    reason: Line


class Correction(Body):
    account: Key | None = None
    name: Line | None = None
    amount: Money | None = None
    """The right amount; 0 only takes the credit back."""


class Collection(Body):
    collected: Day
    """The day the supplier was paid."""


class _Stored(Reply):
    id: int


@routes.change("/direct-payments", "direct-payment", status=201, suppliers=True, key="required")
def report_direct_payment(call: Call, body: DirectPayment) -> DirectCredit:
    """Credit what a customer paid straight to its supplier

    It goes to that supplier's past-due charges alone. What is `unapplied` is not kept. The next run sends the 820.
    """
    call.as_partner(body.partner)
    return direct_payments.report_direct_payment(call.gateway, **dict(body))


@routes.get("/direct-payments", suppliers=True)
def list_direct_payments(
    call: Call,
    partner: Key | None = None,
    account: Key | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[DirectCredit]:
    """List the credits, newest first, each with its deadline"""
    asked = {"partner": call.whose(partner), "account": account}
    page = newest_first(call.gateway, tables.DirectPayment, _Stored, limit, cursor, asked)
    return Page(
        [direct_payments.find_direct_payment(call.gateway, each.id) for each in page.items], page.next
    )


@routes.get("/direct-payments/{credit_id}", suppliers=True)
def show_direct_payment(call: Call, credit_id: Id) -> DirectCredit:
    """Show a credit"""
    return call.own(
        f"direct payment {credit_id}", lambda: direct_payments.find_direct_payment(call.gateway, credit_id)
    )


@routes.change("/direct-payments/{credit_id}/dispute", "exhibit-d dispute", suppliers=True)
def dispute_direct_payment(call: Call, credit_id: Id, body: Dispute) -> DirectCredit:
    """The supplier says a credit is wrong, within two business days of its 820"""
    return direct_payments.dispute(call.gateway, show_direct_payment(call, credit_id).id, body.reason)


@routes.change("/direct-payments/{credit_id}/correct", "exhibit-d correct", key="required")
def correct_direct_payment(call: Call, credit_id: Id, body: Correction) -> DirectCredit:
    """Take a credit back, and make it again as it should have been"""
    return direct_payments.correct(call.gateway, credit_id, **dict(body))


@routes.change("/direct-payments/{credit_id}/uphold", "exhibit-d uphold")
def uphold_direct_payment(call: Call, credit_id: Id) -> DirectCredit:
    """Close a dispute because the credit was right"""
    return direct_payments.uphold(call.gateway, credit_id)


@routes.change(
    "/direct-payments/{credit_id}/remove-late-charges", "exhibit-d remove-late-charges", key="required"
)
def remove_late_charges(call: Call, credit_id: Id, body: Collection) -> Cancelled:
    """Cancel the late charges billed on money that the supplier had already collected"""
    return Cancelled(direct_payments.remove_late_charges(call.gateway, credit_id, body.collected))
