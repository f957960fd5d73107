from typing import Annotated

import typer

from edi_gateway.cli.arguments import AccountArgument, MonthOption
from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.billing import printing
from edi_gateway.market.billing.run import rebill as cancel_and_rebill
from edi_gateway.market.ledger import adjustments
from edi_gateway.market.ledger.references import bill_number

PANEL = "Money"
app = new_app("Customers' bills: print, rebill, and cancel late charges.")

Bill = Annotated[str, typer.Argument(help="As B0000001; `account show` lists them.")]


@app.command("print")
def print_(ctx: typer.Context, bill: Bill) -> None:
    """The customer's consolidated bill, as an HTML page on standard output."""
    typer.echo(printing.bill_page(open_gateway(ctx), bill_number(bill)).encode())


@app.command()
def summary(ctx: typer.Context, summary_account: str, month: MonthOption) -> None:
    """One page over the month's bills of several accounts, as HTML on standard output."""
    typer.echo(printing.summary_page(open_gateway(ctx), summary_account, month).encode())


@app.command()
def rebill(ctx: typer.Context, bill: Bill, as_json: JsonFlag = False) -> None:
    """Cancel a bill and bill the same reads again, after a tariff or the account was put right."""
    count = cancel_and_rebill(open_gateway(ctx), bill_number(bill))
    report(ctx, {"bills": count}, f"{bill} is cancelled and rebilled; the next run sends the 810s.")


@app.command()
def cancel_late_charges(
    ctx: typer.Context,
    account: AccountArgument,
    bill: Annotated[
        str | None, typer.Option(help="That bill's, paid or not. Without it, all unpaid ones.")
    ] = None,
    owner: Annotated[
        str | None, typer.Option(help="Only utility's, standard-offer's or one partner's.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Cancel late charges. A supplier is told of its own in an 820."""
    total = adjustments.cancel_late_charges(
        open_gateway(ctx), account, bill_number(bill) if bill else None, owner
    )
    report(ctx, {"cancelled": total}, f"{total} of late charges is cancelled.")
