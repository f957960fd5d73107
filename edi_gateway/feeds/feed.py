"""What a kind of feed is: its columns, and the function that stores its rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from edi_gateway.feeds.converted import Converted
from edi_gateway.feeds.table import Column, Table
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work

T = TypeVar("T")


class Counts(NamedTuple):
    """Rows. The table itself counts those that were refused."""

    loaded: int
    unchanged: int


Wanted = Callable[[dict[str, Any]], bool]  # given a row's values


@dataclass
class Undoing:
    """A load that is being undone. Its feed withdraws what it stored, and raises `InputError` if it cannot.

    Later loads stand. One of them may have repeated a withdrawn row, or been rejected because of it, so the
    feed then has their rows about the same things loaded again.
    """

    work: Work
    load: int
    reason: str
    feed: "Feed"
    # The later loads of this kind, oldest first. While one is read, `work` has its number and its time.
    later: Callable[[Wanted], Iterator[Table]]
    effects: list[str] = field(default_factory=list)  # sentences for the preview
    accounts: set[str] = field(default_factory=set)  # those on whose timelines it is noted

    def load_later_rows(self, wanted: Wanted) -> None:
        if loaded := sum(self.feed.load(self.work, table).loaded for table in self.later(wanted)):
            self.effects.append(f"{loaded:,} of later loads' rows now take effect instead.")


@dataclass(frozen=True)
class Feed:
    description: str
    columns: Sequence[Column]
    load: Callable[[Work, Table], Counts]
    convert: Callable[[Gateway, bytes, str, "Options"], Converted | None] | None = (
        None  # a file of another format
    )
    undo: Callable[[Undoing], None] | None = None
    repeat: str | None = "it counts only once"  # what a row that repeats another is warned of


class Options(NamedTuple):
    """How to read a file that is not in its feed's own form."""

    mapping: str | None = None
    cents: bool = False
    account: str | None = None  # whose intervals they are
    meter: str | None = None
    partner: str | None = None  # whose prices they are

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value}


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
