from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from edi_gateway.daily import exception_handling as handling
from edi_gateway.desk.words import counted
from edi_gateway.home import tables
from edi_gateway.home.exceptions import OPEN
from edi_gateway.market.billing.watching import MissingRead, missing_reads
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Id, Key, Line
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, newest_first, one_of, part_of
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routing import Routes

routes = Routes("Exceptions")


class Chosen(Body):
    ids: Annotated[list[Id], Field(min_length=1, max_length=1000)]
    group: bool = False
    """Include the older open exceptions with the same cause."""

    def all_ids(self, call: Call) -> list[int]:
        return handling.with_their_like(call.gateway, self.ids) if self.group else self.ids


class ChosenToRetry(Chosen):
    only: bool = False
    """Retry only these, without running the exchange."""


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
    amount: Decimal | None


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


@routes.get("/exceptions/groups")
def list_groups(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[handling.Group]:
    """Group the open exceptions by cause, with their count and dollars

    To act on a whole group, send its `newest` as the id, with `group`.
    """
    return part_of(handling.by_cause(call.gateway), limit, cursor)


@routes.get("/missing-reads")
def list_missing_reads(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[MissingRead]:
    """List every account that an open `reads-missing` exception counts"""
    return part_of(missing_reads(call.gateway), limit, cursor)


@routes.get("/exceptions/{exception_id}")
def show_exception(call: Call, exception_id: Id) -> ExceptionItem:
    """Show an exception"""
    return ExceptionItem.model_validate(one_of(call.gateway, tables.ExceptionItem, exception_id, "exception"))


def _alone(item: tables.ExceptionItem) -> dict[str, object]:
    return {"ids": item.id, "group": ""}


def _retried(tried: Handled) -> Notice:
    still_open = sum(item.resolved_at is None for item in tried.items)
    fixed = len(tried.items) - still_open
    if still_open:
        return Notice(f"{fixed:,} fixed, and {still_open:,} still open.", tone="wait")
    return Notice(f"{counted(fixed, 'exception')} fixed.")


def _handled(items: list[tables.ExceptionItem]) -> Handled:
    return Handled([ExceptionItem.model_validate(each) for each in items])


@routes.change(
    "/exceptions/retry",
    "exceptions retry",
    one_commit=False,
    form=[
        Form("exceptions", "Retry selected", _retried, fills=lambda _: {"only": "on"}, placed=True),
        Form("exception", "Retry", _retried, fills=lambda item: _alone(item) | {"only": "on"}, placed=True),
    ],
)
def retry_exceptions(call: Call, body: ChosenToRetry) -> Handled:
    """Try again, once the cause is fixed

    Without `only`, this runs the exchange. Those that still have no `resolved_at` have failed again.
    """
    return _handled(handling.retry(call.gateway, body.all_ids(call), only=body.only))


def _released(done: Handled) -> Notice:
    if still_held := sum(item.resolved_at is None for item in done.items):
        return Notice(f"{still_held:,} still held: the figures have changed, so look again.", tone="wait")
    return Notice(f"{len(done.items):,} released. The next run sends what follows.")


@routes.change(
    "/exceptions/release",
    "exceptions release",
    key="required",
    form=[
        Form("exceptions", "Release selected", _released, placed=True),
        Form(
            "exception",
            "Release it",
            _released,
            when=lambda item: item.kind in handling.RELEASABLE,
            fills=_alone,
            placed=True,
        ),
    ],
)
def release_exceptions(call: Call, body: Chosen) -> Handled:
    """Issue a held bill, or post a held payment, once you have seen that it is right"""
    return _handled(handling.release(call.gateway, body.all_ids(call)))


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
            labels={"note": "Why no action is needed"},
            hints={"note": "Closing an exception fixes nothing. It only takes the exception off the queue."},
            placed=True,
        ),
    ],
)
def close_exceptions(call: Call, body: ChosenWithNote) -> Handled:
    """Close exceptions that need no further action"""
    return _handled(handling.close(call.gateway, body.all_ids(call), body.note))
