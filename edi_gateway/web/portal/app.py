"""The portal as an ASGI application."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from starlette.responses import Response
from starlette.types import ASGIApp

from edi_gateway.home.gateway import Gateway
from edi_gateway.web.console.app import site_app
from edi_gateway.web.console.routing import Action, Page
from edi_gateway.web.portal.pages import ROUTES
from edi_gateway.web.portal.visit import PortalVisit

# All that a supplier has between its invitation and the approval of its profile.
_BEFORE_APPROVAL = ("/setup", "/profile", "/people", "/people/disable")


def portal_app(gateway: Gateway) -> ASGIApp:
    return site_app(gateway, PortalVisit, [_guarded(route) for route in ROUTES])


def _guarded(route: Page | Action) -> Page | Action:
    if route.path in _BEFORE_APPROVAL:
        return route
    if isinstance(route, Page):
        return replace(route, show=_for_partners(route.show))
    return replace(route, do=_for_partners(route.do))


def _for_partners(answer: Callable[..., Response]) -> Callable[..., Response]:
    def guarded(visit: PortalVisit, **named: Any) -> Response:
        return answer(visit, **named) if visit.is_partner else visit.redirect("/setup")

    return guarded
