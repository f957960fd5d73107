"""The services that no longer fit the availability terms of their delivery rate's sheet."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from sqlalchemy import ColumnElement, or_

from edi_gateway.basics.dates import add_months
from edi_gateway.feeds.feed import batches
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customers
from edi_gateway.market.accounts.facts import first_day
from edi_gateway.market.accounts.tables import Account, Service
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.settlement.services import STANDING
from edi_gateway.market.usage.hours import DAY
from edi_gateway.market.usage.read_periods import read_periods
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing.availability import Availability, ServiceYear, misfits
from edi_gateway.pricing.book import availability_on
from edi_gateway.pricing.parts import months_in
from stored import col

_BATCH = 2000


@dataclass(frozen=True)
class RateMisfit:
    account: str
    name: str
    district: str
    meter: str
    rate: str
    term: str  # the key under `[availability]` in the rate's tariff file
    finding: str


@dataclass(frozen=True)
class RateMisfits:
    on: date
    misfits: list[RateMisfit]
    unchecked_rates: list[str]  # in use, with no terms to check: as "BHD A-3"


def find_misfits(gateway: Gateway) -> RateMisfits:
    """For the accounts in service today, on the reads of the last twelve months. It changes nothing."""
    with gateway.read() as work:
        terms, since = availability_on(work.installation.tariffs, work.today), add_months(work.today, -12)
        found: list[RateMisfit] = []
        for numbers in batches(sorted(_worth_a_look(work, terms, since)), _BATCH):
            year = (STANDING, Read.end > since, Read.end <= work.today)
            reads = work.grouped(Read, col(Read.account), numbers, *year)
            for number, customer in sorted(load_customers(work, numbers).items()):
                if customer.timeline.on(work.today).in_service:
                    found += _misfits_of(customer, reads[number], terms)
        rate_in_district = col(Account.district) + " " + col(Service.rate)
        in_use = work.distinct(
            rate_in_district, Account.number == Service.account, col(Service.removed).is_(None)
        )
        return RateMisfits(work.today, found, sorted(set(in_use) - {" ".join(key) for key in terms}))


def _worth_a_look(work: Work, terms: Mapping[tuple[str, str], Availability], since: date) -> set[str]:
    """Most accounts have no demand and a modest use, and need not be loaded."""
    rates = {rate for (_, rate), each in terms.items() if each.closed or each.voltages}
    services = or_(col(Service.max_kw).is_not(None), col(Service.rate).in_(rates))
    reads: list[ColumnElement[bool]] = [col(Read.max_kw).is_not(None), col(Read.remnant).is_not(None)]
    if limits := [each.most_kwh for each in terms.values() if each.most_kwh is not None]:
        reads.append(col(Read.kwh) > int(min(limits)))
    return {
        *work.distinct(col(Service.account), services),
        *work.distinct(col(Read.account), Read.end > since, or_(*reads)),
    }


def _misfits_of(
    customer: Customer, reads: Sequence[Read], terms: Mapping[tuple[str, str], Availability]
) -> Iterator[RateMisfit]:
    account = customer.account
    for service in customer.services:
        if own := terms.get((account.district, service.rate)):
            for misfit in misfits(own, _year_of(customer, service, reads)):
                yield RateMisfit(
                    account.number, account.name, account.district, service.meter, service.rate, *misfit
                )


def _year_of(customer: Customer, service: Service, reads: Sequence[Read]) -> ServiceYear:
    """A former customer's usage says nothing of the present one's."""
    arrived = customer.facts.customer_span(customer.today)[0]
    periods = read_periods(
        read
        for read in reads
        if read.start >= arrived and customer.line_of(read.meter, read.start) == service.line
    )
    demands = [kw for kw in (service.max_kw, *(period.max_kw for period in periods)) if kw is not None]
    voltage = json.loads(service.terms).get("voltage")
    return ServiceYear(
        max(demands, default=None),
        [(each.end - DAY, each.kwh / months_in((each.end - each.start).days)) for each in periods],
        voltage and voltage.lower(),
        _connected(customer, service),
    )


def _connected(customer: Customer, service: Service) -> date | None:
    """The last day on which it began, came onto its rate, had a new customer or was reconnected."""
    facts = customer.facts
    days = [first_day(customer.account, facts, customer.timeline)[0], *facts.newcomers]
    days += [event.start for event in customer.timeline.events if event.cause == "reconnected"]
    for before, after in pairwise(facts.states):
        was, now = before.on_line(service.line), after.on_line(service.line)
        if now and (was is None or was.rate != now.rate):
            days.append(after.start)
    return max((day for day in days if BEGINNING < day <= customer.today), default=None)
