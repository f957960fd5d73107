from typing import Annotated

import typer

from edi_gateway.accounting import exports
from edi_gateway.cli.output import print_json
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway, wants_json
from edi_gateway.home.sections.schedule import ExportKind

PANEL = "Money"
app = new_app("CSV for the CIS and the general ledger, on standard output. Each row carries its cursor.")

After = Annotated[
    str | None,
    typer.Option(metavar="CURSOR", help="The cursor of the last row you took. Default: export every row."),
]


@app.command()
def supply(ctx: typer.Context, after: After = None, as_json: JsonFlag = False) -> None:
    """Changes to each account's supplier of record. A row overrides earlier rows from its date on."""
    _export(ctx, "supply", after)


@app.command()
def bills(
    ctx: typer.Context,
    after: After = None,
    as_pages: Annotated[
        bool, typer.Option("--print", help="Write one HTML document to print, instead of CSV.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Each bill that was issued, and each cancel."""
    _export(ctx, "print" if as_pages else "bills", after)


@app.command()
def ledger(ctx: typer.Context, after: After = None, as_json: JsonFlag = False) -> None:
    """Every entry of the ledger, account by account."""
    _export(ctx, "ledger", after)


@app.command()
def journal(ctx: typer.Context, after: After = None, as_json: JsonFlag = False) -> None:
    """Balanced totals for the general ledger, under your account codes."""
    _export(ctx, "journal", after)


def _export(ctx: typer.Context, kind: ExportKind, after: str | None) -> None:
    gateway = open_gateway(ctx)
    extract = exports.find_extract(gateway, kind, exports.read_cursor(after))
    pieces = exports.text_of(gateway, extract)
    if wants_json(ctx):
        print_json({"cursor": str(extract.cursor), "text": "".join(pieces)})
        return
    for piece in pieces:
        typer.echo(piece.encode(), nl=False)
    if kind == exports.PRINT:
        typer.echo(f"The next batch is --after {extract.cursor}.", err=True)
