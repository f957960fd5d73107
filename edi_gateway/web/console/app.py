"""A site as an ASGI application. There are two: the console, and the suppliers' portal."""

from collections.abc import Awaitable, Callable, Sequence
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from edi_gateway.basics.errors import GatewayError, InputError, NotFoundError
from edi_gateway.home.gateway import Gateway
from edi_gateway.web.console.own_sign_in import OwnSignIn
from edi_gateway.web.console.pages import ROUTES
from edi_gateway.web.console.rendering import templates, with_query
from edi_gateway.web.console.routing import Action, Page, answer
from edi_gateway.web.console.sign_in import SignIn
from edi_gateway.web.console.visit import Visit

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}
_STATUSES = ((NotFoundError, 404), (InputError, 422), (GatewayError, 409))
_TITLES = {403: "Not allowed", 404: "Not found", 409: "That could not run", 422: "That cannot be done"}


def console_app(gateway: Gateway) -> ASGIApp:
    return site_app(gateway, Visit, ROUTES)


def site_app(gateway: Gateway, site: type[Visit], pages: Sequence[Page | Action]) -> ASGIApp:
    """The kind of visit says who may come in, and which templates frame the pages."""
    sign_in = SignIn(gateway, site.least_role)
    own = OwnSignIn(sign_in)
    routes: list[BaseRoute] = [
        Mount("/static", StaticFiles(directory=Path(__file__).parent / "static")),
        Route("/sign-in", sign_in.show),
        Route("/sign-in", sign_in.enter, methods=["POST"]),
        Route("/sign-out", sign_in.leave, methods=["POST"]),
        Route("/invitation/{secret}", own.show_invitation),
        Route("/invitation/{secret}", own.accept_invitation, methods=["POST"]),
        Route("/me", own.show),
        Route("/me", own.change, methods=["POST"]),
    ]
    for route in pages:
        method = "GET" if isinstance(route, Page) else "POST"
        routes.append(Route(route.path, _signed_in(gateway, site, sign_in, route), methods=[method]))

    def refuse(request: Request, error: Exception) -> Response:
        return _error_page(sign_in, site, request, error)

    handlers = dict.fromkeys((HTTPException, GatewayError), refuse)
    app = Starlette(routes=routes, exception_handlers={**handlers, Exception: _broken})
    return _Guarded(app)


def _signed_in(
    gateway: Gateway, site: type[Visit], sign_in: SignIn, route: Page | Action
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        if session := await run_in_threadpool(sign_in.session, request):
            return await answer(route, site(gateway, request, session), request)
        if isinstance(route, Action):
            return sign_in.page(request, 401, "Your session has ended, and nothing was changed.", "/")
        root = request.scope.get("root_path", "")
        asked = with_query(quote(request.scope["path"].removeprefix(root)), request.query_params)
        return RedirectResponse(with_query(f"{root}/sign-in", {"next": asked if asked != "/" else None}), 303)

    return endpoint


def _error_page(sign_in: SignIn, site: type[Visit], request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        status, cause = (
            error.status_code,
            "there is no such page" if error.status_code == 404 else error.detail,
        )
    else:
        status, cause = next(code for kind, code in _STATUSES if isinstance(error, kind)), str(error)
    values = {"title": _TITLES.get(status, HTTPStatus(status).phrase), "cause": cause}
    if session := sign_in.session(request):
        return site(sign_in.gateway, request, session).html("error.html", status, **values)
    return _bare_page(request, status, values)


def _broken(request: Request, _: Exception) -> Response:
    """It asks nothing of the database, which may be what has failed. The server logs the traceback."""
    cause = "the gateway could not answer, and has logged why; try again in a moment"
    return _bare_page(request, 500, {"title": "Something went wrong", "cause": cause})


def _bare_page(request: Request, status: int, values: dict[str, str]) -> Response:
    page = templates().get_template("bare_error.html")
    return HTMLResponse(page.render(root=request.scope.get("root_path", ""), **values), status)


class _Guarded:
    """Puts the security headers on every reply. Customers' data is never left in a cache."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                headers["Cache-Control"] = "no-cache" if "etag" in headers else "no-store"
            await send(message)

        await self._app(scope, receive, guarded)
