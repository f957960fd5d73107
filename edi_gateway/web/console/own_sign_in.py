"""The pages on which people set their own password and code: the invitation, and "Your sign-in"."""

from functools import partial

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from edi_gateway.access import passwords, people
from edi_gateway.access.passwords import NewCode
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.web.console.cookies import Cookies, Session
from edi_gateway.web.console.forms import Typed
from edi_gateway.web.console.routing import require_own_form
from edi_gateway.web.console.sign_in import SignIn, root_of, small_form


class OwnSignIn:
    def __init__(self, sign_in: SignIn) -> None:
        self._sign_in, self._gateway = sign_in, sign_in.gateway

    def show_invitation(self, request: Request) -> Response:
        """Opening the link does not use it up, because mail scanners open links."""
        return self._invitation_page(request, Typed(), None)

    async def accept_invitation(self, request: Request) -> Response:
        form, secret = await small_form(request), request.path_params["secret"]
        require_own_form(request, form, Cookies(self._gateway, request).sign_in_secret())
        try:
            signed_in = await run_in_threadpool(
                passwords.accept, self._gateway, secret, _new_password(form), _new_code(form)
            )
        except NotFoundError:
            raise
        except InputError as error:
            return await run_in_threadpool(self._invitation_page, request, form, error)
        return self._sign_in.admit(request, signed_in, "/")

    def show(self, request: Request) -> Response:
        if (session := self._sign_in.session(request)) is None:
            return RedirectResponse(f"{root_of(request)}/sign-in?next=/me", 303)
        return self._own_page(request, session, Typed(), None)

    async def change(self, request: Request) -> Response:
        if (session := await run_in_threadpool(self._sign_in.session, request)) is None:
            return self._sign_in.page(request, 401, "Your session has ended, and nothing was changed.", "/me")
        form = await small_form(request)
        require_own_form(request, form, session.csrf)
        own = (self._gateway, _person_of(session), form["password"])
        try:
            if form["code_key"]:
                done = "Your one-time code is set up."
                change = partial(passwords.set_code, *own, _new_code(form), form["old_code"])
            else:
                done = "Your password is changed."
                change = partial(passwords.change_password, *own, _new_password(form))
            signed_in = await self._sign_in.in_turn(f"session of {session.caller.name}", change)
        except InputError as error:
            return await run_in_threadpool(self._own_page, request, session, form, error)
        response = self._sign_in.admit(request, signed_in, "/")
        Cookies(self._gateway, request).leave_notice(
            response, "good", f"{done} Your other sessions have ended."
        )
        return response

    def _invitation_page(self, request: Request, form: Typed, error: InputError | None) -> Response:
        person = passwords.invited(self._gateway, request.path_params["secret"])
        values = {"person": person, "secret": request.path_params["secret"]}
        return self._page(request, "invitation.html", person.name, form, error, values)

    def _own_page(
        self, request: Request, session: Session, form: Typed, error: InputError | None
    ) -> Response:
        person = people.show_person(self._gateway, _person_of(session))
        values = {"person": person, "csrf": session.csrf}
        return self._page(request, "own_sign_in.html", person.name, form, error, values)

    def _page(
        self,
        request: Request,
        template: str,
        name: str,
        form: Typed,
        error: InputError | None,
        values: dict[str, object],
    ) -> Response:
        if error:
            form.refuse(error)
        values |= {"fault": error and str(error), "setup": self._sign_in.code_setup(name, form)}
        values["shortest"] = passwords.SHORTEST_PASSWORD
        return self._sign_in.render(request, template, 422 if error else 200, form, **values)


def _person_of(session: Session) -> str:
    if not session.caller.has_password:
        raise HTTPException(403, "you signed in with a token; sign in with your password to change it")
    return session.caller.name


def _new_password(form: Typed) -> str:
    if form["new_password"] != form["again"]:
        raise InputError("the two passwords differ", field="again")
    return form["new_password"]


def _new_code(form: Typed) -> NewCode:
    return NewCode(form["code_key"], form["code"])
