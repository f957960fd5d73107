from collections.abc import Callable

from edi_gateway.market.charges import interest, managing
from edi_gateway.market.charges.entering import Asked
from edi_gateway.market.charges.kinds import KINDS, KindView, list_kinds
from edi_gateway.market.charges.managing import ChargeView
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Id, Key, Line, Money, Reasoned, SignedMoney
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.routing import Routes

routes = Routes("Charges and credits")


class NewCharge(Body):
    kind: Key | None = None
    """A fee or program of the Terms and Conditions. Without it, an untaxed fee or credit."""
    amount: SignedMoney | None = None
    """Dollars on each bill. A negative amount is a credit. A fee of the Terms has its own."""
    description: Line | None = None
    """As the bill shows it. A named kind has its own."""
    on: Day | None = None
    """No earlier bill carries it. Without it, today."""
    quantity: Money | None = None
    """Meters, poles or installed cost, for a kind that is priced by those."""
    bills: Id | None = None
    """How many bills carry it; 1 by default."""
    monthly: bool = False
    """Every month, until it is ended."""


class Ending(Reasoned):
    on: Day | None = None
    """No period that starts on or after this day bears it. Without it, today."""


class InterestDay(Body):
    until: Day | None = None
    """Interest is for the days before this one. Without it, today."""


def _says(made: ChargeView) -> Notice:
    return Notice(made.outcome, tone="wait" if made.status == "held" or made.repeated else "good")


def _on_a_charge(button: str, at: str, suits: Callable[[ChargeView], object]) -> Form:
    return Form(
        "account",
        button,
        _says,
        when=lambda account: any(map(suits, account.charges)),
        labels={"charge_id": "Charge"},
        hints={"charge_id": "Its id, as the account's Charges tab shows it."},
        at=at,
    )


@routes.get("/charges")
def list_charges(call: Call, account: Key | None = None) -> list[ChargeView]:
    """List an account's charges and credits, or without one, all that are open or held"""
    return managing.list_charges(call.gateway, account)


@routes.get("/charge-kinds")
def list_charge_kinds(call: Call, on: Day | None = None) -> list[KindView]:
    """List the kinds of charge, with the prices of the Terms and Conditions on a day"""
    return list_kinds(call.gateway, on)


@routes.change(
    "/accounts/{account}/charges",
    "charge add",
    status=201,
    key="required",
    form=Form(
        "account",
        "Add a charge or credit",
        _says,
        labels={"on": "Date"},
        choices={"kind": tuple(KINDS)},
        at="add-charge",
    ),
)
def add_charge(call: Call, account: Key, body: NewCharge) -> ChargeView:
    """Put a fee or a credit on the next bill

    A large amount waits for a second person.
    """
    what = (body.amount, body.description, body.kind, body.quantity, body.bills, body.monthly or None)
    return managing.add_charge(call.gateway, Asked(account, body.on or call.gateway.clock.today(), *what))


@routes.change(
    "/charges/{charge_id:path}/void",
    "charge void",
    form=_on_a_charge("Void a charge", "void-charge", lambda c: c.status in ("held", "open", "billed")),
)
def void_charge(call: Call, charge_id: Key, body: Reasoned) -> ChargeView:
    """Take back a charge, with all that bills have carried of it"""
    return managing.void_charge(call.gateway, charge_id, body.reason)


@routes.change(
    "/charges/{charge_id:path}/end",
    "charge end",
    form=_on_a_charge(
        "End a charge", "end-charge", lambda c: c.bills != 1 and c.status in ("open", "billed")
    ),
)
def end_charge(call: Call, charge_id: Key, body: Ending) -> ChargeView:
    """Stop a monthly charge, or withdraw the customer from the arrearage program"""
    return managing.end_charge(call.gateway, charge_id, body.reason, body.on)


@routes.change(
    "/charges/{charge_id:path}/resume",
    "charge resume",
    form=_on_a_charge("Resume a charge", "resume-charge", lambda c: c.end and c.status in ("open", "billed")),
)
def resume_charge(call: Call, charge_id: Key, body: Reasoned) -> ChargeView:
    """Take back a charge's end, so that it goes on from the next bill"""
    return managing.resume_charge(call.gateway, charge_id, body.reason)


@routes.change(
    "/charges/{charge_id:path}/approve",
    "charge approve",
    form=_on_a_charge("Approve a charge", "approve-charge", lambda c: c.status == "held"),
)
def approve_charge(call: Call, charge_id: Key) -> ChargeView:
    """Let a large charge that someone else entered be billed"""
    return managing.approve_charge(call.gateway, charge_id)


@routes.change(
    "/charges/{charge_id:path}/post",
    "charge post",
    form=_on_a_charge("Post a charge now", "post-charge", lambda c: c.status == "open"),
)
def post_charge(call: Call, charge_id: Key) -> ChargeView:
    """Put what is left of a charge on the balance now, as when the customer will have no more bills"""
    return managing.post_charge(call.gateway, charge_id)


_TODAY = InterestDay()


@routes.change(
    "/deposits/interest",
    "deposit interest",
    form=Form("general", "Credit interest on deposits", lambda made: made.outcome, at="deposit-interest"),
)
def credit_deposit_interest(call: Call, body: InterestDay = _TODAY) -> interest.InterestCredited:
    """Credit every deposit with the interest that it has earned, on its customer's next bill"""
    return interest.credit_interest(call.gateway, body.until)
