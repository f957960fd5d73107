from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.basics.errors import InputError
from edi_gateway.cli.arguments import read_file
from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.market.bank import reconciling

PANEL = "Running unattended"
app = new_app()


@app.command()
def reconcile(
    ctx: typer.Context,
    files: Annotated[list[Path] | None, typer.Argument(help="ACH and X12 files, in any order.")] = None,
    reverse: Annotated[
        bool, typer.Option("--reverse", help="Take back the 810s and 820 lines that the books still lack.")
    ] = False,
    reason: Annotated[str, typer.Option(help="Why they are reversed.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """After a restore, mark as sent the files that left after the backup, so that nothing goes twice."""
    if bool(files) == reverse:
        raise InputError("give the files that left after the backup, or else --reverse", field="files")
    if not files:
        outcome = reconciling.reverse_unmatched(open_gateway(ctx), reason)
        report(ctx, outcome, outcome.message)
        return
    result = reconciling.reconcile(open_gateway(ctx), ((read_file(file), file.name) for file in files))
    summary = f"Files marked as sent: {result.recorded:,}; known already: {result.unchanged:,}."
    report(ctx, result, "\n".join([summary, *result.problems, *result.unmatched]))
    if result.problems:
        raise typer.Exit(1)
