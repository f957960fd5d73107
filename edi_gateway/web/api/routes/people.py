from collections.abc import Callable
from typing import Literal

from edi_gateway.access import people
from edi_gateway.access.people import Invitation, PersonView
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Key
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import F, Routes

routes = Routes("People")


class NewPerson(Body):
    name: Key
    """What they will sign in with, and the audit log will call them. For a supplier, an email address."""
    role: Literal["viewer", "coordinator", "supplier"]
    partner: Key | None = None
    """For one of a supplier's people."""
    require_code: bool = False
    """They must set up a one-time code as well as a password."""


class CodeRule(Body):
    required: bool = True


class NewRole(Body):
    role: Literal["viewer", "coordinator"]


def _on_person(end: str, button: str, says: str, when: Callable[[PersonView], object]) -> Callable[[F], F]:
    """An admin's operation on one person. It makes its own audit entry, as it does at the command line."""
    form = Form("person", button, lambda person: says.format(**vars(person)), when=when)
    return routes.change(f"/people/{{name}}/{end}", None, role="admin", form=form)


@routes.get("/people", role="admin")
def list_people(
    call: Call, partner: Key | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[PersonView]:
    """List the people who sign in by name"""
    return part_of(people.list_people(call.gateway, partner=partner), limit, cursor)


@routes.change(
    "/people",
    None,
    status=201,
    role="admin",
    key="no",
    form=Form("people", "Make an invitation", at="", labels={"require_code": "Require a code"}, placed=True),
)
def invite_person(call: Call, body: NewPerson) -> Invitation:
    """Invite someone

    The link is shown this once: send it to them yourself. Because you have seen it, you count as one person
    with them until another admin confirms them.
    """
    if body.partner:
        with call.gateway.read() as work:
            work.partner(body.partner)
    return people.invite(call.gateway, **body.model_dump(), by=call.caller, address=call.address)


@routes.change(
    "/people/{name}/reset",
    None,
    role="admin",
    key="no",
    form=Form("person", "Reset the sign-in", when=lambda p: p.role != "admin" and p.status != "disabled"),
)
def reset_person(call: Call, name: Key) -> Invitation:
    """Forget their password and code, end their sessions, and make a new invitation"""
    return people.reset(call.gateway, name, by=call.caller, address=call.address)


@_on_person(
    "reset-code", "Reset the code", "{name}'s code is reset.", lambda p: p.role != "admin" and p.has_code
)
def reset_code(call: Call, name: Key) -> PersonView:
    """Forget their one-time code and end their sessions, as after a lost phone"""
    return people.reset_code(call.gateway, name, by=call.caller)


@routes.change(
    "/people/{name}/require-code",
    None,
    role="admin",
    form=Form(
        "person",
        "Set the rule for the code",
        lambda p: f"A one-time code is {'required of' if p.code_required else 'optional for'} {p.name}.",
        labels={"required": "Require a one-time code"},
    ),
)
def require_code(call: Call, name: Key, body: CodeRule) -> PersonView:
    """Require a one-time code, or stop requiring it

    Someone who has none is signed out, and sets one up at their next sign-in.
    """
    return people.require_code(call.gateway, name, body.required, by=call.caller)


@_on_person("sign-out", "End their sessions", "{name} is signed out.", lambda p: p.status == "active")
def end_sessions(call: Call, name: Key) -> PersonView:
    """Sign them out in every browser"""
    return people.end_sessions(call.gateway, name)


@_on_person(
    "role", "Change the role", "{name} is now a {role}.", lambda p: p.role in ("viewer", "coordinator")
)
def set_role(call: Call, name: Key, body: NewRole) -> PersonView:
    """Change what they may do when they sign in. Their tokens keep their own roles"""
    return people.set_role(call.gateway, name, body.role, by=call.caller)


@_on_person(
    "confirm", "Confirm who they are", "{name} is confirmed.", lambda p: p.status == "active" and p.counts_as
)
def confirm_person(call: Call, name: Key) -> PersonView:
    """Confirm that they set their own password

    Ask them first, in person or by phone. They then stop counting as one person with whoever invited them,
    who therefore cannot do this.
    """
    return people.confirm(call.gateway, name, by=call.caller)


@_on_person("disable", "Disable", "{name} is disabled.", lambda p: p.status != "disabled")
def disable_person(call: Call, name: Key) -> PersonView:
    """Stop their password, their invitation, their sessions and every token of their name"""
    return people.disable(call.gateway, name)


@_on_person("enable", "Enable", "{name} is enabled.", lambda p: p.role != "admin" and p.status == "disabled")
def enable_person(call: Call, name: Key) -> PersonView:
    """Let their password and tokens work again"""
    return people.enable(call.gateway, name, by=call.caller)
