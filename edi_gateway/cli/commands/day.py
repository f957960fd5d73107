from datetime import date
from typing import Annotated

import typer

from edi_gateway.audit.day.proof import prove_day
from edi_gateway.cli.arguments import day_argument
from edi_gateway.cli.commands._proof import show_proof
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.desk.day_items import day_items

PANEL = "The daily exchange"
app = new_app("The daily proof: check that a day's reads, bills, cash and remittances balance.")

Day = Annotated[date, day_argument("Today, or any earlier day.")]


@app.command()
def show(ctx: typer.Context, day: Day, as_json: JsonFlag = False) -> None:
    """Show a day's proof, in dollars and counts. Exits 1 if the day is out of balance."""
    proof = prove_day(open_gateway(ctx), day)
    report(ctx, proof, lambda: show_proof(proof))
    raise typer.Exit(0 if proof.ok else 1)


@app.command()
def items(
    ctx: typer.Context,
    day: Day,
    figure: Annotated[str, typer.Argument(help="From the last column of `day show`.")],
    owner: Annotated[
        str | None, typer.Option(help="For charged and allocated: utility, standard-offer or a partner.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the items behind one figure."""
    found = day_items(open_gateway(ctx), day, figure, owner)
    rows = [(each.account, each.item and each.item.label, each.detail, each.amount) for each in found]
    report(ctx, found, lambda: table(["account", "item", "detail", "amount"], rows))
