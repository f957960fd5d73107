import typer

from edi_gateway.audit import readiness as audit
from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

PANEL = "Running unattended"
app = new_app()


@app.command()
def readiness(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List what must be fixed before the gateway handles real money. Exits 1 if there is anything."""
    result = audit.readiness(open_gateway(ctx))
    report(
        ctx,
        result,
        "\n".join(result.problems) or "Nothing is left to fix before the gateway handles real money.",
    )
    raise typer.Exit(0 if result.ok else 1)
