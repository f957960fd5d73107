"""Working through many accounts a batch at a time, so that memory stays flat and workers can share the job."""

import logging
from collections.abc import Callable, Collection

from sqlalchemy import select

from edi_gateway.basics.errors import GatewayError
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.faults import describe
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Account
from edi_gateway.store.database import OUTAGES
from stored import col

_BATCH = 2000  # a larger batch is hardly quicker, and keeps other writers waiting
_FAILED = "account-failed"
_MOST_SET_ASIDE = 10  # with more, the fault is not the accounts'

log = logging.getLogger(__name__)


def in_batches(
    gateway: Gateway, job: str, accounts: Collection[str], do: Callable[[Work, list[str]], int]
) -> int:
    """Call `do` in one commit for each batch, with those accounts locked, and add up what it returns.

    `do` must find its own work afresh, since another worker may have been there first. A batch that another
    holds is put off to the end and then waited for, so nobody goes on to the next step before this one is whole.
    A batch that breaks `do` is halved until the account to blame is found, and that one becomes an exception.
    """
    ordered = sorted(accounts)
    queue = [(ordered[at : at + _BATCH], False) for at in range(0, len(ordered), _BATCH)]
    total = done = set_aside = 0
    while queue:
        numbers, wait = queue.pop(0)
        try:
            with gateway.write(shared=True) as work:
                if not _lock(work, numbers, wait=wait):
                    queue.append((numbers, True))
                    continue
                count = do(work, numbers)
                work.clear(_FAILED, [f"{job} {number}" for number in numbers], "done")
            total += count
        except (GatewayError, OSError, *OUTAGES):
            raise
        except Exception as error:
            if gateway.is_writing or set_aside == _MOST_SET_ASIDE:
                raise
            if half := len(numbers) // 2:
                queue[:0] = [(numbers[:half], True), (numbers[half:], True)]
                continue
            _set_aside(gateway, job, numbers[0], error)
            set_aside += 1
        done += len(numbers)
        gateway.progress(job, done, len(ordered))
    return total


def _set_aside(gateway: Gateway, job: str, number: str, error: Exception) -> None:
    log.error("account failed", exc_info=error, extra={"job": job, "account": number})
    cause = f"the {job} of account {number} wait, because of an unexpected error: {describe(error)}"
    fix = "Look for an odd value in the account's feeds, and report the fault. Each run tries again."
    with gateway.write() as work:
        work.flag(Trouble(_FAILED, f"{job} {number}", cause, fix, account=number))


def _lock(work: Work, numbers: list[str], *, wait: bool) -> bool:
    if not work.installation.database.is_postgres:
        return True
    number = col(Account.number)
    if not wait:  # trying the first alone keeps two workers from each taking half a batch
        first = select(number).where(number == numbers[0]).with_for_update(key_share=True, skip_locked=True)
        if not work.rows(first):
            return False
    work.rows(select(number).where(number.in_(numbers)).order_by(number).with_for_update(key_share=True))
    return True
