from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from pydantic import Field

from edi_gateway.daily import exception_handling as handling
from edi_gateway.desk.words import counted
from edi_gateway.home import tables
from edi_gateway.home.exceptions import OPEN
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Id, Key, Line
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, newest_first, one_of
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routing import Routes

routes = Routes("Exceptions")


class Chosen(Body):
    ids: Annotated[list[Id], Field(min_length=1, max_length=1000)]


class ChosenWithNote(Chosen):
    note: Line
    """Why they are closed."""


class ExceptionItem(Reply):
    id: int
    kind: str
    cause: str
    fix: str
    partner: str | None
    account: str | None
    inbound_file_id: int | None
    inbound_document_id: int | None
    outbound_file_id: int | None
    outbound_document_id: int | None
    opened_at: datetime
    resolved_at: datetime | None
    resolution: str | None


@dataclass(frozen=True)
class Handled:
    items: list[ExceptionItem]


@routes.get("/exceptions")
def list_exceptions(
    call: Call,
    kind: Key | None = None,
    partner: Key | None = None,
    account: Key | None = None,
    closed_too: bool = False,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[ExceptionItem]:
    """List what could not be done, newest first, each with its cause and its fix"""
    asked, where = {"kind": kind, "partner": partner, "account": account}, [] if closed_too else [OPEN]
    return newest_first(call.gateway, tables.ExceptionItem, ExceptionItem, limit, cursor, asked, *where)


@routes.get("/exceptions/{exception_id}")
def show_exception(call: Call, exception_id: Id) -> ExceptionItem:
    """Show an exception"""
    return ExceptionItem.model_validate(one_of(call.gateway, tables.ExceptionItem, exception_id, "exception"))


def _alone(item: tables.ExceptionItem) -> dict[str, int]:
    return {"ids": item.id}


def _retried(tried: Handled) -> Notice:
    still_open = sum(item.resolved_at is None for item in tried.items)
    fixed = len(tried.items) - still_open
    if still_open:
        return Notice(f"The exchange has run: {fixed:,} fixed, {still_open:,} still open.", tone="wait")
    return Notice(f"{counted(fixed, 'exception')} fixed.")


@routes.change(
    "/exceptions/retry",
    "exceptions retry",
    one_commit=False,
    form=[
        Form("exceptions", "Retry selected", _retried, placed=True),
        Form("exception", "Retry", _retried, fills=_alone, placed=True),
    ],
)
def retry_exceptions(call: Call, body: Chosen) -> Handled:
    """Try again, once the cause is put right

    This runs the exchange. Those that still have no `resolved_at` have failed again.
    """
    return Handled([ExceptionItem.model_validate(each) for each in handling.retry(call.gateway, body.ids)])


def _closed(closed: Handled) -> str:
    return f"{counted(len(closed.items), 'exception')} closed."


@routes.change(
    "/exceptions/close",
    "exceptions close",
    form=[
        Form("exceptions", "Close selected", _closed, placed=True),
        Form(
            "exception",
            "Close the exception",
            lambda closed: Notice(_closed(closed), "/exceptions"),
            fills=_alone,
            labels={"note": "Why it needs nothing more"},
            hints={"note": "Closing fixes nothing: it only takes it off the queue."},
            placed=True,
        ),
    ],
)
def close_exceptions(call: Call, body: ChosenWithNote) -> Handled:
    """Close those that need nothing more"""
    closed = handling.close(call.gateway, body.ids, body.note)
    return Handled([ExceptionItem.model_validate(each) for each in closed])
