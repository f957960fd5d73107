from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.cli.arguments import AccountArgument, FormerCustomerOption, number_option
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.ledger import adjustments
from edi_gateway.market.ledger.explanation import PaymentStory, explain_payment
from edi_gateway.market.ledger.payments import place_payment

PANEL = "Money"
app = new_app("Customers' payments: where each went, suspense, and refunds.")


@app.command()
def show(ctx: typer.Context, payment_id: str, as_json: JsonFlag = False) -> None:
    """Where each cent went, and by which rule."""
    story = explain_payment(open_gateway(ctx), payment_id)
    report(ctx, story, lambda: _show(story))


@app.command()
def place(
    ctx: typer.Context,
    payment_id: str,
    account: Annotated[str, typer.Option(help="The right account.")],
    as_json: JsonFlag = False,
) -> None:
    """Give a payment in suspense to the account it was meant for."""
    gateway = open_gateway(ctx)
    place_payment(gateway, payment_id, account)
    story = explain_payment(gateway, payment_id)
    report(ctx, story, lambda: _show(story))


@app.command()
def refund(
    ctx: typer.Context,
    account: AccountArgument,
    amount: Annotated[Decimal | None, number_option("Without it, all the account's credit.")] = None,
    customer: FormerCustomerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Record that credit was paid back to the customer. The customer system sends the money."""
    refunded = adjustments.refund(open_gateway(ctx), account, amount, customer)
    report(ctx, {"refunded": refunded}, f"{refunded} is recorded as refunded.")


def _show(story: PaymentStory) -> None:
    say(f"{story.payment_id}: {story.amount} on account {story.account}, {story.dated}, {story.status}")
    if story.returns:
        say(f"It returns {story.returns}: `payment show` that one for what was undone.")
        return
    if story.status == "suspense":
        say("There is no such account, so it waits in suspense. Import the account, or use `payment place`.")
        return
    entries = [
        (e.posted, e.kind, e.owner, e.amount, e.item, e.why) for e in story.entries if e.kind != "received"
    ]
    table(["posted", "entry", "owner", "amount", "item", "why"], entries, empty="nothing is allocated")
    if story.unapplied:
        say(f"{story.unapplied} is credit on the account.")
    for each in story.remitted:
        sent = f"in 820 {each.reference}" if each.reference else "waits for the next 820"
        say(f"{each.partner}: {each.kind} of {each.amount} {sent}")
