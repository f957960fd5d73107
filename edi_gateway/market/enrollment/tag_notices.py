"""814-3s for computed ICAP tags: what each supplier should have, less what it was last given."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from edi_gateway.feeds.feed import batches
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.tables import Account, SupplyEvent
from edi_gateway.market.enrollment.notices import full_item, send_814
from edi_gateway.market.usage.icap_tags import Tags, forget_runs, run_on, runs_of, year_of
from edi_gateway.market.usage.tables import IcapNotice, IcapRun
from partners.profile import STANDARD_OFFER
from stored import col

_BATCH = 2000
_OVERDUE = "icap-overdue"


def send_tags(gateway: Gateway) -> int:
    """Tell suppliers after a run is made or undone, and again on its June 1 for those who enrolled in between."""
    with gateway.read() as work:
        runs = {district: runs_of(work, district) for district in OPERATORS}
        due = {
            district: _supplied(work, district) for district, own in runs.items() if _is_due(own, work.today)
        }
    if not any(runs.values()):
        return 0
    sent = 0
    for district, accounts in due.items():
        for numbers in batches(accounts, _BATCH):
            with gateway.write() as work:
                sent += _send(work, district, numbers)
    with gateway.write() as work:
        for district in due:
            if _states(runs_of(work, district)) == _states(runs[district]):  # else the next run starts over
                work.update(IcapRun, IcapRun.district == district, told_on=work.today)
        forget_runs(work)
        work.flag_only(_OVERDUE, list(_overdue(work)), "this year's tags are computed")
    return sent


def _is_due(runs: Sequence[IcapRun], today: date) -> bool:
    return any(run.told_on is None or run.told_on < run.effective <= today for run in runs)


def _states(runs: Sequence[IcapRun]) -> list[object]:
    return [(run.id, run.undone_at) for run in runs]


def _supplied(work: Work, district: str) -> list[str]:
    theirs = (SupplyEvent.supplier != STANDARD_OFFER, col(SupplyEvent.withdrawn_at).is_(None))
    here = (Account.number == SupplyEvent.account, Account.district == district)
    return sorted(work.distinct(col(SupplyEvent.account), *theirs, *here))


def _send(work: Work, district: str, numbers: Sequence[str]) -> int:
    this_year = year_of(work.today)
    years = sorted(
        {this_year, *(run.effective for run in runs_of(work, district) if run.effective > this_year)}
    )
    tags, notices = Tags(work, numbers), work.grouped(IcapNotice, col(IcapNotice.account), numbers)
    sent = 0
    for number, customer in sorted(load_customers(work, numbers).items()):
        given = {(row.partner, row.year): row.kw for row in sorted(notices[number], key=lambda row: row.id)}
        for supplier, effective in _suppliers_by_year(customer, years):
            day = max(effective, work.today)
            state, year = customer.facts.on(day), year_of(day)
            known = max((key for key in given if key[0] == supplier and key[1] <= year), default=None)
            kw = tags.kw(state, day)
            # The feed's own 814-3 tells of a tag from the feed.
            if state.account.icap_kw is None and kw != (given[known] if known else None):
                item = full_item(customer, "change", effective, changes=("capacity-tag",))
                send_814(work, supplier, customer, item, tags=tags)
                given[supplier, year] = kw
                sent += 1
    return sent


def _suppliers_by_year(customer: Customer, years: Sequence[date]) -> Iterator[tuple[str, date]]:
    """Each supplier that has days still to come in a year, with the day from which that year's tag is its own."""
    timeline = customer.timeline
    for start, end in pairwise([*years, date.max]):
        for supplier, first in timeline.suppliers_from(max(start, customer.today)).items():
            if first < end:
                yield supplier, max(start, timeline.on(first).since)


def _overdue(work: Work) -> Iterator[Trouble]:
    year = year_of(work.today)
    for district in OPERATORS:
        if (run := run_on(work, district, work.today)) and run.effective < year:
            cause = f"{district} has no ICAP tags from {year}, so those of {run.effective} are still in use"
            fix = "Compute them from the last peak hour, with `icap compute`."
            yield Trouble(_OVERDUE, f"{district} {year}", cause, fix, items=1)
