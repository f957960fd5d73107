"""The exceptions of billing: what is not on a bill, and why."""

from collections.abc import Sequence

from sqlalchemy import func, select
from sqlmodel import col

from edi_gateway.basics.money import ZERO
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Review
from edi_gateway.market.billing.reconciling import Difference
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.usage.quantities import read_subject, tidy
from edi_gateway.market.usage.tables import Read

UNBILLED, HELD, ASIDE, STALE = "unbilled", "held-bill", "read-not-billed", "stale-bills"


def unbilled(account: str, faults: Sequence[str]) -> Trouble | None:
    if not faults:
        return None
    more = f" (and {len(faults) - 1} more of its periods)" if len(faults) > 1 else ""
    fix = "Add the missing price, tariff or read, or correct the read or the account. The next run bills it."
    return Trouble(UNBILLED, account, f"{faults[0]}{more}", fix, account=account)


def too_old(account: str, differences: Sequence[Difference]) -> Trouble | None:
    if not differences:
        return None
    bills = ", ".join(bill_reference(bill.id) for each in differences for bill in each.old)
    more = sum((each.should_be - each.billed for each in differences), ZERO)
    cause = (
        f"rebilling {bills} would charge account {account} ${more:,} more, for days over twelve months old "
        "(Terms and Conditions 9-F)"
    )
    fix = (
        "If the utility may bill so far back, issue each with `bill rebill`. Otherwise put the old fact back."
    )
    return Trouble(HELD, account, cause, fix, account=account)


def out_of_service(read: Read) -> Trouble:
    fix = (
        "If the account was in service, say from when: `account activate --on`, or an accounts row with "
        "`effective`. The next run then bills it. Otherwise close this."
    )
    return _aside(read, "the account was out of service on all of those days", fix)


def read_twice(read: Read, first: Read) -> Trouble:
    fix = "Take the meter off the account that does not have it, and correct the read there. Then close this."
    return _aside(read, f"account {first.account} has the same read of the same meter", fix)


def _aside(read: Read, why: str, fix: str) -> Trouble:
    cause = (
        f"the {tidy(read.kwh):,f} kWh of meter {read.meter} on account {read.account}, from {read.start} to "
        f"{read.end}, are not billed: {why}"
    )
    return Trouble(ASIDE, read_subject(read), cause, fix, account=read.account)


def watch_stale_bills(work: Work) -> None:
    """One exception gives the count and the dollars of all the stale bills."""
    totals = select(func.count(), func.sum(col(Review.stale_bills)), func.sum(col(Review.difference)))
    accounts, bills, difference = work.rows(totals.where(col(Review.stale_bills) > 0))[0]
    if not accounts:
        work.clear(STALE, ["all"], "no bill is stale")
        return
    cause = (
        f"{bills:,} {'bill' if bills == 1 else 'bills'} of {accounts:,} {'account' if accounts == 1 else 'accounts'} "
        f"no longer {'follows' if bills == 1 else 'follow'} from the facts; "
        f"rebilling would charge ${abs(difference):,} {'less' if difference < 0 else 'more'} in all"
    )
    work.flag(
        Trouble(STALE, "all", cause, "See them with `bill stale`, and issue them with `bill rebill --stale`.")
    )
