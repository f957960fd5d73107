import json
from typing import Annotated

import typer

from edi_gateway.access.audit_log import list_entries
from edi_gateway.basics.clock import MAINE
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

PANEL = "API and console"
app = new_app()


@app.command()
def audit_log(
    ctx: typer.Context,
    actor: Annotated[
        str | None, typer.Option(help="A token's name, or cli:USER for the command line.")
    ] = None,
    action: Annotated[str | None, typer.Option(help="The command's name, such as direct-payment.")] = None,
    subject: Annotated[str | None, typer.Option(help="An account, partner or other thing changed.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**6)] = 50,
    as_json: JsonFlag = False,
) -> None:
    """Who changed what, newest first."""
    entries = list_entries(open_gateway(ctx), actor=actor, action=action, subject=subject, limit=limit)
    rows = [
        (f"{e.at.astimezone(MAINE):%Y-%m-%d %H:%M}", e.actor, e.action, e.subject, json.dumps(e.details))
        for e in entries
    ]
    report(ctx, entries, lambda: table(["when", "who", "did", "to", "details"], rows))
