from itertools import count
from pathlib import Path

import typer

from edi_gateway.cli.output import report
from edi_gateway.cli.session import DEFAULT_HOME, JsonFlag, invocation, new_app
from edi_gateway.demo.sample_month import play
from edi_gateway.errors import GatewayError

PANEL = "Getting started"
app = new_app()


@app.command()
def demo(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Play a sample month in a new home, and show what happened."""
    home = new_home(invocation(ctx).home)
    lines = play(home)
    report(ctx, {"home": home, "story": lines}, "\n".join(lines))


def new_home(asked: Path) -> Path:
    """The demo never writes into a home that holds anything."""
    if asked != DEFAULT_HOME:
        if asked.exists() and any(asked.iterdir()):
            raise GatewayError(
                f"{asked} is not empty, and the demo needs a new home; name another with --home"
            )
        return asked
    names = (Path("demo-home" if number == 1 else f"demo-home-{number}") for number in count(1))
    return next(name for name in names if not name.exists())
