from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.home.backup import back_up

PANEL = "Running unattended"
app = new_app()


@app.command()
def backup(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="The zip file to make.")],
    as_json: JsonFlag = False,
) -> None:
    """Save the database, settings, keys and tariffs in one file. The gateway may go on running."""
    report(
        ctx,
        back_up(open_gateway(ctx), file),
        f"{file} is written. It holds the keys: protect it as you do the home directory.",
    )
