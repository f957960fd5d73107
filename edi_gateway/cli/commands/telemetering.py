"""`edi-gateway telemetering`: voluntary telemetering (Terms and Conditions 28)."""

from typing import Annotated

import typer

from edi_gateway.cli.commands._settlement import Meter, day_or_none
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

app = new_app("Settle a customer on its intervals because its supplier asks, and charge for it.")
PANEL = "Settlement"

On = Annotated[str | None, typer.Option(metavar="DATE", help="Default: today.")]


@app.command()
def start(
    ctx: typer.Context,
    account: str,
    partner: Annotated[str, typer.Option(help="The supplier that asks, and pays.")],
    line: Annotated[str, typer.Option(help="Who provides the telephone line: company or customer.")],
    meter: Meter = None,
    on: On = None,
    as_json: JsonFlag = False,
) -> None:
    """Telemeter a service from a given day. The equipment is charged once, and the line each month."""
    from edi_gateway.market.settlement.telemetering import start_telemetering

    done = start_telemetering(
        open_gateway(ctx), account, partner, line.lower(), meter=meter, start=day_or_none("--on", on)
    )
    report(ctx, done, f"Account {account} meter {done.meter} is telemetered for {partner} from {done.start}.")


@app.command()
def stop(
    ctx: typer.Context, account: str, meter: Meter = None, on: On = None, as_json: JsonFlag = False
) -> None:
    """Go back to settling a service by load profile, from a given day."""
    from edi_gateway.market.settlement.telemetering import stop_telemetering

    done = stop_telemetering(open_gateway(ctx), account, meter=meter, end=day_or_none("--on", on))
    report(ctx, done, f"Account {account} meter {done.meter} is profiled from {done.end}.")


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Voluntary telemetering, past and present."""
    from edi_gateway.market.settlement.telemetering import list_telemetering

    found = list_telemetering(open_gateway(ctx))
    rows = ((t.account, t.meter, t.partner, t.phone_line, t.start, t.end) for t in found)
    report(
        ctx,
        {"telemetering": found},
        lambda: table(("account", "meter", "partner", "line", "start", "end"), rows),
    )
