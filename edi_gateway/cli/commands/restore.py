from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.output import maine_time, report
from edi_gateway.cli.session import JsonFlag, clock, invocation, new_app, shown_progress
from edi_gateway.home import backup

PANEL = "Running unattended"
app = new_app()


@app.command()
def restore(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="A file that `backup` made.")],
    same_numbers: Annotated[
        bool,
        typer.Option("--same-numbers", help="Nothing was sent after the backup, so numbering need not jump."),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Restore a backup to a new home directory: on SQLite, or in an empty EDI_GATEWAY_DATABASE_URL."""
    home = invocation(ctx).home
    restored = backup.restore(file, home, clock(ctx), same_numbers=same_numbers, progress=shown_progress(ctx))
    text = f"{home} is as it was at {maine_time(restored.made_at)}. Next: `check`"
    report(
        ctx, restored, f"{text}." if same_numbers else f"{text}, and read `exceptions list` before any run."
    )
