"""Nothing under the API's prefix is reached without a good token: not a route, nor word of whether there is one."""

import asyncio
import hashlib

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from edi_gateway.access import tokens
from edi_gateway.access.sign_ins import FailedSignIns
from edi_gateway.home.gateway import Gateway
from edi_gateway.monitoring.metrics import outage_text
from edi_gateway.store.database import OUTAGES
from edi_gateway.web.api.problems import no_database, problem

_GUARDED = "/api/"
_METRICS = "/api/v1/metrics"
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}


class Gate:
    def __init__(self, app: ASGIApp, gateway: Gateway) -> None:
        self._app = app
        self._gateway = gateway
        self._failures = FailedSignIns(gateway.settings.web)
        # Digests of the utility's tokens that were good when last used. In an outage they can still learn of it.
        self._may_scrape: set[bytes] = set()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "").removeprefix(scope.get("root_path", ""))
        if scope["type"] != "http" or not path.startswith(_GUARDED):
            await self._app(scope, receive, send)
            return

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = await self._refusal(Request(scope))
        await (refusal or self._app)(scope, receive, with_headers)

    async def _refusal(self, request: Request) -> Response | None:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not secret.strip():
            return _unknown("send a token, as Authorization: Bearer TOKEN")
        digest = hashlib.sha256(secret.encode()).digest()
        try:
            caller = await run_in_threadpool(tokens.authenticate, self._gateway, secret)
        except OUTAGES as error:
            if digest in self._may_scrape and request.url.path.endswith(_METRICS):
                return PlainTextResponse(outage_text(self._gateway.home))
            return no_database(request, error)
        (self._may_scrape.add if caller and not caller.partner else self._may_scrape.discard)(digest)
        if caller:
            request.state.caller = caller
            return None
        if wait := self._failures.failed(request.client.host if request.client else ""):
            await asyncio.sleep(self._gateway.settings.web.failed_sign_in_pause)
            detail = "too many wrong tokens have come from this address; a right one still works"
            return _unknown(detail, {"Retry-After": str(wait)})
        return _unknown("that token is wrong, revoked or expired")


def _unknown(detail: str, headers: dict[str, str] | None = None) -> Response:
    return problem(401, detail, headers={"WWW-Authenticate": "Bearer", **(headers or {})})
