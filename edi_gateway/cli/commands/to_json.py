"""`edi-gateway to-json`: an X12 file as typed JSON."""

import json

import typer

from edi_gateway.cli.commands._x12 import CodesOption, FileArgument, opened, profile_from
from edi_gateway.cli.session import JsonFlag, new_app, wants_json
from transactions import to_json

app = new_app()
PANEL = "X12 files"


@app.command()
def command(
    ctx: typer.Context, file: FileArgument, codes: CodesOption = None, as_json: JsonFlag = False
) -> None:
    """Print an X12 file as typed JSON, on one line with --json. Rejected sets are left out, with exit 1."""
    profile = profile_from(codes)
    with opened(file) as stream:
        result = to_json(stream, profile)
    typer.echo(json.dumps(result, indent=None if wants_json(ctx) else 2))
    for warning in result["warnings"]:
        typer.echo(f"warning: {file}: {warning}", err=True)
    for error in result["errors"]:
        typer.echo(f"error: {file}: {error}", err=True)
    if result["errors"]:
        raise typer.Exit(1)
