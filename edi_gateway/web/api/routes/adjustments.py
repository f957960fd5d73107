from edi_gateway.market.ledger import balances
from edi_gateway.market.ledger.balances import AdjustmentView
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Id, Key, Line, SignedMoney
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.routing import Routes

routes = Routes("Adjustments, waivers and write-offs")


class Reversing(Body):
    reason: Line


class Adjusting(Body):
    owner: Key
    """utility, standard-offer or a partner's id."""
    amount: SignedMoney
    """Dollars to add. A negative amount is a credit."""
    reason: Line
    customer: Key | None = None
    """A former customer's name. Default: the current customer."""


class Waiving(Body):
    reason: Line
    charged: Day | None = None
    """The day the fee was charged. Default: the latest fee."""
    customer: Key | None = None
    """A former customer's name. Default: the current customer."""


class WritingOff(Body):
    reason: Line
    owner: Key | None = None
    """Only this owner's debts. Without it, every owner's."""
    customer: Key | None = None
    """A former customer's name. Default: the current customer."""


def _says(made: AdjustmentView) -> Notice:
    return Notice(made.outcome, tone="wait" if made.status == "waiting" or made.repeated else "good")


def _deciding(button: str) -> Form:
    return Form(
        "exception",
        button,
        _says,
        when=lambda item: item.kind == balances.WAITS and not item.resolved_at,
        fills=lambda item: {"adjustment_id": item.subject},
    )


@routes.get("/adjustments")
def list_adjustments(call: Call, account: Key | None = None) -> list[AdjustmentView]:
    """List an account's adjustments, waivers and write-offs, or without one, all that wait for approval"""
    return balances.list_adjustments(call.gateway, account)


@routes.change(
    "/accounts/{account}/adjust",
    "account adjust",
    key="required",
    form=Form("account", "Adjust the balance", _says),
)
def adjust_balance(call: Call, account: Key, body: Adjusting) -> AdjustmentView:
    """Adjust what the customer owes one owner

    A second person must approve a large amount.
    """
    return balances.adjust(call.gateway, account, body.owner, body.amount, body.reason, body.customer)


@routes.change(
    "/accounts/{account}/waive-fee",
    "account waive-fee",
    key="required",
    form=Form("account", "Waive a fee", _says),
)
def waive_fee(call: Call, account: Key, body: Waiving) -> AdjustmentView:
    """Waive a fee, paid or not, such as that for a returned payment"""
    return balances.waive_fee(call.gateway, account, body.reason, body.charged, body.customer)


@routes.change(
    "/accounts/{account}/write-off",
    "account write-off",
    key="required",
    form=Form("account", "Write off the debt", _says),
)
def write_off_debt(call: Call, account: Key, body: WritingOff) -> AdjustmentView:
    """Write off what the customer owes

    A second person must approve a large amount.
    """
    return balances.write_off(call.gateway, account, body.reason, body.owner, body.customer)


@routes.change("/adjustments/{adjustment_id}/approve", "adjustment approve", form=_deciding("Approve it"))
def approve_adjustment(call: Call, adjustment_id: Id) -> AdjustmentView:
    """Post an adjustment or a write-off that someone else asked for"""
    return balances.approve_adjustment(call.gateway, adjustment_id)


@routes.change("/adjustments/{adjustment_id}/reject", "adjustment reject", form=_deciding("Reject it"))
def reject_adjustment(call: Call, adjustment_id: Id) -> AdjustmentView:
    """Drop an adjustment or a write-off that waits for approval"""
    return balances.reject_adjustment(call.gateway, adjustment_id)


@routes.change(
    "/adjustments/{adjustment_id}/reverse",
    "adjustment reverse",
    form=Form(
        "account",
        "Reverse an adjustment",
        _says,
        preview=lambda call, adjustment_id, body: balances.show_adjustment(call.gateway, adjustment_id),
        labels={"adjustment_id": "Number"},
        hints={"adjustment_id": "As the account's timeline shows it."},
        at="reverse-adjustment",
    ),
)
def reverse_adjustment(call: Call, adjustment_id: Id, body: Reversing) -> AdjustmentView:
    """Take back an adjustment, a waiver or a write-off that was posted in error"""
    return balances.reverse_adjustment(call.gateway, adjustment_id, body.reason)
