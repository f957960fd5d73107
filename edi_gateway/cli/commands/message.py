"""`edi-gateway message`: dated messages on customers' bills."""

from datetime import date
from typing import Annotated

import typer

from edi_gateway.cli.arguments import ReasonOption, day_option
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.billing import messages

app = new_app(
    "Dated messages on customers' bills, such as the notices of Terms and Conditions 19-B and 19-H."
)
PANEL = "Customers"


@app.command()
def add(
    ctx: typer.Context,
    text: Annotated[str, typer.Argument(help="Plain text, printed as one paragraph.")],
    start: Annotated[date, day_option("The first bill date.")],
    through: Annotated[date, day_option("The last bill date.")],
    audience: Annotated[str, typer.Option(help="everyone, consolidated or standard-offer.")] = "everyone",
    partner: Annotated[str | None, typer.Option(help="Only this supplier's customers.")] = None,
    district: Annotated[str | None, typer.Option(help="Only BHD or MPD.")] = None,
    customer_class: Annotated[
        str | None,
        typer.Option("--class", help="Only residential, small (with residential), medium or large."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Put a message on the bills of some dates. A bill that is already issued never changes."""
    wording = messages.Wording(text, start, through, audience, partner, district, customer_class)
    added = messages.add_message(open_gateway(ctx), wording)
    report(ctx, added, f"Message {added.id} goes on new bills dated {added.start} through {added.through}.")


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Every message, newest first."""
    found = messages.list_messages(open_gateway(ctx))
    rows = ((m.id, m.start, m.through, m.readers, bool(m.undone_at), m.text) for m in found)
    headings = ("message", "from", "through", "for", "undone", "text")
    report(ctx, {"messages": found}, lambda: table(headings, rows, empty="No message has been entered."))


@app.command()
def undo(
    ctx: typer.Context,
    message: Annotated[int, typer.Argument(help="From `message list`.")],
    reason: ReasonOption,
    as_json: JsonFlag = False,
) -> None:
    """Keep a message off all later bills. Those already issued keep it."""
    undone = messages.undo_message(open_gateway(ctx), message, reason)
    report(ctx, undone, f"Message {undone.id} is undone. Bills that were already issued keep it.")
