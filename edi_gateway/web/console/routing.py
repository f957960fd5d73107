"""How a page or a form is declared, and what every one of them passes through.

The session, the role, the CSRF secret, and showing a rejection beside what was typed are all done here, so none
can be forgotten. Nearly every form comes from an operation's declaration: see `operations`.
"""

import hashlib
import hmac
import logging
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.convertors import IntegerConvertor, StringConvertor, register_url_convertor
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import compile_path

from edi_gateway.access.idempotency import KeyReusedError, once
from edi_gateway.access.tokens import Role
from edi_gateway.basics.errors import InputError
from edi_gateway.home.faults import describe
from edi_gateway.web.api.operation import Notice, Place
from edi_gateway.web.console.forms import Typed, Upload
from edi_gateway.web.console.rendering import with_query
from edi_gateway.web.console.visit import Visit

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger(__name__)

LARGEST_FIELD = 3 * 1024 * 1024  # a previewed price file rides in one


class _RowId(IntegerConvertor):
    regex = "[0-9]{1,15}"  # what both databases can compare


class _Way(StringConvertor):
    regex = "in|out"


register_url_convertor("id", _RowId())
register_url_convertor("way", _Way())


@dataclass(frozen=True)
class Page:
    path: str
    show: Callable[..., Response]
    role: Role


@dataclass(frozen=True)
class FormPage:
    """A page that carries operations' forms. `fixed` narrows its path, as to inbound files alone."""

    page: Page
    fixed: Mapping[str, str]

    @property
    def path(self) -> str:
        return re.sub(r"\{(\w+)[^}]*\}", lambda found: self.fixed.get(found[1], found[0]), self.page.path)


@dataclass(frozen=True)
class Action:
    path: str
    do: Callable[..., Response]
    role: Role
    back: Page  # the page that has the form
    back_with: Mapping[str, str]  # what that page's path has and this one's lacks


class Routes:
    def __init__(self, reader: Role = "viewer", writer: Role = "coordinator") -> None:
        self._reader, self._writer = reader, writer
        self.all: list[Page | Action] = []
        self.places: dict[Place, FormPage] = {}

    def page(self, path: str, role: Role | None = None) -> Callable[[F], F]:
        def add(show: F) -> F:
            self.all.append(Page(path, show, role or self._reader))
            return show

        return add

    def place(self, place: Place, **fixed: str) -> Callable[[F], F]:
        """Above `page`: the operations declared `on` this place are sent to addresses below the page's."""

        def add(show: F) -> F:
            self.places[place] = FormPage(self._page_of(show), fixed)
            return show

        return add

    def action(self, path: str, back: Callable[..., Response], role: Role | None = None) -> Callable[[F], F]:
        """A form that is written by hand. It makes its own audit entry."""

        def add(do: F) -> F:
            self.all.append(Action(path, do, role or self._writer, self._page_of(back), {}))
            return do

        return add

    def _page_of(self, show: Callable[..., Response]) -> Page:
        (page,) = (each for each in self.all if isinstance(each, Page) and each.show is show)
        return page


async def read_form(request: Request, *, files: int = 1) -> Typed:
    items: list[tuple[str, str | Upload]] = []
    async with request.form(max_files=files, max_fields=200, max_part_size=LARGEST_FIELD) as sent:
        for name, value in sent.multi_items():
            if isinstance(value, UploadFile):
                file_name = "".join(c if c.isprintable() else "?" for c in (value.filename or "")[-200:])
                items.append((name, Upload(file_name, await value.read())))
            else:
                items.append((name, value))
    return Typed(items)


def require_own_form(request: Request, form: Typed, secret: str | None) -> None:
    """The browser's word on where the form was, and the secret that only our own page holds."""
    foreign = request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none")
    if (
        foreign
        or not secret
        or not hmac.compare_digest(form["csrf"].encode(errors="replace"), secret.encode())
    ):
        raise HTTPException(403, "that form is out of date, or is not this site's own; nothing was changed")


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
    visit.path = pattern.format(**back_with)
    try:
        return action.do(visit, **named)
    except InputError as error:
        visit.form.refuse(error)
        visit.refusal = _refusal(error)
        return action.back.show(visit, **back_with)


def do_once(
    visit: Visit, do: Callable[[], Notice], *, one_commit: bool = True, secrets: Collection[str] = ()
) -> Notice:
    """Each showing of a form has its own key, so that a double click or a reload does it no second time.

    The key is in the change's own commit. Work that commits as it goes uses the key up first.
    """
    typed = [
        (name, hashlib.sha256(value.content).hexdigest() if isinstance(value, Upload) else value)
        for name, value in visit.form.items
        if name not in secrets
    ]
    key, request = f"console:{visit.form['key']}", [visit.sent_to, typed]
    if one_commit:
        return Notice(**once(visit.gateway, key, request, do).reply)
    if once(visit.gateway, key, request, lambda: None).repeated:
        return Notice("That was asked for already, and is not done twice.", tone="wait")
    try:
        return do()
    except InputError:
        raise
    except Exception as error:
        log.exception("%s failed", visit.sent_to)
        return Notice(f"It stopped short, and what it had done is kept: {describe(error)}", "/runs", "bad")


def finish(visit: Visit, notice: Notice) -> Response:
    """Go to the notice's page, or else back to the form's with its filters."""
    filters = {name: visit.query.shown(name) for name, _ in visit.query.items}
    response = visit.redirect(str(notice.then or with_query(quote(visit.path), filters)))
    visit.cookies.leave_notice(response, notice.tone, notice.text)
    return response


def _refusal(error: InputError) -> str:
    if isinstance(error, KeyReusedError):
        return "this form has been sent before, with other values; if this is another one, send it again"
    return str(error)
