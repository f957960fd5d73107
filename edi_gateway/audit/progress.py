"""Going through more accounts or rows than fit in memory, and telling how far `check` has come."""

from collections.abc import Iterator
from typing import Any, TypeVar

from sqlalchemy import func, select

from edi_gateway.home.work import Work
from edi_gateway.store.transaction import Condition
from stored import Stored

T = TypeVar("T", bound=Stored)

_AT_ONCE = 500


def account_batches(work: Work, what: str, numbers: Any) -> Iterator[list[str]]:
    """The account numbers that a query selects, in order."""
    (number,) = numbers.subquery().c
    done, total = 0, work.rows(select(func.count(number)))[0][0]
    ordered = select(number).order_by(number).execution_options(yield_per=_AT_ONCE)
    for batch in work.connection.execute(ordered).scalars().partitions():
        yield list(batch)
        done += len(batch)
        work.installation.progress(f"checking {what}", done, total)


def each_row(work: Work, what: str, model: type[T], *where: Condition) -> Iterator[T]:
    total = work.count(model, *where)
    for done, row in enumerate(work.stream(model, *where), 1):
        yield row
        if done % _AT_ONCE == 0 or done == total:
            work.installation.progress(f"checking {what}", done, total)
