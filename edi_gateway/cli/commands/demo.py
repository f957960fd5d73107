from contextlib import closing
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.access import tokens
from edi_gateway.basics.clock import Clock, from_maine
from edi_gateway.basics.errors import GatewayError
from edi_gateway.cli.commands.serve import LOOPBACK, Port
from edi_gateway.cli.output import report
from edi_gateway.cli.session import DEFAULT_HOME, JsonFlag, invocation, new_app, shown_progress, wants_json
from edi_gateway.demo import made_up_month, sample_month
from edi_gateway.exchange.partners import list_partners
from edi_gateway.home.gateway import Gateway

PANEL = "Getting started"
app = new_app()


@app.command()
def demo(
    ctx: typer.Context,
    accounts: Annotated[
        int | None, typer.Option(min=1, max=2_000_000, help="Play a made-up utility of this size instead.")
    ] = None,
    serve: Annotated[
        bool, typer.Option("--serve", help="Then serve the console, the portal and the API on it.")
    ] = False,
    port: Port = 8000,
    as_json: JsonFlag = False,
) -> None:
    """Play a sample month in a new home directory, and show what happened."""
    home = new_home(invocation(ctx).home)
    if accounts:
        lines, ended = made_up_month.play(home, accounts, shown_progress(ctx))
    else:
        lines, ended = sample_month.play(home), from_maine(datetime.fromisoformat(sample_month.LAST_MOMENT))
    report(ctx, {"home": home, "story": lines}, "\n".join(lines))
    if serve:
        _serve(home, port, Clock(ended), aside=wants_json(ctx))


def _serve(home: Path, port: int, clock: Clock, *, aside: bool) -> None:
    """On this machine alone, with the clock stopped where the month ended, and no scheduler."""
    from edi_gateway.web import server

    with closing(Gateway.open(home, clock, "demo")) as gateway:

        def announce(address: str) -> None:
            supplier = list_partners(gateway)[-1].profile
            lines = (
                f"\nAs the utility, open {address}/console/ and sign in with this token:",
                f"  {tokens.create(gateway, 'demo', 'admin')[0]}",
                f"As {supplier.name}, a supplier, open {address}/portal/ and sign in with this one:",
                f"  {tokens.create(gateway, 'demo supplier', 'supplier', partner=supplier.id)[0]}",
            )
            typer.echo(
                "\n".join((*lines, f"The API is described at {address}/docs. Ctrl-C stops it.")), err=aside
            )

        server.serve(gateway, LOOPBACK, port, announce)


def new_home(asked: Path) -> Path:
    """The demo never writes into a home that holds anything."""
    if asked != DEFAULT_HOME:
        if asked.exists() and any(asked.iterdir()):
            raise GatewayError(
                f"{asked} is not empty, and the demo needs a new home directory; name another with --home"
            )
        return asked
    names = (Path("demo-home" if number == 1 else f"demo-home-{number}") for number in count(1))
    return next(name for name in names if not name.exists())
