"""What `person` and `partner` share: printing an invitation."""

from typing import Annotated

import typer

from edi_gateway.access.people import Invitation
from edi_gateway.cli.output import maine_time, report

RequireCode = Annotated[bool, typer.Option("--require-code", help="They must set up a one-time code too.")]


def report_invitation(ctx: typer.Context, invitation: Invitation) -> None:
    said = f"Send this link to {invitation.name}. It works once, until {maine_time(invitation.expires_at)}."
    report(ctx, invitation, f"{said}\n{invitation.link}")
