from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.basics.errors import InputError
from edi_gateway.cli.arguments import PartnerOption, number_option
from edi_gateway.cli.output import print_json, report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway, wants_json
from edi_gateway.market.ledger.direct_payments import report_direct_payment

PANEL = "Money"
app = new_app()


@app.command()
def direct_payment(
    ctx: typer.Context,
    partner: PartnerOption,
    account: Annotated[str, typer.Option(help="The utility's account number.")],
    name: Annotated[str, typer.Option(help="The customer's name, or at least its first four letters.")],
    amount: Annotated[Decimal, number_option("What the supplier collected.")],
    reference: Annotated[
        str | None,
        typer.Option(
            help="The supplier's reference. If you enter it twice, the account is credited only once."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Exhibit D: credit what a customer paid straight to its supplier."""
    try:
        credit = report_direct_payment(open_gateway(ctx), partner, account, name, amount, reference)
    except InputError as error:
        if not wants_json(ctx):
            raise
        typer.echo(f"error: {error}", err=True)
        print_json({"applied": "0.00", "unapplied": amount, "error": str(error)})
        raise typer.Exit(1) from None
    text = f"Credit {credit.id}: {credit.applied} applied, {credit.unapplied} not applied."
    if credit.unapplied:
        text += f" Nothing more is past due to {partner}. Have it refund the rest, or report it after the next bill."
    report(ctx, credit, text)
