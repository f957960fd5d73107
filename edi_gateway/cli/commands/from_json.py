"""`edi-gateway from-json`: typed JSON as an X12 file."""

import typer

from edi_gateway.basics.errors import InputError
from edi_gateway.cli.commands._x12 import CodesOption, FileArgument, opened, profile_from
from edi_gateway.cli.output import print_json
from edi_gateway.cli.session import JsonFlag, new_app, wants_json
from transactions import MAX_FILE_BYTES, X12Error, from_json

app = new_app()
PANEL = "X12 files"


@app.command()
def command(
    ctx: typer.Context, file: FileArgument, codes: CodesOption = None, as_json: JsonFlag = False
) -> None:
    """Print the X12 for JSON in the form that to-json prints."""
    profile = profile_from(codes)
    with opened(file) as stream:
        content = stream.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{file} is larger than the limit of {MAX_FILE_BYTES >> 20} MB; split it")
    try:
        x12 = from_json(content, profile)
    except X12Error as error:
        raise InputError(f"{file}: {error}") from None
    if wants_json(ctx):
        print_json({"x12": x12.decode("ascii")})
    else:
        typer.echo(x12, nl=False)
