"""How a page or a form is declared, and what every one of them passes through.

A form's function only reads its fields and calls an operation. The session, the role, the CSRF secret, the audit
entry, doing it once, and showing a refusal beside what was typed are all done here, so none can be forgotten.
"""

import hashlib
import hmac
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.convertors import IntegerConvertor, StringConvertor, register_url_convertor
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import compile_path

from edi_gateway.access import audit_log
from edi_gateway.access.idempotency import KeyReusedError, Outcome, once
from edi_gateway.access.tokens import Role
from edi_gateway.basics.errors import InputError
from edi_gateway.desk.standing import Tone
from edi_gateway.home.faults import describe
from edi_gateway.web.console.forms import Form, Upload
from edi_gateway.web.console.visit import Visit

F = TypeVar("F", bound=Callable[..., Any])

# commits: the change, its audit entry and the form's key are one commit.
# runs: it commits as it goes, as the exchange does, so the key is used up first.
# shows: it gives a page, is harmless to repeat, and records any change itself.
How = Literal["commits", "runs", "shows"]

log = logging.getLogger(__name__)

LARGEST_FIELD = 3 * 1024 * 1024  # a previewed price file rides in one


class _RowId(IntegerConvertor):
    regex = "[0-9]{1,15}"  # what both databases can compare


class _Way(StringConvertor):
    regex = "in|out"


register_url_convertor("id", _RowId())
register_url_convertor("way", _Way())


@dataclass(frozen=True)
class Done:
    """A change that was made: what to tell whom it was made by, where to take them, and what to record."""

    notice: str
    then: str
    subject: object = ""
    details: Mapping[str, Any] = field(default_factory=dict)
    tone: Tone = "good"


@dataclass(frozen=True)
class Page:
    path: str
    show: Callable[..., Response]
    role: Role


@dataclass(frozen=True)
class Action:
    path: str
    do: Callable[..., Any]  # gives a `Done` or, if it only shows, a page
    role: Role
    name: str  # in the audit log: as the command that does the same
    back: Page  # the page that has the form
    back_with: Mapping[str, str]  # what that page's path has and this one's lacks
    how: How


class Routes:
    def __init__(self) -> None:
        self.all: list[Page | Action] = []

    def page(self, path: str, role: Role = "viewer") -> Callable[[F], F]:
        def add(show: F) -> F:
            self.all.append(Page(path, show, role))
            return show

        return add

    def action(
        self,
        path: str,
        name: str,
        back: Callable[..., Response],
        *,
        role: Role = "coordinator",
        how: How = "commits",
        **back_with: str,
    ) -> Callable[[F], F]:
        def add(do: F) -> F:
            (page,) = (each for each in self.all if isinstance(each, Page) and each.show is back)
            self.all.append(Action(path, do, role, name, page, back_with, how))
            return do

        return add


async def read_form(request: Request, *, files: int = 1) -> Form:
    items: list[tuple[str, str | Upload]] = []
    async with request.form(max_files=files, max_fields=200, max_part_size=LARGEST_FIELD) as sent:
        for name, value in sent.multi_items():
            if isinstance(value, UploadFile):
                file_name = "".join(c if c.isprintable() else "?" for c in (value.filename or "")[-200:])
                items.append((name, Upload(file_name, await value.read())))
            else:
                items.append((name, value))
    return Form(items)


def require_own_form(request: Request, form: Form, secret: str | None) -> None:
    """The browser's word on where the form was, and the secret that only our own page holds."""
    foreign = request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none")
    if (
        foreign
        or not secret
        or not hmac.compare_digest(form["csrf"].encode(errors="replace"), secret.encode())
    ):
        raise HTTPException(403, "that form is out of date, or is not the console's own; nothing was changed")


async def answer(route: Page | Action, visit: Visit, request: Request) -> Response:
    named = request.path_params
    if not visit.may(route.role):
        raise HTTPException(
            403, f"this needs the {route.role} role, and yours is {visit.session.caller.role}"
        )
    if not all(value.isprintable() for value in named.values() if isinstance(value, str)):
        raise HTTPException(404)
    if isinstance(route, Page):
        return await run_in_threadpool(route.show, visit, **named)
    visit.form, visit.sent_to = await read_form(request), visit.path
    require_own_form(request, visit.form, visit.session.csrf)
    return await run_in_threadpool(_act, route, visit, named)


def _act(action: Action, visit: Visit, named: dict[str, Any]) -> Response:
    _, pattern, wanted = compile_path(action.back.path)
    back_with = {name: {**named, **action.back_with}[name] for name in wanted}
    back = pattern.format(**back_with)

    def do() -> Done:
        done: Done = action.do(visit, **named)
        audit_log.record(visit.gateway, action.name, str(done.subject), done.details)
        return done

    try:
        if action.how == "shows":
            visit.path = back
            page: Response = action.do(visit, **named)
            return page
        if action.how == "commits":
            done = Done(**_once(visit, do).reply)
        elif _once(visit, lambda: None).repeated:
            done = Done("That was asked for already, and is not done twice.", quote(back), tone="wait")
        else:
            done = _run(action, visit, do)
    except InputError as error:
        visit.form.refuse(error)
        visit.path, visit.refusal = back, _refusal(error)
        return action.back.show(visit, **back_with)
    response = visit.redirect(done.then)
    visit.cookies.leave_notice(response, done.tone, done.notice)
    return response


def _once(visit: Visit, do: Callable[[], Done | None]) -> Outcome:
    """Each showing of a form has its own key, so that a double click or a reload does it no second time."""
    typed = [
        (name, hashlib.sha256(value.content).hexdigest() if isinstance(value, Upload) else value)
        for name, value in visit.form.items
    ]
    return once(visit.gateway, f"console:{visit.form['key']}", [visit.sent_to, typed], do)


def _run(action: Action, visit: Visit, do: Callable[[], Done]) -> Done:
    """What a run did before it failed is kept, so the attempt is recorded too."""
    try:
        return do()
    except InputError:
        raise
    except Exception as error:
        log.exception("%s failed", action.name)
        audit_log.record(visit.gateway, action.name, "", {"failed": describe(error)})
        return Done(f"It stopped short, and what it had done is kept: {describe(error)}", "/runs", tone="bad")


def _refusal(error: InputError) -> str:
    if isinstance(error, KeyReusedError):
        return "this form has been sent before, with other values; if this is another one, send it again"
    return str(error)
