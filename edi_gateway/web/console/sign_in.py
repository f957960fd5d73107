"""Signing in with a password or a token, and out."""

import logging
import re
import secrets
from asyncio import sleep
from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import unquote

import segno
from markupsafe import Markup
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from edi_gateway.access import passwords, tokens
from edi_gateway.access.passwords import CodeSetupNeededError, SignedIn, WrongPasswordError
from edi_gateway.access.sign_ins import FailedSignIns, PasswordQueue
from edi_gateway.basics.errors import InputError
from edi_gateway.home.gateway import Gateway
from edi_gateway.web.console.cookies import Cookies, Session
from edi_gateway.web.console.forms import Typed
from edi_gateway.web.console.rendering import templates
from edi_gateway.web.console.routing import read_form, require_own_form
from edi_gateway.web.size_limit import limited

log = logging.getLogger(__name__)

_OWN_PATH = re.compile(r"/(?!/)[A-Za-z0-9/?&=%+._~-]{0,500}")


class TooManyAttemptsError(InputError):
    """The queue of passwords to check is full."""


class SignIn:
    def __init__(self, gateway: Gateway, least_role: tokens.Role = "viewer") -> None:
        self.gateway, self._least_role = gateway, least_role
        self._failures = FailedSignIns(gateway.settings.web)
        self._queue = PasswordQueue(gateway.settings.web)

    def session(self, request: Request) -> Session | None:
        """A session of one site is nothing to the other."""
        session = Cookies(self.gateway, request).session()
        return session if session and session.caller.may(self._least_role) else None

    def show(self, request: Request) -> Response:
        return self.page(request, 200, None, request.query_params.get("next", "/"))

    def page(
        self, request: Request, status: int, fault: str | None, then: str, form: Typed | None = None
    ) -> Response:
        form = form or Typed()
        setup = self.code_setup(form["name"], form) if form["code_key"] else None
        return self.render(request, "sign_in.html", status, form, fault=fault, next=_own(then), setup=setup)

    async def enter(self, request: Request) -> Response:
        cookies, form = Cookies(self.gateway, request), await small_form(request)
        try:
            require_own_form(request, form, cookies.sign_in_secret())
        except HTTPException:
            return self.page(request, 403, "That page was out of date. Sign in again.", form["next"])
        if form["token"].strip():
            return await self._enter_with_token(request, form)
        name = form["name"].strip()
        check = partial(
            passwords.sign_in, self.gateway, name, form["password"], form["code"], form["code_key"]
        )
        try:
            signed_in = await self.in_turn(cookies.browser_of(name) or _address(request), check)
        except InputError as error:
            if isinstance(error, CodeSetupNeededError):
                form = Typed([("code_key", passwords.new_code_key()), *form.items])
            status = 429 if isinstance(error, TooManyAttemptsError) else 401
            return self.page(request, status, str(error), form["next"], form)
        return self.admit(request, signed_in, form["next"])

    async def leave(self, request: Request) -> Response:
        cookies = Cookies(self.gateway, request)
        response = RedirectResponse(f"{root_of(request)}/sign-in", 303)
        if session := await run_in_threadpool(cookies.session):
            require_own_form(request, await small_form(request), session.csrf)
            await run_in_threadpool(cookies.end_session, response, session)
        return response

    async def in_turn(self, source: str, check: Callable[[], SignedIn]) -> SignedIn:
        """Run something that checks a password, as slowly as its source's wrong passwords call for."""
        if (wait := self._queue.join(source)) is None:
            raise TooManyAttemptsError("too many wrong passwords have come from here; try again in a minute")
        await sleep(wait)
        wrong = False
        try:
            return await run_in_threadpool(check)
        except WrongPasswordError:
            wrong = True
            raise
        finally:
            if not wrong:
                self._queue.was_right(source)

    def admit(self, request: Request, signed_in: SignedIn, then: str) -> Response:
        if not signed_in.caller.may(self._least_role):
            fault = "The utility's staff sign in at /console, and suppliers at /portal."
            return self.page(request, 403, fault, then)
        log.info("%s signed in from %s", signed_in.caller.name, _address(request))
        response = RedirectResponse(root_of(request) + _own(then), 303)
        Cookies(self.gateway, request).begin_session(response, signed_in)
        return response

    def code_setup(self, name: str, form: Typed) -> dict[str, str]:
        """What a page needs to set up a one-time code."""
        key = passwords.new_code_key(form["code_key"])
        address = passwords.code_address(key, name[:60], self.gateway.settings.utility.name)
        return {"key": key, "picture": Markup(segno.make(address).svg_inline(light="#fff", omitsize=True))}

    def render(self, request: Request, template: str, status: int, form: Typed, /, **values: Any) -> Response:
        """A page without the site's frame. Its forms carry the sign-in secret, unless `csrf` is given."""
        cookies = Cookies(self.gateway, request)
        secret = cookies.sign_in_secret() or secrets.token_urlsafe(32)
        site = "the suppliers' portal" if self._least_role == "supplier" else "the coordinator's console"
        values = {"csrf": secret, "root": root_of(request), "site": site, "form": form, **values}
        html = templates().get_template(template).render(utility=self.gateway.settings.utility.name, **values)
        response = HTMLResponse(html, status)
        cookies.leave_sign_in_secret(response, secret)
        return response

    async def _enter_with_token(self, request: Request, form: Typed) -> Response:
        if caller := await run_in_threadpool(tokens.authenticate, self.gateway, form["token"]):
            session_mark = await run_in_threadpool(passwords.session_mark_of, self.gateway, caller.name)
            return self.admit(request, SignedIn(caller, session_mark), form["next"])
        if not (wait := self._failures.failed(_address(request))):
            return self.page(request, 401, "That token is wrong, revoked or expired.", form["next"])
        await sleep(self.gateway.settings.web.failed_sign_in_pause)
        fault = "Too many wrong tokens have come from this address. A right one still works."
        response = self.page(request, 429, fault, form["next"])
        response.headers["Retry-After"] = str(wait)
        return response


async def small_form(request: Request) -> Typed:
    return await read_form(Request(request.scope, limited(request.scope, request.receive, 1)), files=0)


def root_of(request: Request) -> str:
    return str(request.scope.get("root_path", ""))


def _address(request: Request) -> str:
    return request.client.host if request.client else ""


def _own(path: str) -> str:
    """Signing in never leads off the site."""
    return path if _OWN_PATH.fullmatch(path) and ".." not in unquote(path) else "/"
