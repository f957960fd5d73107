"""The coordinator's console: pages rendered on the server, with nothing loaded from outside."""

from edi_gateway.web.console.app import console_app

__all__ = ["console_app"]
