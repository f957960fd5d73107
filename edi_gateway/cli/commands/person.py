from typing import Annotated, Literal

import typer

from edi_gateway.access import people
from edi_gateway.access.tokens import Role
from edi_gateway.cli.commands._invitations import RequireCode, report_invitation
from edi_gateway.cli.output import report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.exchange.partners import show_partner

PANEL = "API and console"
app = new_app("The people who sign in to the console and the portal.")

Name = Annotated[str, typer.Argument(help="The name that they sign in with.")]


@app.command()
def invite(
    ctx: typer.Context,
    name: Name,
    role: Annotated[Role, typer.Option(help="What they may do.")],
    partner: Annotated[str | None, typer.Option(help="For a supplier's people, its partner id.")] = None,
    require_code: RequireCode = False,
    as_json: JsonFlag = False,
) -> None:
    """Print a link, this once, at which they choose a password."""
    gateway = open_gateway(ctx)
    if partner:
        show_partner(gateway, partner)
    report_invitation(ctx, people.invite(gateway, name, role, partner=partner, require_code=require_code))


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List everyone who has been invited."""
    found = people.list_people(open_gateway(ctx))
    headings = ["name", "role", "partner", "status", "has code", "code required", "counts as"]
    rows = [
        (p.name, p.role, p.partner, p.status, p.has_code, p.code_required, ", ".join(p.counts_as))
        for p in found
    ]
    report(ctx, found, lambda: table(headings, rows))


@app.command()
def reset(ctx: typer.Context, name: Name, as_json: JsonFlag = False) -> None:
    """Forget their password and code, end their sessions, and print a new link."""
    report_invitation(ctx, people.reset(open_gateway(ctx), name))


@app.command()
def reset_code(ctx: typer.Context, name: Name, as_json: JsonFlag = False) -> None:
    """Forget their one-time code and end their sessions, as after a lost phone."""
    person = people.reset_code(open_gateway(ctx), name)
    report(ctx, person, f"{person.name}'s code is reset.")


@app.command()
def require_code(
    ctx: typer.Context,
    name: Name,
    off: Annotated[bool, typer.Option("--off", help="Stop requiring it.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Require a one-time code. Someone who has none sets one up at their next sign-in."""
    person = people.require_code(open_gateway(ctx), name, not off)
    report(ctx, person, f"A one-time code is {'optional for' if off else 'required of'} {person.name}.")


@app.command()
def sign_out(ctx: typer.Context, name: Name, as_json: JsonFlag = False) -> None:
    """End their sessions in every browser."""
    person = people.end_sessions(open_gateway(ctx), name)
    report(ctx, person, f"{person.name} is signed out.")


@app.command()
def role(
    ctx: typer.Context,
    name: Name,
    role: Annotated[Literal["viewer", "coordinator", "admin"], typer.Argument()],
    as_json: JsonFlag = False,
) -> None:
    """Change what they may do when they sign in. Their tokens keep their own roles."""
    person = people.set_role(open_gateway(ctx), name, role)
    report(ctx, person, f"{person.name}'s role is {role}.")


@app.command()
def confirm(ctx: typer.Context, name: Name, as_json: JsonFlag = False) -> None:
    """Confirm that they set their own password, so that they can be their inviter's second person."""
    person = people.confirm(open_gateway(ctx), name)
    report(ctx, person, f"{person.name} is confirmed.")


@app.command()
def disable(ctx: typer.Context, name: Name, as_json: JsonFlag = False) -> None:
    """Stop their password, their invitation, their sessions and every token of their name."""
    person = people.disable(open_gateway(ctx), name)
    report(ctx, person, f"{person.name} is disabled.")


@app.command()
def enable(ctx: typer.Context, name: Name, as_json: JsonFlag = False) -> None:
    """Let their password and tokens work again."""
    person = people.enable(open_gateway(ctx), name)
    report(ctx, person, f"{person.name} is enabled.")
