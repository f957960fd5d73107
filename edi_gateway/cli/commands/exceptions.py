from typing import Annotated

import typer

from edi_gateway.basics.clock import maine_date
from edi_gateway.cli.output import report, say
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.daily import exception_handling as handling
from edi_gateway.home.tables import ExceptionItem

PANEL = "The daily exchange"
app = new_app("What could not be done, each with its cause and its fix.")

Ids = Annotated[list[int], typer.Argument(help="Numbers from `exceptions list`.")]


@app.command("list")
def list_(
    ctx: typer.Context,
    kind: str | None = None,
    partner: str | None = None,
    closed_too: Annotated[bool, typer.Option("--all", help="Closed ones too.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=10**6)] = 200,
    as_json: JsonFlag = False,
) -> None:
    """List the open ones, newest first."""
    items = handling.list_exceptions(
        open_gateway(ctx), kind=kind, partner=partner, closed_too=closed_too, limit=limit
    )
    report(ctx, items, lambda: _show(items))


@app.command()
def retry(ctx: typer.Context, ids: Ids, as_json: JsonFlag = False) -> None:
    """Try again, once the cause is put right. This runs the exchange."""
    items = handling.retry(open_gateway(ctx), ids)
    report(ctx, items, lambda: _show(items))
    raise typer.Exit(0 if all(item.resolved_at for item in items) else 1)


@app.command()
def close(
    ctx: typer.Context, ids: Ids, note: Annotated[str, typer.Option(help="Why.")], as_json: JsonFlag = False
) -> None:
    """Close those that need nothing more."""
    items = handling.close(open_gateway(ctx), ids, note)
    report(ctx, items, lambda: _show(items))


def _show(items: list[ExceptionItem]) -> None:
    if not items:
        say("No exceptions.")
    for item in items:
        say(f"{item.id}  {maine_date(item.opened_at)}  {item.kind}\n    {item.cause}")
        say(f"    Closed: {item.resolution}" if item.resolved_at else f"    {item.fix}")
