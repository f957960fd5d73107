"""Working through many accounts a batch at a time, so that memory stays flat and workers can share the job."""

from collections.abc import Callable, Collection

from sqlalchemy import select
from sqlmodel import col

from edi_gateway.accounts.tables import Account
from edi_gateway.gateway import Gateway
from edi_gateway.work import Work

_BATCH = 2000


def in_batches(
    gateway: Gateway, job: str, accounts: Collection[str], do: Callable[[Work, list[str]], int]
) -> int:
    """Call `do` in one commit for each batch, with those accounts locked, and add up what it returns.

    `do` must find its own work afresh, since another worker may have been there first. A batch that another
    holds is put off to the end and then waited for, so nobody goes on to the next step before this one is whole.
    """
    ordered = sorted(accounts)
    queue = [(ordered[at : at + _BATCH], False) for at in range(0, len(ordered), _BATCH)]
    total = done = 0
    for numbers, wait in queue:
        with gateway.write(shared=True) as work:
            if not _lock(work, numbers, wait=wait):
                queue.append((numbers, True))
                continue
            total += do(work, numbers)
        done += len(numbers)
        gateway.progress(job, done, len(ordered))
    return total


def _lock(work: Work, numbers: list[str], *, wait: bool) -> bool:
    if not work.gateway.database.is_postgres:
        return True
    number = col(Account.number)
    if not wait:  # trying the first alone keeps two workers from each taking half a batch
        first = select(number).where(number == numbers[0]).with_for_update(key_share=True, skip_locked=True)
        if not work.rows(first):
            return False
    work.rows(select(number).where(number.in_(numbers)).order_by(number).with_for_update(key_share=True))
    return True
