"""Signing in with a token, and out."""

import asyncio
import logging
import re
import secrets
from urllib.parse import unquote

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from edi_gateway.access import tokens
from edi_gateway.access.sign_ins import FailedSignIns
from edi_gateway.home.gateway import Gateway
from edi_gateway.web.console.cookies import Cookies
from edi_gateway.web.console.rendering import templates
from edi_gateway.web.console.routing import read_form, require_own_form
from edi_gateway.web.size_limit import limited

log = logging.getLogger(__name__)

_OWN_PATH = re.compile(r"/(?!/)[A-Za-z0-9/?&=%+._~-]{0,500}")


class SignIn:
    def __init__(self, gateway: Gateway, least_role: tokens.Role = "viewer") -> None:
        self._gateway, self._least_role = gateway, least_role
        self._failures = FailedSignIns(gateway.settings.web)

    def show(self, request: Request) -> Response:
        return self.page(request, 200, None, request.query_params.get("next", "/"))

    def page(self, request: Request, status: int, fault: str | None, then: str) -> Response:
        cookies = Cookies(self._gateway, request)
        secret = cookies.sign_in_secret() or secrets.token_urlsafe(32)
        values = {"root": _root(request), "csrf": secret, "fault": fault, "next": _own(then)}
        values["site"] = (
            "the suppliers' portal" if self._least_role == "supplier" else "the coordinator's console"
        )
        html = (
            templates()
            .get_template("sign_in.html")
            .render(utility=self._gateway.settings.utility.name, **values)
        )
        response = HTMLResponse(html, status)
        cookies.leave_sign_in_secret(response, secret)
        return response

    async def enter(self, request: Request) -> Response:
        cookies = Cookies(self._gateway, request)
        form = await read_form(Request(request.scope, limited(request.scope, request.receive, 1)), files=0)
        try:
            require_own_form(request, form, cookies.sign_in_secret())
        except HTTPException:
            return self.page(request, 403, "That page was out of date. Sign in again.", form["next"])
        caller = await run_in_threadpool(tokens.authenticate, self._gateway, form["token"])
        address = request.client.host if request.client else ""
        if caller is None:
            if not (wait := self._failures.failed(address)):
                return self.page(request, 401, "That token is wrong, revoked or expired.", form["next"])
            await asyncio.sleep(self._gateway.settings.web.failed_sign_in_pause)
            fault = "Too many wrong tokens have come from this address. A right one still works."
            response = self.page(request, 429, fault, form["next"])
            response.headers["Retry-After"] = str(wait)
            return response
        if not caller.may(self._least_role):
            fault = "The utility's staff sign in at /console, and suppliers at /portal."
            return self.page(request, 403, fault, form["next"])
        log.info("%s signed in to the console from %s", caller.name, address)
        response = RedirectResponse(_root(request) + _own(form["next"]), 303)
        cookies.begin_session(response, caller)
        return response

    async def leave(self, request: Request) -> Response:
        cookies = Cookies(self._gateway, request)
        response = RedirectResponse(f"{_root(request)}/sign-in", 303)
        if session := await run_in_threadpool(cookies.session):
            require_own_form(request, await read_form(request, files=0), session.csrf)
            await run_in_threadpool(cookies.end_session, response, session)
        return response


def _root(request: Request) -> str:
    return str(request.scope.get("root_path", ""))


def _own(path: str) -> str:
    """Signing in never leads off the console."""
    return path if _OWN_PATH.fullmatch(path) and ".." not in unquote(path) else "/"
