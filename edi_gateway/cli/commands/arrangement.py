from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.cli.arguments import AccountArgument, day_option, number_option
from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.ledger import adjustments

PANEL = "Money"
app = new_app("Deferred Payment Arrangements.")


@app.command()
def start(
    ctx: typer.Context,
    account: AccountArgument,
    instalment: Annotated[
        Decimal, number_option("Due to the utility each month.", 2, "--instalment", "--installment")
    ],
    instalments: Annotated[
        int, typer.Option("--instalments", "--installments", help="How many monthly installments.")
    ],
    first_due: Annotated[date, day_option("When the first installment is due.")],
    as_json: JsonFlag = False,
) -> None:
    """Start an arrangement, replacing any other. Payments go to its installments, then to the supplier."""
    adjustments.arrange(open_gateway(ctx), account, instalment, instalments, first_due)
    terms = {
        "account": account,
        "instalment": instalment,
        "instalments": instalments,
        "first_due": first_due,
    }
    report(ctx, terms, f"{account} pays {instalment} a month from {first_due}, {instalments} times.")


@app.command()
def end(ctx: typer.Context, account: AccountArgument, as_json: JsonFlag = False) -> None:
    """End an arrangement that is broken or no longer needed."""
    adjustments.end_arrangement(open_gateway(ctx), account)
    report(ctx, {"account": account}, f"{account}'s arrangement is ended.")
