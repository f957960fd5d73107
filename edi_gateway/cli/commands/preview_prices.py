from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.arguments import read_file
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.imports import prices as prices_feed

PANEL = "Suppliers"
app = new_app()


@app.command()
def preview_prices(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="A prices feed.")],
    as_json: JsonFlag = False,
) -> None:
    """Show which accounts a price file would affect, and when. Nothing is stored."""
    preview = prices_feed.preview_prices(open_gateway(ctx), read_file(file), file.name)

    def show() -> None:
        rows = [(r.partner, r.code, r.effective, r.starts, r.accounts, r.why_later) for r in preview.reach]
        table(
            ["partner", "code", "effective", "starts", "accounts", "why later"],
            rows,
            empty="It affects no account.",
        )
        for problem in preview.problems:
            say(f"{problem.severity}: {problem.message}")

    report(ctx, preview, show)
    raise typer.Exit(1 if preview.refused else 0)
