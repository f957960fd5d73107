from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from edi_gateway.access import audit_log, tokens
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Id, Key, Line
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, cut, part_of
from edi_gateway.web.api.routing import Routes

routes = Routes("Tokens and the audit log")


class NewToken(Body):
    name: Key
    """Who will use the token. The audit log shows this name."""
    role: Literal["viewer", "coordinator", "supplier"]
    partner: Key | None = None
    """For a supplier's token."""
    days: Annotated[int, Field(ge=1, le=3650)] | None = None
    """Default: it lasts until revoked."""


@dataclass(frozen=True)
class IssuedToken(tokens.Token):
    token: str


@routes.get("/me", suppliers=True)
def show_caller(call: Call) -> tokens.Caller:
    """Whose token this is"""
    return call.caller


@routes.get("/tokens", role="admin")
def list_tokens(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[tokens.Token]:
    """List every token ever made, without its secret"""
    return part_of(tokens.list_tokens(call.gateway), limit, cursor)


@routes.change(
    "/tokens",
    None,
    status=201,
    role="admin",
    key="no",
    form=Form("tokens", "Make a token", at="", labels={"days": "Days until it expires"}, placed=True),
)
def create_token(call: Call, body: NewToken) -> IssuedToken:
    """Make a token

    It is shown this once. Where a second person must approve, you count as one person with its holder.
    An admin's token is made only at the command line.
    """
    secret, made = tokens.create(
        call.gateway, body.name, body.role, partner=body.partner, days=body.days, by=call.caller
    )
    return IssuedToken(**vars(made), token=secret)


@routes.change(
    "/tokens/{token_id}/revoke",
    None,
    role="admin",
    key="no",
    form=Form(
        "tokens",
        "Revoke",
        lambda token: f"The token of {token.name} is revoked.",
        at="{token_id}/revoke",
        placed=True,
    ),
)
def revoke_token(call: Call, token_id: Id) -> tokens.Token:
    """Revoke a token at once, and end its console sessions"""
    return tokens.revoke(call.gateway, token_id)


@routes.get("/audit-log", role="admin")
def list_audit_log(
    call: Call,
    actor: Key | None = None,
    action: Key | None = None,
    subject: Line | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[audit_log.Entry]:
    """Who changed what, newest first"""
    before = int(cursor) if cursor else None
    asked = {"actor": actor, "action": action, "subject": subject}
    return cut(audit_log.list_entries(call.gateway, before=before, limit=limit + 1, **asked), limit)
