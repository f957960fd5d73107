"""The exceptions of billing: what is not on a bill, and why."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import func, select

from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Review
from edi_gateway.market.billing.reconciling import Difference, Hold
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.usage.quantities import read_subject, tidy
from edi_gateway.market.usage.tables import Read
from stored import col

UNBILLED, HELD, ASIDE, STALE = "unbilled", "held-bill", "read-not-billed", "stale-bills"
SHARED_METER = "a meter is listed on two accounts"


def unbilled(account: str, faults: Sequence[str]) -> Trouble | None:
    if not faults:
        return None
    more = f" (and {len(faults) - 1} more of its periods)" if len(faults) > 1 else ""
    fix = "Add the missing price, tariff or read, or correct the read or the account. The next run bills it."
    return Trouble(
        UNBILLED,
        account,
        f"{faults[0]}{more}",
        fix,
        account=account,
        common_cause=faults[0].partition(": ")[2],
    )


def held_subject(account: str, difference: Difference) -> str:
    return f"{account} {difference.start} to {difference.end}"


def held(account: str, difference: Difference, hold: Hold) -> Trouble:
    bills = ", ".join(bill_reference(bill.id) for bill in difference.old)
    cause = (
        f"account {account}'s {f'rebill of {bills}' if bills else 'bill'} for ${difference.should_be:,}, "
        f"from {difference.start} to {difference.end}, is held: {hold.comparison}"
    )
    fix = "If it is right, release it (`exceptions release`). Otherwise correct the read, the price or the account."
    subject = held_subject(account, difference)
    return Trouble(
        HELD, subject, cause, fix, account=account, amount=difference.should_be, common_cause=hold.rule
    )


def out_of_service(read: Read) -> Trouble:
    fix = (
        "If the account was in service, say from when: `account activate --on`, or an accounts row with "
        "`effective`. The next run then bills it. Otherwise close this."
    )
    return _aside(read, "the account was out of service on all of those days", fix)


def another_accounts(read: Read, why: str) -> Trouble:
    fix = (
        "Void the read on the account that does not have the meter (`read void`), and take the meter off it. "
        "If this account is the right one, the next run then bills it."
    )
    return replace(_aside(read, why, fix), common_cause=SHARED_METER)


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
        Trouble(
            STALE,
            "all",
            cause,
            "See them with `bill stale`, and issue them with `bill rebill --stale`.",
            amount=difference,
        )
    )
