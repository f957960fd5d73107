from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.cli.arguments import AccountArgument, FormerCustomerOption, day_option, number_option
from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.charges.interest import credit_interest, release_deposit
from edi_gateway.market.ledger import adjustments

PANEL = "Money"
app = new_app("Customers' deposits.")


@app.command()
def require(
    ctx: typer.Context,
    account: AccountArgument,
    amount: Annotated[Decimal, number_option("Dollars.")],
    as_json: JsonFlag = False,
) -> None:
    """Charge a deposit. The customer's payments go to it first."""
    adjustments.require_deposit(open_gateway(ctx), account, amount)
    report(ctx, {"deposit": amount}, f"{account} owes a deposit of {amount}.")


@app.command()
def release(
    ctx: typer.Context,
    account: AccountArgument,
    customer: FormerCustomerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Credit the deposit to the account, and cancel any part of it that was never paid."""
    held = release_deposit(open_gateway(ctx), account, customer)
    report(ctx, {"credited": held}, f"{held} is credited to {account}.")


@app.command()
def interest(
    ctx: typer.Context,
    until: Annotated[date | None, day_option("For the days before this one. Without it, today.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Credit every deposit with the interest that it has earned, on its customer's next bill."""
    made = credit_interest(open_gateway(ctx), until)
    report(ctx, made, made.outcome)
