import typer

from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.daily.alerts import send_test_alert

PANEL = "Running unattended"
app = new_app("Alerts by e-mail and webhook.")


@app.command()
def test(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Send a test alert on every channel, and say which fail."""
    faults = send_test_alert(open_gateway(ctx))
    report(ctx, faults, "\n".join(f"{channel}: {fault or 'sent'}" for channel, fault in faults.items()))
    raise typer.Exit(1 if any(faults.values()) else 0)
