from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import Field
from sqlalchemy import text

from edi_gateway.desk.account_story import show_account
from edi_gateway.desk.words import dollars
from edi_gateway.market.charges import interest
from edi_gateway.market.ledger import adjustments, payment_corrections, payments, tables
from edi_gateway.market.ledger.explanation import PaymentStory, explain_payment
from edi_gateway.market.ledger.items import STANDING
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Key, Line, Money, Prose
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, newest_first
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routing import Routes

routes = Routes("Payments, deposits and arrangements")


class Placing(Body):
    account: Key
    """The right account."""


class Voiding(Body):
    reason: Line


class Moving(Body):
    account: Key
    """The right account, or summary account."""
    reason: Line


class Splitting(Body):
    shares: Prose
    """A line for each account, like 0100001=75.00. They add up to the payment."""
    reason: Line


class Whose(Body):
    customer: Key | None = None
    """A former customer's name. Default: the current customer."""


_PRESENT = Whose()  # the first release took no body


class Refund(Whose):
    amount: Money | None = None
    """Default: all of the account's credit."""


class Deposit(Body):
    amount: Money


class Arrangement(Body):
    instalment: Money
    """Due to the utility each month."""
    instalments: Annotated[int, Field(ge=1, le=1000)]
    first_due: Day


class Payment(Reply):
    id: str
    account: str
    dated: date
    amount: Decimal
    status: str
    returns: str | None
    unapplied: Decimal
    fed_id: str | None
    """The feed's id, if this row is a part of that payment or was loaded in place of an earlier one."""


@dataclass(frozen=True)
class Posted:
    account: str
    amount: Decimal


@dataclass(frozen=True)
class Arranged:
    account: str
    arranged: bool


@routes.get("/payments")
def list_payments(
    call: Call, account: Key | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[Payment]:
    """List an account's payments, or without one, all that are waiting or in suspense"""
    which = tables.Payment.account == account if account else text("status IN ('waiting', 'suspense')")
    return newest_first(call.gateway, tables.Payment, Payment, limit, cursor, {}, which, key="sequence")


@routes.get("/payments/{payment_id:path}")
def show_payment(call: Call, payment_id: Key) -> PaymentStory:
    """Where each cent of a payment went, and by which rule"""
    return explain_payment(call.gateway, payment_id)


def _preview_placing(call: Call, payment_id: str, body: Placing) -> dict[str, object]:
    """One wrong digit is another customer."""
    payment, account = explain_payment(call.gateway, payment_id), show_account(call.gateway, body.account)
    return {"amount": payment.amount, "customer": account.name, "balance": sum(account.balances.values())}


_PLACE = Form(
    "payment",
    "Post the payment",
    lambda payment: f"Payment {payment.payment_id} is posted to account {payment.account}.",
    when=lambda payment: payment.status == "suspense",
    preview=_preview_placing,
)


@routes.change(
    "/payments/{payment_id:path}/place",
    "payment place",
    key="required",
    form=[
        _PLACE,
        replace(
            _PLACE,
            on="exception",
            when=lambda item: item.kind == "payment-in-suspense",
            fills=lambda item: {"payment_id": item.subject},
            preview=None,
            placed=True,
        ),
    ],
)
def place_payment(call: Call, payment_id: Key, body: Placing) -> PaymentStory:
    """Post a payment in suspense to the account it was meant for"""
    payments.place_payment(call.gateway, payment_id, body.account)
    return explain_payment(call.gateway, payment_id)


def _stands(payment: PaymentStory) -> bool:
    return payment.status in STANDING


def _can_move(payment: PaymentStory) -> bool:
    return _stands(payment) and not payment.returns


@routes.change(
    "/payments/{payment_id:path}/void",
    "payment void",
    key="required",
    form=Form(
        "payment", "Void it", lambda payment: f"{payment.payment_id} is {payment.status}.", when=_stands
    ),
)
def void_payment(call: Call, payment_id: Key, body: Voiding) -> PaymentStory:
    """Take back a payment, or a return, that was entered in error

    There is no fee. A corrected row may then be loaded under the same id.
    """
    payment_corrections.void_payment(call.gateway, payment_id, body.reason)
    return explain_payment(call.gateway, payment_id)


@routes.change(
    "/payments/{payment_id:path}/move",
    "payment move",
    key="required",
    form=Form(
        "payment",
        "Move the payment",
        lambda payment: f"Payment {payment.payment_id} is now on account {payment.account}.",
        when=lambda payment: _can_move(payment) and payment.status != "suspense",
    ),
)
def move_payment(call: Call, payment_id: Key, body: Moving) -> PaymentStory:
    """Move a payment to the right account, where it counts from its own date"""
    payment_corrections.move_payment(call.gateway, payment_id, body.account, body.reason)
    return explain_payment(call.gateway, payment_id)


@routes.change(
    "/payments/{payment_id:path}/split",
    "payment split",
    key="required",
    form=Form(
        "payment",
        "Split the payment",
        lambda payment: f"Payment {payment.payment_id} is split.",
        when=_can_move,
    ),
)
def split_payment(call: Call, payment_id: Key, body: Splitting) -> PaymentStory:
    """Divide a payment between accounts"""
    shares = payment_corrections.read_shares(body.shares.splitlines())
    payment_corrections.split_payment(call.gateway, payment_id, shares, body.reason)
    return explain_payment(call.gateway, payment_id)


@routes.change(
    "/accounts/{account}/refund",
    "payment refund",
    key="required",
    form=Form(
        "account", "Record a refund", lambda refund: f"A refund of {dollars(refund.amount)} is recorded."
    ),
)
def record_refund(call: Call, account: Key, body: Refund) -> Posted:
    """Record that credit was paid back to the customer

    The CIS sends the money.
    """
    return Posted(account, adjustments.refund(call.gateway, account, body.amount, body.customer))


@routes.change(
    "/accounts/{account}/deposit",
    "deposit require",
    key="required",
    form=Form(
        "account", "Require a deposit", lambda deposit: f"A deposit of {dollars(deposit.amount)} is due."
    ),
)
def require_deposit(call: Call, account: Key, body: Deposit) -> Posted:
    """Ask for a deposit

    Payments go to it first.
    """
    adjustments.require_deposit(call.gateway, account, body.amount)
    return Posted(account, body.amount)


@routes.change(
    "/accounts/{account}/deposit/release",
    "deposit release",
    key="required",
    form=Form(
        "account", "Release the deposit", lambda deposit: f"{dollars(deposit.amount)} of deposit is credited."
    ),
)
def release_deposit(call: Call, account: Key, body: Whose = _PRESENT) -> Posted:
    """Turn the deposit held into credit on the account, and cancel what was never paid"""
    return Posted(account, interest.release_deposit(call.gateway, account, body.customer))


@routes.change(
    "/accounts/{account}/arrangement",
    "arrangement start",
    form=Form(
        "account",
        "Start a payment arrangement",
        lambda _: "The payment arrangement is recorded.",
        labels={"instalment": "Installment", "instalments": "Number of installments"},
    ),
)
def start_arrangement(call: Call, account: Key, body: Arrangement) -> Arranged:
    """Record a Deferred Payment Arrangement, in place of any other"""
    adjustments.arrange(call.gateway, account, body.instalment, body.instalments, body.first_due)
    return Arranged(account, True)


@routes.change(
    "/accounts/{account}/arrangement/end",
    "arrangement end",
    form=Form("account", "End the payment arrangement", lambda _: "The payment arrangement is ended."),
)
def end_arrangement(call: Call, account: Key) -> Arranged:
    """End an arrangement that is broken or no longer needed"""
    adjustments.end_arrangement(call.gateway, account)
    return Arranged(account, False)
