"""Whom a price list reaches, and when."""

import json
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, cached_property, partial

from sqlalchemy import func, select

from edi_gateway.feeds.feed import batches
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers, load_timelines
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.accounts.tables import Account, SupplyEvent
from edi_gateway.market.accounts.timeline import CONSOLIDATED
from edi_gateway.market.billing.supply import Stretch, supply_schedule
from edi_gateway.market.suppliers.prices import PriceBook
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import PricingError
from partners.profile import STANDARD_OFFER
from stored import col


@dataclass(frozen=True)
class Reach:
    partner: str
    code: str
    effective: date
    starts: date
    accounts: int
    why_later: str | None


class Audience:
    """The accounts that one supplier's prices, or standard offer's, are billed to."""

    def __init__(self, work: Work, supplier: str, book: PriceBook) -> None:
        self._work, self._supplier, self._book = work, supplier, book
        self._cycles = Cycles(work)

    @cached_property
    def _customers(self) -> list[Customer]:
        if self._supplier == STANDARD_OFFER:
            numbers = self._work.distinct(col(Account.number))
        else:
            numbers = self._work.distinct(col(SupplyEvent.account), SupplyEvent.supplier == self._supplier)
        return [c for some in batches(numbers, 5000) for c in load_customers(self._work, some).values()]

    def reach(self, code: str, effective: date) -> list[Reach]:
        """By the day on which accounts first pay the list of that date, as their cycles are scheduled."""
        starts = Counter(
            start for customer in self._customers if (start := self._start(customer, code, effective))
        )
        ordered = sorted(starts.items(), key=lambda each: (each[0][0], each[0][1] or ""))
        return [Reach(self._supplier, code, effective, day, count, why) for (day, why), count in ordered]

    def _start(self, customer: Customer, code: str, effective: date) -> tuple[date, str | None] | None:
        tenure = next(iter(customer.timeline.tenures(self._supplier, effective)), None)
        prices = next(reversed(self._book.of_date(self._supplier, code, effective)), None)
        if tenure is None or prices is None:
            return None
        terms = customer.timeline.on(min(max(tenure.start, self._work.today), tenure.end - timedelta(days=1)))
        if self._supplier == STANDARD_OFFER:  # it needs no notice, and may change as often as it likes
            return (
                (tenure.start, None) if terms.in_service and code.upper() in self._classes(customer) else None
            )
        codes = {(terms.bill_code(service.line) or "").upper() for service in customer.services}
        if terms.billing_option != CONSOLIDATED or code.upper() not in codes:
            return None
        reads = self._cycles.dates(customer)
        at = bisect_right(reads, tenure.start)
        if at == len(reads):
            return tenure.start, None
        if reads[at] < prices.notice:
            in_time = [day for day in reads[at:] if day < prices.notice]
            return in_time[-1], "less than two business days before the read"
        opened = reads[at - 1] if at else tenure.start
        span = Stretch(max(opened, terms.since), reads[at], terms)
        try:
            schedule = supply_schedule(self._book, customer.timeline, span, code, opened, reads[at])
        except PricingError:
            return tenure.start, None
        if any(each.charges == prices.charges for each in schedule):
            return tenure.start, None
        return reads[at], "a second change in one billing period"

    def _classes(self, customer: Customer) -> set[str]:
        district = customer.account.district
        rates = (
            self._work.installation.tariffs.describe(district, service.rate) for service in customer.services
        )
        return {f"{district}-{rate.customer_class}".upper() for rate in rates if rate}


def review_bills_reached(work: Work, supplier: str, code: str, since: date) -> set[str]:
    """Have the issued bills that a list dated in the past may reach compared with it, and give their accounts."""
    billed, accounts = _billed_since(work, supplier, code, since), set[str]()
    for some in batches(billed, 5000):
        reached = {}
        for number, timeline in load_timelines(work, some).items():
            tenures = timeline.tenures(supplier, since)
            on_code = supplier == STANDARD_OFFER or any(
                json.dumps(code.upper()) in (event.bill_codes or "").upper() for event in timeline.events
            )
            if on_code and tenures and tenures[0].start < billed[number]:
                reached[number] = tenures[0].start
        ask_for_review(work, reached)
        accounts |= reached.keys()
    return accounts


def _billed_since(work: Work, supplier: str, code: str, since: date) -> dict[str, date]:
    """The supplier's accounts, or those of standard offer's class, each with the end of its last billed read."""
    account, rate = col(Read.account), col(Read.rate)
    query = select(account, rate, func.max(Read.end)).group_by(account, rate)
    query = query.where(col(Read.status) == "billed", col(Read.end) > since)
    district, _, size = code.partition("-")
    if supplier == STANDARD_OFFER:
        accounts = select(col(Account.number)).where(col(Account.district) == district)
    else:
        accounts = select(col(SupplyEvent.account)).where(col(SupplyEvent.supplier) == supplier)
    describe = cache(partial(work.installation.tariffs.describe, district))
    billed: dict[str, date] = {}
    for number, billed_on, end in work.rows(query.where(account.in_(accounts))):
        info = describe(billed_on) if billed_on and supplier == STANDARD_OFFER else None
        if info is None or info.customer_class == size:
            billed[number] = max(end, billed.get(number, end))
    return billed
