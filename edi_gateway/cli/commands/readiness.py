import typer

from edi_gateway.audit import readiness as audit
from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

PANEL = "Running unattended"
app = new_app()


@app.command()
def readiness(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List what makes this home unfit for real money. Exits 1 if there is anything."""
    result = audit.readiness(open_gateway(ctx))
    report(ctx, result, "\n".join(result.problems) or "Nothing makes this home unfit for real money.")
    raise typer.Exit(0 if result.ok else 1)
