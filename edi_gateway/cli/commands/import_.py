from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.basics.errors import InputError
from edi_gateway.cli.arguments import number_option, read_file
from edi_gateway.cli.output import report, say
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.feeds.feed import Options
from edi_gateway.feeds.table import Problem
from edi_gateway.imports.control_totals import Expected
from edi_gateway.imports.importing import KINDS, Imported, import_feed

PANEL = "The daily exchange"
app = new_app()

_SHOWN = 50


@app.command("import")
def import_(
    ctx: typer.Context,
    kind: Annotated[str, typer.Argument(help=", ".join(KINDS))],
    file: Annotated[Path, typer.Argument(help="CSV or xlsx with a header row; `template KIND` prints one.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check every row, and store nothing.")] = False,
    refused: Annotated[
        Path | None,
        typer.Option(
            "--rejected", "--refused", help="Write rejected rows here, ready to fix and load again."
        ),
    ] = None,
    rows: Annotated[
        int | None, typer.Option(min=0, help="Load nothing unless it has this many rows.")
    ] = None,
    total: Annotated[
        Decimal | None, number_option("Load nothing unless its amounts or kWh add up to this.", 6)
    ] = None,
    mapping: Annotated[
        str | None, typer.Option(metavar="NAME", help="Read another system's export by this mapping.")
    ] = None,
    cents: Annotated[
        bool, typer.Option("--cents", help="Amounts are whole cents: 0000005000 is $50.00.")
    ] = False,
    account: Annotated[
        str | None,
        typer.Option(help="The account that the intervals belong to, for a portal's CSV or Green Button."),
    ] = None,
    meter: Annotated[str | None, typer.Option(help="With --account, if it has more than one meter.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Load a feed. Good rows load; each bad row is rejected with its row, column and cause."""
    if refused and refused.resolve() == file.resolve():
        raise InputError("--rejected would overwrite the file being loaded; name another")
    gateway, content = open_gateway(ctx), read_file(file)
    expected, options = Expected(rows, total), Options(mapping, cents, account, meter)
    try:
        result = import_feed(
            gateway, kind, content, file.name, dry_run=dry_run, expected=expected, options=options
        )
    except InputError as error:
        result = Imported(0, 0, 0, [Problem(None, error.field, "error", str(error))], "")
    if refused and result.refused_rows:
        refused.write_text(result.refused_rows, encoding="utf-8", newline="")

    def show() -> None:
        errors_first = sorted(result.problems, key=lambda problem: problem.severity)
        for problem in errors_first[:_SHOWN]:
            say(f"{problem.severity}: {problem.message}")
        if len(errors_first) > _SHOWN:
            say(
                f"and {len(errors_first) - _SHOWN:,} more; --json lists them, and --rejected FILE writes the rows out"
            )
        counts = f"{result.loaded:,} loaded, {result.unchanged:,} unchanged, {result.refused:,} rejected"
        stored = f" (load {result.load})" if result.load else ""
        say(f"{file.name}: {counts}{' (a dry run: nothing was stored)' if dry_run else stored}")

    keys = ("loaded", "unchanged", "refused", "problems", "load")
    report(ctx, {name: getattr(result, name) for name in keys}, show)
    raise typer.Exit(1 if any(problem.severity == "error" for problem in result.problems) else 0)
