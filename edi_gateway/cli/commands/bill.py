from typing import Annotated

import typer

from edi_gateway.cli.arguments import AccountArgument, MonthOption, ReasonOption
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.desk.words import counted
from edi_gateway.market.billing import printing
from edi_gateway.market.billing.stale import NO_NEW_BILL, rebill_stale, stale_bills
from edi_gateway.market.ledger import adjustments
from edi_gateway.market.ledger.references import bill_number
from edi_gateway.market.undoing.bills import bill_again, cancel_bill

PANEL = "Money"
app = new_app("Customers' bills: print, rebill, cancel, and cancel late charges.")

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
def stale(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List the stale bills: those that a backdated change would alter, and by how much."""
    found = stale_bills(open_gateway(ctx))

    def show() -> None:
        rows = [
            (
                b.account,
                " ".join(b.bills),
                b.start,
                b.end,
                b.billed,
                b.should_be,
                b.difference,
                "held" * b.held,
            )
            for b in found.bills
        ]
        table(
            ["account", "bill", "from", "to", "billed", "should be", "difference", ""],
            rows,
            empty="No bill is stale.",
        )
        if found.bills:
            say(f"In all, {found.difference:+}. `bill rebill --stale` issues all but those that are held.")

    report(ctx, found, show)


@app.command()
def rebill(
    ctx: typer.Context,
    bill: Annotated[str | None, typer.Argument(help="As B0000001; `account show` lists them.")] = None,
    all_stale: Annotated[
        bool, typer.Option("--stale", help="Rebill every bill that `bill stale` lists.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Cancel a bill and bill its reads again, on the current account data and prices."""
    if all_stale == (bill is not None):
        raise typer.BadParameter("name one bill, or give --stale")
    if bill is None:
        count = rebill_stale(open_gateway(ctx))
        text = f"The stale bills are canceled, and {counted(count, 'new bill')} issued; the next run sends the 810s."
    else:
        count = bill_again(open_gateway(ctx), bill_number(bill))
        text = f"{bill} is canceled and rebilled; the next run sends the 810s."
    report(ctx, {"bills": count}, text if count else NO_NEW_BILL)


@app.command()
def cancel(ctx: typer.Context, bill: Bill, reason: ReasonOption, as_json: JsonFlag = False) -> None:
    """Cancel a bill with no rebill. Its reads are kept as history; `bill rebill` can still bill them."""
    bills = cancel_bill(open_gateway(ctx), bill_number(bill), reason)
    report(ctx, {"canceled": bills}, f"Canceled: {', '.join(bills)}. The next run tells any supplier.")


@app.command()
def cancel_late_charges(
    ctx: typer.Context,
    account: AccountArgument,
    bill: Annotated[
        str | None, typer.Option(help="Only this bill's, paid or not. Default: all unpaid ones.")
    ] = None,
    owner: Annotated[
        str | None, typer.Option(help="Only utility's, standard-offer's or one partner's.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Cancel late charges. The next 820 tells each supplier which of its late charges were canceled."""
    total = adjustments.cancel_late_charges(
        open_gateway(ctx), account, bill_number(bill) if bill else None, owner
    )
    report(ctx, {"cancelled": total}, f"{total} of late charges is canceled.")
