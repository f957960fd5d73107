from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.basics.wording import in_trade_words
from edi_gateway.cli.arguments import AccountArgument, FormerCustomerOption, ReasonOption, number_option
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.ledger import adjustments, payment_corrections
from edi_gateway.market.ledger.explanation import PaymentStory, explain_payment
from edi_gateway.market.ledger.payments import place_payment

PANEL = "Money"
app = new_app("Customers' payments: where each went, suspense, corrections and refunds.")


@app.command()
def show(ctx: typer.Context, payment_id: str, as_json: JsonFlag = False) -> None:
    """Show how a payment was allocated, and by which rule."""
    _report(ctx, open_gateway(ctx), payment_id)


@app.command()
def place(
    ctx: typer.Context,
    payment_id: str,
    account: Annotated[str, typer.Option(help="The right account.")],
    as_json: JsonFlag = False,
) -> None:
    """Post a payment in suspense to the account it was meant for."""
    place_payment(gateway := open_gateway(ctx), payment_id, account)
    _report(ctx, gateway, payment_id)


@app.command()
def void(ctx: typer.Context, payment_id: str, reason: ReasonOption, as_json: JsonFlag = False) -> None:
    """Take back a payment, or a return, that was entered in error. There is no fee."""
    payment_corrections.void_payment(gateway := open_gateway(ctx), payment_id, reason)
    _report(ctx, gateway, payment_id)


@app.command()
def move(
    ctx: typer.Context,
    payment_id: str,
    account: Annotated[str, typer.Option(help="The right account, or summary account.")],
    reason: ReasonOption,
    as_json: JsonFlag = False,
) -> None:
    """Move a payment to the right account, where it counts from its own date."""
    payment_corrections.move_payment(gateway := open_gateway(ctx), payment_id, account, reason)
    _report(ctx, gateway, payment_id)


@app.command()
def split(
    ctx: typer.Context,
    payment_id: str,
    share: Annotated[
        list[str],
        typer.Option(metavar="ACCOUNT=AMOUNT", help="One for each account. They add up to the payment."),
    ],
    reason: ReasonOption,
    as_json: JsonFlag = False,
) -> None:
    """Divide a payment between accounts."""
    shares = payment_corrections.read_shares(share)
    payment_corrections.split_payment(gateway := open_gateway(ctx), payment_id, shares, reason)
    _report(ctx, gateway, payment_id)


@app.command()
def refund(
    ctx: typer.Context,
    account: AccountArgument,
    amount: Annotated[Decimal | None, number_option("Default: all of the account's credit.")] = None,
    customer: FormerCustomerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Record that credit was paid back to the customer. The CIS sends the money."""
    refunded = adjustments.refund(open_gateway(ctx), account, amount, customer)
    report(ctx, {"refunded": refunded}, f"{refunded} is recorded as refunded.")


def _report(ctx: typer.Context, gateway: Gateway, payment_id: str) -> None:
    story = explain_payment(gateway, payment_id)
    report(ctx, story, lambda: _show(story))


def _show(story: PaymentStory) -> None:
    say(f"{story.payment_id}: {story.amount} on account {story.account}, {story.dated}, {story.status}")
    if story.status == "voided":
        say("Its row will not post again. A corrected row may be loaded under the same id.")
    for part in story.parts:
        say(f"{part.amount} of it is on account {part.account}.")
    if story.returns:
        say(f"It returns {story.returns}: use `payment show` on that payment to see what was reversed.")
        return
    if story.status == "suspense":
        say("There is no such account, so it waits in suspense. Import the account, or use `payment place`.")
        return
    entries = [
        (e.posted, e.account, in_trade_words(e.kind), e.owner, e.amount, e.item, e.why)
        for e in story.entries
        if e.kind != "received"
    ]
    table(
        ["posted", "account", "entry", "owner", "amount", "item", "why"],
        entries,
        empty="nothing is allocated",
    )
    if story.unapplied:
        say(f"{story.unapplied} is credit on the account.")
    for each in story.remitted:
        sent = f"in 820 {each.reference}" if each.reference else "waits for the next 820"
        say(f"{each.partner}: {in_trade_words(each.kind)} of {each.amount} {sent}")
