import typer

from edi_gateway import audit
from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

PANEL = "The daily exchange"
app = new_app()


@app.command()
def check(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Audit the books: ledger, remittances, control numbers, archive."""
    result = audit.check(open_gateway(ctx))
    report(
        ctx,
        result,
        "\n".join(result.problems)
        or "The ledger, the remittances, the control numbers and the archive agree.",
    )
    raise typer.Exit(0 if result.ok else 1)
