import typer

from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, clock, invocation, new_app, shown_progress
from edi_gateway.home import moving

PANEL = "Running unattended"
app = new_app()


@app.command()
def move_to_postgres(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Move the SQLite data into the empty database that EDI_GATEWAY_DATABASE_URL names."""
    moved = moving.move_to_postgres(invocation(ctx).home, clock(ctx), shown_progress(ctx))
    text = f"{moved.rows:,} rows moved; the old file is {moved.old_file}. Next, with the same URL: `check`."
    report(ctx, moved, text)
