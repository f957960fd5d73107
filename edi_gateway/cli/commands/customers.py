from typing import Annotated

import typer

from edi_gateway.cli.arguments import PartnerOption
from edi_gateway.cli.output import print_json, report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway, wants_json
from edi_gateway.market.enrollment.own_customers import every_customer
from edi_gateway.market.enrollment.sync_list import sync_list
from edi_gateway.market.suppliers.options import HowOften, schedule_customer_list

PANEL = "Suppliers"
app = new_app("A supplier's customer list (its sync list).")


@app.command("list")
def list_(ctx: typer.Context, partner: PartnerOption, as_json: JsonFlag = False) -> None:
    """Print it as CSV, exactly as the supplier gets it."""
    gateway = open_gateway(ctx)
    if wants_json(ctx):
        with gateway.read() as work:
            print_json(list(every_customer(work, partner)))
    else:
        typer.echo(sync_list(gateway, partner).csv, nl=False)


@app.command()
def schedule(
    ctx: typer.Context,
    how_often: Annotated[HowOften, typer.Argument()],
    partner: PartnerOption,
    as_json: JsonFlag = False,
) -> None:
    """Say how often it goes to the supplier's mailbox."""
    chosen = schedule_customer_list(open_gateway(ctx), partner, how_often)
    report(ctx, chosen, f"{partner}'s customer list goes to its mailbox: {how_often}.")
