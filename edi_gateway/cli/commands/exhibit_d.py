from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.cli.arguments import day_option, number_option
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.ledger import direct_payments

PANEL = "Money"
app = new_app("What follows a direct payment: disputes, corrections and late charges.")

Credit = Annotated[int, typer.Argument(help="The number that `direct-payment` gave.")]


@app.command("list")
def list_(ctx: typer.Context, partner: str | None = None, as_json: JsonFlag = False) -> None:
    """The latest credits, each with its deadline."""
    credits = direct_payments.direct_payments(open_gateway(ctx), partner)
    rows = [
        (c.id, c.reported, c.partner, c.account, c.amount, c.applied, c.status, c.deadline) for c in credits
    ]
    report(
        ctx,
        credits,
        lambda: table(
            ["credit", "reported", "partner", "account", "amount", "applied", "status", "deadline"], rows
        ),
    )


@app.command()
def dispute(
    ctx: typer.Context,
    credit: Credit,
    reason: Annotated[str, typer.Option(help="The supplier's words.")],
    as_json: JsonFlag = False,
) -> None:
    """Record a supplier's dispute of a credit, within two business days of its 820."""
    disputed = direct_payments.dispute(open_gateway(ctx), credit, reason)
    report(ctx, disputed, f"Credit {credit} is disputed; its correction is due by {disputed.deadline}.")


@app.command()
def correct(
    ctx: typer.Context,
    credit: Credit,
    account: Annotated[str | None, typer.Option(help="The right account.")] = None,
    name: Annotated[str | None, typer.Option(help="The name on that account.")] = None,
    amount: Annotated[
        Decimal | None, number_option("The right amount; 0 only takes the credit back.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Reverse a credit, and enter it again with the right account or amount."""
    new = direct_payments.correct(open_gateway(ctx), credit, account=account, name=name, amount=amount)
    again = (
        f" Credit {new.id}: {new.applied} applied to {new.account}, {new.unapplied} not."
        if new.id != credit
        else ""
    )
    report(ctx, new, f"Credit {credit} is taken back.{again}")


@app.command()
def uphold(ctx: typer.Context, credit: Credit, as_json: JsonFlag = False) -> None:
    """Close a dispute because the credit was right."""
    report(ctx, direct_payments.uphold(open_gateway(ctx), credit), f"Credit {credit} is upheld.")


@app.command()
def remove_late_charges(
    ctx: typer.Context,
    credit: Credit,
    collected: Annotated[date, day_option("The day the supplier was paid.")],
    as_json: JsonFlag = False,
) -> None:
    """Cancel the late charges billed on money that the supplier had already collected."""
    total = direct_payments.remove_late_charges(open_gateway(ctx), credit, collected)
    report(ctx, {"cancelled": total}, f"{total} of late charges is canceled.")
