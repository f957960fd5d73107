"""The portal as an ASGI application."""

from starlette.types import ASGIApp

from edi_gateway.home.gateway import Gateway
from edi_gateway.web.console.app import site_app
from edi_gateway.web.portal.pages import ROUTES
from edi_gateway.web.portal.visit import PortalVisit


def portal_app(gateway: Gateway) -> ASGIApp:
    return site_app(gateway, PortalVisit, ROUTES)
