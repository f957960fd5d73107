from typing import Annotated

import typer

from edi_gateway.cli.output import report, say
from edi_gateway.cli.session import JsonFlag, invocation, new_app, open_gateway
from edi_gateway.monitoring.health import health as health_of
from edi_gateway.monitoring.metrics import metrics_text, outage_text
from edi_gateway.store.database import OUTAGES

PANEL = "Running unattended"
app = new_app()


@app.command()
def health(
    ctx: typer.Context,
    metrics: Annotated[bool, typer.Option("--metrics", help="Print the Prometheus metrics instead.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Check the database, the disk and the schedule, as /healthz does. Exits 1 unless all is well."""
    if metrics:
        try:
            say(metrics_text(open_gateway(ctx)).rstrip())
        except OUTAGES:
            say(outage_text(invocation(ctx).home).rstrip())
        return
    found = health_of(open_gateway(ctx))
    report(ctx, found, "\n".join(f"{name}: {state}" for name, state in found.checks.items()))
    raise typer.Exit(0 if found.status == "ok" else 1)
