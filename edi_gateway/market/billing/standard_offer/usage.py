"""Adding up standard-offer bills by class and days, as they are issued. Nothing is kept for any one bill.

Only usage that an award has ever reached is added up. An award that reaches further back has the bills
of those days read once.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from sqlalchemy import func, select

from edi_gateway.home.work import Work
from edi_gateway.market.billing.content import Share, from_json
from edi_gateway.market.billing.standard_offer.tables import OfferUsage
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.suppliers.tables import AwardShare
from partners.profile import STANDARD_OFFER
from stored import col

Billed = tuple[date, bool, Share]  # the day, whether it was a cancel, and standard offer's part of the bill
Like = tuple[date, str, bool, date, date]  # the columns below

LIKE = ("billed", "code", "cancel", "start", "end")
_FIRST_AWARD = select(func.min(col(AwardShare.effective)))


def counted_from(work: Work) -> date:
    """The first day of any award, withdrawn or not. Usage that ends after it is added up."""
    return work.rows(_FIRST_AWARD)[0][0] or date.max


def record_usage(work: Work, billed: list[Billed]) -> None:
    if billed and (since := counted_from(work)) != date.max:
        _store(work, added_up(billed, since))


def record_earlier_usage(work: Work, counted_before: date) -> None:
    """Call it after storing awards, with what `counted_from` gave before."""
    if (since := counted_from(work)) < counted_before:
        _store(work, added_up(issued_bills(work, since, counted_before), since, counted_before))


def issued_bills(work: Work, since: date, until: date = date.max) -> Iterator[Billed]:
    """Read back from the bills that have days from `since` up to `until`."""
    # Ordered by id, the query would go through all of history. No bill is dated before its end.
    ids = work.distinct(col(Bill.id), Bill.dated > since, Bill.end > since, Bill.start < until)
    for bill in work.among(Bill, col(Bill.id), ids):
        for share in from_json(bill.content).shares:
            if share.owner == STANDARD_OFFER:
                yield bill.dated, False, share
                if bill.cancelled:
                    yield bill.cancelled, True, share


def added_up(
    billed: Iterable[Billed], since: date, until: date = date.max
) -> dict[Like, tuple[Decimal, int]]:
    """The kWh and the number of bills, of usage that ends after `since` and by `until`.

    A bill with several services is counted with the last.
    """
    kwh: defaultdict[Like, Decimal] = defaultdict(Decimal)
    bills = Counter[Like]()
    for day, cancel, share in billed:
        for service in share.services:
            if since < service.end <= until:
                like = (day, service.bill_code or "", cancel, service.start, service.end)
                kwh[like] += service.quantities["kwh"]
                bills[like] += service is share.services[-1]
    return {like: (used, bills[like]) for like, used in kwh.items()}


def _store(work: Work, totals: dict[Like, tuple[Decimal, int]]) -> None:
    rows = [
        dict(zip(LIKE, like, strict=True), kwh=kwh, bills=bills, credited=False)
        for like, (kwh, bills) in totals.items()
    ]
    work.add_all(OfferUsage, rows)
