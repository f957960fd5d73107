from typing import Annotated

import typer

from edi_gateway.access import tokens
from edi_gateway.basics.clock import maine_date
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

PANEL = "API and console"
app = new_app("Tokens for the API and the console.")


@app.command()
def create(
    ctx: typer.Context,
    name: Annotated[str, typer.Argument(help="Who will use the token. The audit log shows this name.")],
    role: Annotated[tokens.Role, typer.Option(help="What it may do.")],
    partner: Annotated[str | None, typer.Option(help="For a supplier's token, its partner id.")] = None,
    days: Annotated[
        int | None, typer.Option(min=1, max=3650, help="Default: it lasts until revoked.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print a new bearer token, alone and this once."""
    secret, token = tokens.create(open_gateway(ctx), name, role, partner=partner, days=days)
    report(ctx, {"token": secret, **vars(token)}, secret)


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List every token ever made, without its secret."""
    found = tokens.list_tokens(open_gateway(ctx))
    rows = [
        (
            t.id,
            t.name,
            t.role,
            t.partner,
            *(at and maine_date(at) for at in (t.created_at, t.expires_at, t.revoked_at)),
        )
        for t in found
    ]
    report(ctx, found, lambda: table(["id", "name", "role", "partner", "made", "expires", "revoked"], rows))


@app.command()
def revoke(
    ctx: typer.Context,
    token_id: Annotated[int, typer.Argument(metavar="ID", min=1, max=10**15, help="From `token list`.")],
    as_json: JsonFlag = False,
) -> None:
    """Revoke a token at once, and end its console sessions."""
    token = tokens.revoke(open_gateway(ctx), token_id)
    report(ctx, token, f"Token {token.id}, {token.name}'s, is revoked.")
