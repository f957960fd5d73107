from typing import Annotated

import typer

from edi_gateway.certification import onboarding
from edi_gateway.cli.commands._invitations import RequireCode, report_invitation
from edi_gateway.cli.output import maine_time, report, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway

PANEL = "Suppliers"
app = new_app("Invite a supplier to the portal, and approve the profile that it submits.")

Id = Annotated[str, typer.Argument(help="The supplier's partner id.")]


@app.command()
def invite(
    ctx: typer.Context,
    partner: Id,
    company: Annotated[str, typer.Option(help="The supplier's name.")],
    email: Annotated[str, typer.Option(help="Of the person who will fill in its profile.")],
    require_code: RequireCode = False,
    as_json: JsonFlag = False,
) -> None:
    """Print a link, this once, at which a new supplier begins."""
    gateway = open_gateway(ctx)
    report_invitation(
        ctx, onboarding.invite_supplier(gateway, partner, company, email, require_code=require_code)
    )


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List the invited suppliers, and the profiles that suppliers have submitted."""
    found = onboarding.list_submissions(open_gateway(ctx))
    rows = [(s.partner, s.company, s.state, maine_time(s.entered_at), s.entered_by) for s in found]
    report(ctx, found, lambda: table(["id", "company", "state", "since", "by"], rows))


@app.command()
def show(ctx: typer.Context, partner: Id, as_json: JsonFlag = False) -> None:
    """Show what a submitted profile would change, and the command that approves it."""
    found = onboarding.show_submission(open_gateway(ctx), partner)
    lines = [f"{found.company}: {found.state}", *(f"  {change}" for change in found.changes)]
    lines += [*(change.warning for change in found.changes if change.warning), *found.cautions]
    if found.state == "waiting":
        lines.append(f"To approve it: edi-gateway onboarding approve {partner} {found.version}")
    report(ctx, found, "\n".join(lines))


@app.command()
def approve(
    ctx: typer.Context,
    partner: Id,
    version: Annotated[str, typer.Argument(help="From `onboarding show`, so that you approve what you saw.")],
    as_json: JsonFlag = False,
) -> None:
    """Approve a submitted profile and its bank account. A new supplier's certification begins."""
    view = onboarding.approve(open_gateway(ctx), partner, version)
    report(ctx, view, f"The profile of {partner} is approved; its status is {view.profile.status}.")


@app.command()
def reject(
    ctx: typer.Context,
    partner: Id,
    reason: Annotated[str, typer.Option(help="The supplier sees it.")],
    as_json: JsonFlag = False,
) -> None:
    """Reject a submitted profile, so that the supplier can correct it."""
    report(
        ctx, onboarding.reject(open_gateway(ctx), partner, reason), f"The profile of {partner} is rejected."
    )


@app.command()
def cancel(ctx: typer.Context, partner: Id, as_json: JsonFlag = False) -> None:
    """Forget a supplier that is not yet a partner, with its people and whatever it submitted."""
    canceled = onboarding.cancel_invitation(open_gateway(ctx), partner)
    report(ctx, canceled, f"The invitation of {canceled.company} is canceled.")
