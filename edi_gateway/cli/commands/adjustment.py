from typing import Annotated

import typer

from edi_gateway.cli.arguments import ReasonOption
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.ledger import balances

PANEL = "Money"
app = new_app("Adjustments, waivers and write-offs: approving them, and reversing them.")

Number = Annotated[int, typer.Argument(help="As `adjustment list` shows it.")]


@app.command("list")
def list_(
    ctx: typer.Context,
    account: Annotated[
        str | None, typer.Option(help="Default: every adjustment that is waiting for approval.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List an account's adjustments, or all those waiting for approval."""
    found = balances.list_adjustments(open_gateway(ctx), account)
    rows = [(a.id, a.account, a.kind, a.owner, a.amount, a.status, a.asked_by, a.reason) for a in found]
    heads = ["number", "account", "kind", "owner", "amount", "status", "asked by", "reason"]
    report(ctx, found, lambda: table(heads, rows))


@app.command()
def approve(ctx: typer.Context, number: Number, as_json: JsonFlag = False) -> None:
    """Approve and post an adjustment that someone else entered."""
    made = balances.approve_adjustment(open_gateway(ctx), number)
    report(ctx, made, made.outcome)


@app.command()
def reject(ctx: typer.Context, number: Number, as_json: JsonFlag = False) -> None:
    """Reject an adjustment that is waiting for approval."""
    made = balances.reject_adjustment(open_gateway(ctx), number)
    report(ctx, made, made.outcome)


@app.command()
def reverse(ctx: typer.Context, number: Number, reason: ReasonOption, as_json: JsonFlag = False) -> None:
    """Reverse an adjustment that was posted in error."""
    made = balances.reverse_adjustment(open_gateway(ctx), number, reason)
    report(ctx, made, made.outcome)
