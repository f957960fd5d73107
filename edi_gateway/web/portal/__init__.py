"""The suppliers' portal. It is the console's machinery with other pages, each about the session's supplier alone."""

from edi_gateway.web.portal.app import portal_app

__all__ = ["portal_app"]
