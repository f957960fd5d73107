"""A supplier's own people and API tokens."""

from collections.abc import Callable

from starlette.exceptions import HTTPException
from starlette.responses import Response

from edi_gateway.access import people, tokens
from edi_gateway.access.tokens import Caller
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.web.api.operation import Notice
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.pages.people import STATUSES
from edi_gateway.web.console.routing import do_once, finish
from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()

_LONGEST_LABEL, _MOST_DAYS = 28, 3650


@routes.page("/people")
def show_people(visit: PortalVisit, secret: tuple[str, str] | None = None) -> Response:
    found = people.list_people(visit.gateway, partner=visit.partner)
    return visit.page("own_people.html", people=found, statuses=STATUSES, secret=secret)


@routes.action("/people", show_people)
def invite_colleague(visit: PortalVisit) -> Response:
    caller, name = _person(visit), visit.form.read(name=forms.line)["name"]
    strict = people.show_person(visit.gateway, caller.name).code_required

    def invite() -> tuple[str, str]:
        made = people.invite(
            visit.gateway,
            name,
            "supplier",
            partner=visit.partner,
            require_code=strict,
            by=caller,
            address=visit.address,
        )
        return f"Send this link to {made.name}. It works once.", made.link

    return _shown_once(visit, invite, show_people)


@routes.action("/people/disable", show_people)
def disable_colleague(visit: PortalVisit) -> Response:
    name = visit.form["colleague"]
    if name == _person(visit).name:
        raise InputError("ask a colleague to disable you")
    if name not in [each.name for each in people.list_people(visit.gateway, partner=visit.partner)]:
        raise NotFoundError("you have no such colleague")
    people.disable(visit.gateway, name)
    return finish(visit, Notice(f"{name} is disabled. Revoke any token that they know."))


@routes.page("/tokens")
def show_tokens(visit: PortalVisit, secret: tuple[str, str] | None = None) -> Response:
    found, now = tokens.list_tokens(visit.gateway, partner=visit.partner), visit.gateway.clock.now()
    return visit.page("own_tokens.html", tokens=found, now=now, secret=secret)


@routes.action("/tokens", show_tokens)
def make_token(visit: PortalVisit) -> Response:
    """Its name starts with the partner's id, so that it can never be taken for one of the utility's staff."""
    caller, asked = _person(visit), visit.form.read(name=forms.line, days=optional(forms.whole))
    if len(asked["name"]) > _LONGEST_LABEL:
        raise InputError(f"a name has at most {_LONGEST_LABEL} characters", field="name")
    if asked["days"] is not None and not 1 <= asked["days"] <= _MOST_DAYS:
        raise InputError(f"a token lasts 1 to {_MOST_DAYS:,} days", field="days")

    def make() -> tuple[str, str]:
        name = f"{visit.partner}/{asked['name']}"
        secret, _ = tokens.create(
            visit.gateway, name, "supplier", partner=visit.partner, days=asked["days"], by=caller
        )
        return f"This is the token {name}.", secret

    return _shown_once(visit, make, show_tokens)


@routes.action("/tokens/revoke", show_tokens)
def revoke_token(visit: PortalVisit) -> Response:
    _person(visit)
    own = {str(each.id): each for each in tokens.list_tokens(visit.gateway, partner=visit.partner)}
    if (token := own.get(visit.form["token_id"])) is None:
        raise NotFoundError("you have no such token")
    tokens.revoke(visit.gateway, token.id)
    return finish(visit, Notice(f"The token {token.name} is revoked."))


def _person(visit: PortalVisit) -> Caller:
    """A token that has leaked must not be able to outlive its revocation, or to shut the supplier out."""
    if not visit.session.caller.has_password:
        raise HTTPException(403, "you signed in with a token; sign in with your password to do this")
    return visit.session.caller


def _shown_once(
    visit: PortalVisit, make: Callable[[], tuple[str, str]], show: Callable[..., Response]
) -> Response:
    """The secret is on this reply alone: it is not stored with the form's key, nor put in a cookie."""
    made = []

    def do() -> Notice:
        made.append(make())
        return Notice("That was done already, and its result is not shown twice.", tone="wait")

    repeated = do_once(visit, do)
    visit.sent_to = ""  # so that the form is empty again
    return show(visit, made[0]) if made else finish(visit, repeated)
