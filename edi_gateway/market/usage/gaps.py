"""Days in service that lie between two reads and are in neither."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from sqlalchemy import func, select

from edi_gateway.home.exceptions import Trouble, open_of_kind
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.usage.quantities import kind_of
from edi_gateway.market.usage.tables import Read
from stored import col

GAP = "read-gap"
_FIX = "Import the missing read, or close this if no usage is missing."


class Gap(NamedTuple):
    account: str
    start: date
    end: date

    def __str__(self) -> str:
        return f"{self.account} {self.start} to {self.end}"


def gaps_in(customer: Customer, reads: Iterable[Read]) -> list[Gap]:
    """None follows a history read, or the final read of a service."""
    by_line: defaultdict[int, list[Read]] = defaultdict(list)
    for read in sorted(reads, key=attrgetter("start", "end")):
        if read.status != "replaced":
            by_line[customer.line_of(read.meter, read.start)].append(read)
    gaps = []
    for last, *later in by_line.values():
        for read in later:
            expected = "history" not in (last.status, read.status) and (
                kind_of(last) != "final" or last.meter != read.meter or len(by_line) == 1
            )
            if last.end < read.start and expected and customer.timeline.in_service(last.end, read.start):
                gaps.append(Gap(customer.number, last.end, read.start))
            last = max(last, read, key=attrgetter("end"))
    return gaps


def watch_gaps(
    work: Work,
    accounts: Collection[str],
    beside: Collection[tuple[str, date]] = (),
    *,
    anywhere: bool = False,
) -> list[Gap]:
    """Close these accounts' gaps that are filled. Flag and give the rest, `anywhere` or `beside` one of some days."""
    flagged = [item for item in open_of_kind(work, GAP) if item.account in accounts]
    wanted = {account for account, _ in beside} | {item.account or "" for item in flagged}
    account = col(Read.account)
    with_several = select(account).group_by(account).having(func.count() > 1)
    several = [number for (number,) in work.matching(with_several, account, accounts if anywhere else wanted)]
    customers = load_customers(work, several)
    gaps = [
        gap for n, own in work.grouped(Read, account, several).items() for gap in gaps_in(customers[n], own)
    ]
    standing = set(map(str, gaps))
    work.clear(
        GAP, [item.subject for item in flagged if item.subject not in standing], "read, or out of service"
    )
    new = [
        gap
        for gap in gaps
        if anywhere or (gap.account, gap.start) in beside or (gap.account, gap.end) in beside
    ]
    for gap in new:
        cause = (
            f"account {gap.account} has no read from {gap.start} to {gap.end}; the read after it is billed"
        )
        work.flag(Trouble(GAP, str(gap), cause, _FIX, account=gap.account, items=1))
    return new
