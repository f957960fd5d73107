from typing import Annotated

import typer

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.wording import in_trade_words
from edi_gateway.cli.output import report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.daily import exception_handling as handling
from edi_gateway.home.tables import ExceptionItem

PANEL = "The daily exchange"
app = new_app("What could not be done, each with its cause and its fix.")

Ids = Annotated[list[int], typer.Argument(help="Numbers from `exceptions list`.")]
GroupFlag = Annotated[
    bool, typer.Option("--group", help="Include the older open exceptions with the same cause.")
]


@app.command("list")
def list_(
    ctx: typer.Context,
    kind: str | None = None,
    partner: str | None = None,
    closed_too: Annotated[bool, typer.Option("--all", help="Closed ones too.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=10**6)] = 200,
    as_json: JsonFlag = False,
) -> None:
    """List the open exceptions, newest first."""
    items = handling.list_exceptions(
        open_gateway(ctx), kind=kind, partner=partner, closed_too=closed_too, limit=limit
    )
    report(ctx, items, lambda: _show(items))


@app.command()
def groups(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Group the open exceptions by cause. To act on a whole group, give its id with --group."""
    found = handling.by_cause(open_gateway(ctx))
    rows = (
        (g.newest, _kind(g.kind), g.partner, g.count, g.amount, maine_date(g.since), g.cause) for g in found
    )
    headings = ["id", "kind", "partner", "count", "dollars", "since", "cause"]
    report(ctx, found, lambda: table(headings, rows, empty="No exceptions."))


@app.command()
def retry(
    ctx: typer.Context,
    ids: Ids,
    only: Annotated[
        bool, typer.Option("--only", help="Retry only these, without running the exchange.")
    ] = False,
    group: GroupFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Try again, once the cause is fixed. Without --only, this runs the exchange."""
    gateway = open_gateway(ctx)
    _finish(ctx, handling.retry(gateway, handling.with_their_like(gateway, ids) if group else ids, only=only))


@app.command()
def release(ctx: typer.Context, ids: Ids, group: GroupFlag = False, as_json: JsonFlag = False) -> None:
    """Issue a held bill, or post a held payment, once you have seen that it is right."""
    gateway = open_gateway(ctx)
    _finish(ctx, handling.release(gateway, handling.with_their_like(gateway, ids) if group else ids))


@app.command()
def close(
    ctx: typer.Context,
    ids: Ids,
    note: Annotated[str, typer.Option(help="Why.")],
    group: GroupFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Close exceptions that need no further action."""
    gateway = open_gateway(ctx)
    _finish(ctx, handling.close(gateway, handling.with_their_like(gateway, ids) if group else ids, note))


def _finish(ctx: typer.Context, items: list[ExceptionItem]) -> None:
    report(ctx, items, lambda: _show(items))
    raise typer.Exit(0 if all(item.resolved_at for item in items) else 1)


def _kind(stored: str) -> str:
    """Where the trade's word differs from the stored kind, show both: --kind and the settings take the stored one."""
    shown = in_trade_words(stored)
    return stored if shown == stored else f"{shown} ({stored})"


def _show(items: list[ExceptionItem]) -> None:
    if not items:
        say("No exceptions.")
    for item in items:
        say(f"{item.id}  {maine_date(item.opened_at)}  {_kind(item.kind)}\n    {item.cause}")
        say(f"    Closed: {item.resolution}" if item.resolved_at else f"    {item.fix}")
