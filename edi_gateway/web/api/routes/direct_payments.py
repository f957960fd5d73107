from edi_gateway.desk.links import link_to
from edi_gateway.desk.words import day_name, dollars
from edi_gateway.market.ledger import direct_payments, tables
from edi_gateway.market.ledger.direct_payments import DirectCredit
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Id, Key, Line, Money
from edi_gateway.web.api.operation import Form, Notice, Place
from edi_gateway.web.api.paging import Cursor, Limit, Page, newest_first
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routes.billing import Cancelled, late_charges_canceled
from edi_gateway.web.api.routing import Routes

routes = Routes("Direct payments (Exhibit D)")


class DirectPayment(Body):
    partner: Key
    account: Key
    name: Line
    """The customer's name, or at least its first four letters."""
    amount: Money
    """What the supplier collected."""
    reference: Key | None = None
    """The supplier's reference. If you enter it twice, the account is credited only once."""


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


_SIDES: tuple[tuple[Place, str, str], ...] = (
    ("direct-payments", "this supplier's", "Supplier's reference"),
    ("portal-direct-payments", "your", "Your reference"),
)


def _applied(credit: DirectCredit) -> str:
    rest = f", and {dollars(credit.unapplied)} is not" if credit.unapplied else ""
    return f"{dollars(credit.applied)} is applied to account {credit.account}{rest}."


def _credited(credit: DirectCredit) -> Notice:
    return Notice(_applied(credit), link_to("credit", credit.id))


@routes.change(
    "/direct-payments",
    "direct-payment",
    status=201,
    suppliers=True,
    key="required",
    form=[
        Form(
            place,
            "Credit the account",
            _credited,
            labels={"name": "Customer's name", "reference": reference},
            hints={
                "amount": f"It pays only {whose} past-due charges, oldest first.",
                "reference": "If you enter the same reference twice, the account is credited only once.",
            },
            at="",
            placed=True,
        )
        for place, whose, reference in _SIDES
    ],
)
def report_direct_payment(call: Call, body: DirectPayment) -> DirectCredit:
    """Credit what a customer paid straight to its supplier

    It goes to that supplier's past-due charges alone. What is `unapplied` is not kept. The next run sends the 820.
    """
    call.as_partner(body.partner)
    return direct_payments.report_direct_payment(
        call.gateway, **dict(body), by_supplier=bool(call.caller.partner)
    )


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


def _is_open(credit: DirectCredit) -> bool:
    return credit.status == "credited"


def _disputed(credit: DirectCredit) -> str:
    due = f" Its correction is due by {day_name(credit.deadline)}." if credit.deadline else ""
    return f"Credit {credit.id} is disputed.{due}"


@routes.change(
    "/direct-payments/{credit_id}/dispute",
    "exhibit-d dispute",
    suppliers=True,
    form=[
        Form(
            "credit",
            "Record the dispute",
            _disputed,
            when=_is_open,
            labels={"reason": "The supplier's words"},
        ),
        Form(
            "portal-credit",
            "Dispute the credit",
            _disputed,
            when=_is_open,
            labels={"reason": "What is wrong"},
            placed=True,
        ),
    ],
)
def dispute_direct_payment(call: Call, credit_id: Id, body: Dispute) -> DirectCredit:
    """Record a supplier's dispute of a credit, within two business days of its 820"""
    return direct_payments.dispute(call.gateway, show_direct_payment(call, credit_id).id, body.reason)


def _corrected(credit: DirectCredit) -> Notice:
    """The reply is the new credit, or the old one if it was only taken back."""
    again = "" if credit.status == "corrected" else f" {_applied(credit)}"
    return Notice(f"The credit is taken back.{again}", link_to("credit", credit.id))


@routes.change(
    "/direct-payments/{credit_id}/correct",
    "exhibit-d correct",
    key="required",
    form=Form(
        "credit",
        "Take it back and credit again",
        _corrected,
        when=lambda credit: credit.status != "corrected",
        labels={
            "account": "The right account",
            "name": "The name on that account",
            "amount": "The right amount",
        },
        hints={"amount": "0 only takes the credit back."},
    ),
)
def correct_direct_payment(call: Call, credit_id: Id, body: Correction) -> DirectCredit:
    """Reverse a credit, and enter it again with the right account or amount"""
    return direct_payments.correct(call.gateway, credit_id, **dict(body))


@routes.change(
    "/direct-payments/{credit_id}/uphold",
    "exhibit-d uphold",
    form=Form(
        "credit",
        "Uphold the credit",
        lambda credit: f"Credit {credit.id} is upheld.",
        when=lambda credit: credit.status == "disputed",
    ),
)
def uphold_direct_payment(call: Call, credit_id: Id) -> DirectCredit:
    """Close a dispute because the credit was right"""
    return direct_payments.uphold(call.gateway, credit_id)


@routes.change(
    "/direct-payments/{credit_id}/remove-late-charges",
    "exhibit-d remove-late-charges",
    key="required",
    form=Form(
        "credit",
        "Cancel its late charges",
        late_charges_canceled,
        when=lambda credit: credit.status != "corrected",
        labels={"collected": "Collected on"},
        at="late-charges",
    ),
)
def remove_late_charges(call: Call, credit_id: Id, body: Collection) -> Cancelled:
    """Cancel the late charges billed on money that the supplier had already collected"""
    return Cancelled(direct_payments.remove_late_charges(call.gateway, credit_id, body.collected))
