"""One request from someone who is signed in: who they are, what they typed, and the page they get."""

import re
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from edi_gateway.access.tokens import Role
from edi_gateway.basics.errors import NotFoundError
from edi_gateway.desk.links import Link, Target
from edi_gateway.desk.search import Hit
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.web.api.call import address_of
from edi_gateway.web.console.cookies import NOTICE, Cookies, Session
from edi_gateway.web.console.forms import Reader, Typed
from edi_gateway.web.console.html_tables import MOST_CSV_ROWS, PAGE_ROWS, Table
from edi_gateway.web.console.rendering import CONSOLE, path_of, templates, with_query

T = TypeVar("T")


class Visit:
    least_role: ClassVar[Role] = "viewer"
    package: ClassVar[str] = CONSOLE  # where its templates are

    def __init__(self, gateway: Gateway, request: Request, session: Session) -> None:
        self.gateway = gateway.acting_as(session.caller.name)
        self.session = session
        self.cookies = Cookies(gateway, request)
        self.root: str = request.scope.get("root_path", "")
        self.address = address_of(request)
        self.path: str = request.scope["path"].removeprefix(self.root)
        self.query = Typed(request.query_params.multi_items())
        self.form = Typed()
        self.sent_to = ""  # the path of the form that was sent, if one was
        self.refusal: str | None = None  # why it changed nothing
        self.matches: list[Hit] = []  # the accounts that a name or an address may mean
        self.older: str | None = None  # the address of a list's next page
        self.exporting = self.query["csv"] if request.method != "POST" else ""  # the table asked for as CSV

    def may(self, role: Role) -> bool:
        return self.session.caller.may(role)

    @property
    def given(self) -> dict[str, str]:
        """The inputs that the session settles in every form, whatever was sent."""
        return {}

    def reaches(self, target: Target) -> bool:
        """Whether this site has a page for such things."""
        return True

    def url(self, path: str, /, **query: Any) -> str:
        return with_query(self.root + path, query)

    def to(self, target: Target | Link, key: object = "") -> str:
        return self.root + (
            path_of(target.target, target.key) if isinstance(target, Link) else path_of(target, key)
        )

    def here(self, /, **changes: Any) -> str:
        """This page with some of its filters changed. That starts a list again from the top."""
        kept = {name: self.query.shown(name) for name, _ in self.query.items if name not in ("before", "csv")}
        return self.url(quote(self.path), **kept | changes)

    def form_at(self, path: str) -> Typed:
        """What a form holds: what was typed if it was this one, and otherwise what the address suggests."""
        return self.form if path == self.sent_to else self.query

    def filters(self, **readers: Reader) -> dict[str, Any]:
        """The address's values. On a page, one that cannot be read is left out, and marked where it was typed."""
        return self.query.read(**readers) if self.exporting else self.query.read_what_can_be(readers)

    def partner_ids(self) -> list[str]:
        with self.gateway.read() as work:
            return list(work.partners)

    @property
    def limit(self) -> int:
        """How many rows of a list to ask for. The one too many tells that there are more."""
        return (MOST_CSV_ROWS if self.exporting else PAGE_ROWS) + 1

    def paged(self, rows: Sequence[T], key: str = "id") -> Sequence[T]:
        """One page of rows that are newest first, by their `key`."""
        if self.exporting or len(rows) <= PAGE_ROWS:
            return rows
        self.older = self.here(before=getattr(rows[PAGE_ROWS - 1], key))
        return rows[:PAGE_ROWS]

    def page(self, template: str, **values: Any) -> Response:
        """The page, or one of its tables as CSV if the address asks for that."""
        if self.exporting:
            if not isinstance(table := values.get(self.exporting), Table):
                raise NotFoundError("this page has no such table")
            stem = "-".join(dict.fromkeys([*self.path.split("/"), self.exporting])).strip("-")
            return self.csv(stem, table)
        return self.html(template, 422 if self.refusal or self.query.errors else 200, **values)

    def html(self, template: str, status: int, /, **values: Any) -> Response:
        frame = {**self.frame(), "notice": self.cookies.notice()}
        response = HTMLResponse(
            templates(self.package).get_template(template).render(visit=self, **frame, **values), status
        )
        self.cookies.drop(response, NOTICE)
        return response

    def frame(self) -> dict[str, Any]:
        """What base.html shows around every page."""
        with self.gateway.read() as work:
            return {"open_exceptions": work.count(ExceptionItem, OPEN)}

    def csv(self, stem: str, table: Table) -> Response:
        # The mark at its start is how Excel knows UTF-8.
        return self.download(f"{stem}.csv", table.csv().encode("utf-8-sig"), "text/csv; charset=utf-8")

    def download(self, name: str, content: bytes, media_type: str = "application/octet-stream") -> Response:
        safe = re.sub(r"[^A-Za-z0-9._-]", "_", name)[-120:]
        return Response(content, 200, {"Content-Disposition": f'attachment; filename="{safe}"'}, media_type)

    def redirect(self, path: str) -> Response:
        return RedirectResponse(self.root + path, 303)
