"""What a kind of feed is: its columns, and the function that stores its rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeVar

from edi_gateway.feeds.table import Column, Table
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work

T = TypeVar("T")


class Counts(NamedTuple):
    """Rows. The table itself counts those that were refused."""

    loaded: int
    unchanged: int


@dataclass(frozen=True)
class Feed:
    description: str
    columns: Sequence[Column]
    load: Callable[[Work, Table], Counts]
    convert: Callable[[Gateway, bytes, str], bytes] | None = None  # a file of another format, to CSV


class RowError(Exception):
    """A row that reads well but cannot be stored."""

    def __init__(self, column: str | None, cause: str) -> None:
        super().__init__(cause)
        self.column = column
        self.cause = cause


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch
