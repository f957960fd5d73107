"""Every list is a page: `items`, and the `next` cursor if there are more."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Query
from sqlalchemy import select

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.home.gateway import Gateway
from edi_gateway.store.transaction import table_of
from edi_gateway.web.api.fields import Key
from edi_gateway.web.api.replies import Reply
from stored import Stored

T = TypeVar("T")
M = TypeVar("M", bound=Stored)
R = TypeVar("R", bound=Reply)

Limit = Annotated[int, Query(ge=1, le=1000, description="The most items to give.")]
Cursor = Annotated[str | None, Query(pattern=r"^[0-9]{1,15}$", description="The last page's `next`.")]
KeyCursor = Annotated[Key | None, Query(description="The last page's `next`.")]


@dataclass(frozen=True)
class Page(Generic[T]):
    items: Sequence[T]
    next: str | None


def cut(found: Sequence[T], limit: int, key: str = "id") -> Page[T]:
    """From a query for one more than `limit`, which tells whether there are more."""
    return Page(items=found[:limit], next=str(getattr(found[limit - 1], key)) if len(found) > limit else None)


def part_of(everything: Sequence[T], limit: int, cursor: str | None) -> Page[T]:
    """For a list so short that it is read whole."""
    start = int(cursor or 0)
    end = start + limit
    return Page(items=everything[start:end], next=str(end) if len(everything) > end else None)


def newest_first(
    gateway: Gateway,
    model: type[Stored],
    reply: type[R],
    limit: int,
    cursor: str | None,
    equal: Mapping[str, object],
    *where: Any,
    key: str = "id",
) -> Page[R]:
    """A page of a table, reading only the reply's columns. A filter that is None does not filter."""
    columns = table_of(model).c
    conditions = [*where, *(columns[name] == value for name, value in equal.items() if value is not None)]
    if cursor:
        conditions.append(columns[key] < int(cursor))
    query = select(*(columns[name] for name in sorted({key, *reply.model_fields}))).where(*conditions)
    with gateway.read() as work:
        page = cut(work.rows(query.order_by(columns[key].desc()).limit(limit + 1)), limit, key)
    return Page(items=[reply.model_validate(row) for row in page.items], next=page.next)


def one_of(gateway: Gateway, model: type[M], key: int, noun: str) -> M:
    with gateway.read() as work:
        row = work.get(model, key)
    if row is None:
        raise NotFoundError(f"there is no {noun} {key}")
    return row
