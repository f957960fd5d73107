from typing import Annotated

import typer

from edi_gateway.cli.arguments import AccountArgument, PartnerOption
from edi_gateway.cli.output import record_table, report, say
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.desk.customer_records import customer_records
from edi_gateway.market.enrollment.older_history import send_older_history

PANEL = "Customers"
app = new_app("Copies of a customer's usage, bills and payments (Terms and Conditions 20).")


@app.command()
def show(
    ctx: typer.Context,
    account: AccountArgument,
    usage_only: Annotated[
        bool, typer.Option("--usage-only", help="For anyone but the customer: no bills or payments.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """The present customer's last twelve billing periods, with its bills and payments."""
    found = customer_records(open_gateway(ctx), account, usage_only=usage_only)

    def print_it() -> None:
        say(f"{found.name}, account {found.account}")
        for title, rows in (("Usage", found.periods), ("Bills", found.bills), ("Payments", found.payments)):
            if rows is not None:
                say(f"\n{title}")
                record_table(rows)

    report(ctx, found, print_it)


@app.command()
def send_older(
    ctx: typer.Context,
    account: AccountArgument,
    partner: PartnerOption,
    first: Annotated[str, typer.Option(help="The first month, as 2020-01.")],
    last: Annotated[str, typer.Option(help="The last month, at least twelve before this one.")],
    as_json: JsonFlag = False,
) -> None:
    """Send a supplier an 867 with older usage history, and charge it by the month."""
    sent = send_older_history(open_gateway(ctx), account, partner, first, last)
    report(ctx, sent, sent.outcome)
