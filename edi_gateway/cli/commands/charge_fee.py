from decimal import Decimal
from typing import Annotated

import typer

from edi_gateway.cli.arguments import PartnerOption, number_option
from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.suppliers.fees import ServiceKind, charge_for_service

PANEL = "Suppliers"
app = new_app()


@app.command()
def charge_fee(
    ctx: typer.Context,
    kind: Annotated[ServiceKind, typer.Argument()],
    partner: PartnerOption,
    quantity: Annotated[
        Decimal, number_option("Months of history, hours of work, or dollars quoted or credited.")
    ],
    account: str | None = None,
    note: str | None = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a charge for manual work, or a credit, to a supplier's fee statement."""
    amount = charge_for_service(open_gateway(ctx), partner, kind, quantity, account, note)
    report(ctx, {"amount": amount}, f"{amount} is on {partner}'s fee statement.")
