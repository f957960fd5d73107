"""The JSON API. `routing` says how a route is declared; `routes` holds them, a module for each subject."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI

from edi_gateway.home.gateway import Gateway
from edi_gateway.web.api.gate import Gate
from edi_gateway.web.api.problems import explain_errors
from edi_gateway.web.api.routes import ROUTES

_DESCRIPTION = """\
Send a token with every request, as `Authorization: Bearer TOKEN`. Money and quantities are strings, \
dates are `2022-04-14`, and times are UTC.

A list gives `items` and `next`: pass `next` back as `cursor` until it is null.

What moves money needs an `Idempotency-Key` header. After a time-out, send the same request under the same \
key: it is done once, and answered as it was the first time.

Every error is a `Refusal`: 401 no good token, 403 not for your role, 404 no such thing, \
409 a reused key or work that cannot run, 413 too large, 422 bad input."""


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return document


def api_app(gateway: Gateway) -> FastAPI:
    app = _Api(
        title="EDI Gateway",
        version=version("edi-gateway"),
        description=_DESCRIPTION,
        docs_url=None,  # FastAPI's own pages load their scripts from the internet
        redoc_url=None,
    )
    app.state.gateway = gateway
    app.router.routes += ROUTES  # as they are: including their routers would build each route a second time
    explain_errors(app)
    app.add_middleware(Gate, gateway=gateway)
    return app
