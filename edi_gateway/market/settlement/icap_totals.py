"""Each day's ICAP tags, account by account and totaled by load asset. Both follow from the dated facts."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.shares import apportion
from edi_gateway.exchange.load_assets import LoadAssets
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customer, load_customers
from edi_gateway.market.accounts.tables import Account, AccountStatement, SupplyEvent
from edi_gateway.market.settlement.icap import first_few
from edi_gateway.market.settlement.periods import DAILY, Period
from edi_gateway.market.settlement.services import Stretch, services_of
from edi_gateway.market.suppliers.awards import CLASSES, Awards
from edi_gateway.market.usage.hours import DAY, days
from edi_gateway.market.usage.icap_tags import Tag, Tags, runs_of
from partners.profile import STANDARD_OFFER
from stored import col

MOST_DAYS = 366

_NO_KW = Decimal("0.000")


@dataclass(frozen=True)
class AccountTag:
    account: str
    partner: str
    kw: Decimal | None  # None: it has no tag
    source: str | None  # feed, computed or class-average


@dataclass(frozen=True)
class TagTotal:
    date: date
    partner: str
    load_asset: str | None
    accounts: int  # a provider's are all those of the classes that it has a share of
    kw: Decimal
    untagged: int  # accounts that have no tag, and so are missing from `kw`


@dataclass(frozen=True)
class TagTotals:
    district: str
    totals: list[TagTotal]
    warnings: list[str]


class _Held(NamedTuple):
    """Days on which an account has one supplier, class and tag."""

    account: str
    start: date
    end: date
    partner: str
    offer_class: str | None  # on standard offer, the class of its largest rate
    tag: Tag | None


@dataclass(slots=True)
class _Sum:
    accounts: int = 0
    kw: Decimal = _NO_KW
    untagged: int = 0

    def add(self, accounts: int, kw: Decimal, untagged: int) -> None:
        self.accounts += accounts
        self.kw += kw
        self.untagged += untagged


def district_tags(gateway: Gateway, district: str, day: date) -> list[AccountTag]:
    """Those of the accounts in service."""
    with gateway.read() as work:
        held = _held(work, Period.day(district, day), None)
        return sorted(
            (_account_tag(h.account, h.partner, h.tag) for h in held), key=lambda each: each.account
        )


def account_tag(gateway: Gateway, account: str, day: date) -> AccountTag:
    with gateway.read() as work:
        customer = load_customer(work, account)
        tag = Tags(work, [account]).of(customer.facts.on(day), day)
        return _account_tag(account, customer.timeline.supplier_on(day), tag)


def total_tags(
    gateway: Gateway, district: str, first: date, through: date | None = None, partner: str | None = None
) -> TagTotals:
    """A row for each day and load asset. With `partner`, only its own, and no account is named."""
    district, last = Period.day(district, first).district, through or first
    if not 0 <= (last - first).days < MOST_DAYS:
        raise InputError(
            f"the last day must be from {first} to {first + DAY * (MOST_DAYS - 1)}", field="through"
        )
    period = Period(district, DAILY, first, last + DAY)
    with gateway.read() as work:
        awards, untagged = Awards.load(work), set()
        spans: defaultdict[tuple[date, date, str, str | None], _Sum] = defaultdict(_Sum)
        for held in _held(work, period, _accounts_of(work, partner, awards)):
            spans[held[1:5]].add(1, held.tag.kw if held.tag else _NO_KW, held.tag is None)
            if held.tag is None:
                untagged.add(held.account)
        totals = [row for row in _by_asset(work, period, spans, awards) if partner in (None, row.partner)]
    warnings = [
        f"{name} has no {district} load asset on some of these days"
        for name in sorted({row.partner for row in totals if row.load_asset is None})
    ]
    if any(row.untagged for row in totals):
        named = "" if partner else f": {first_few(sorted(untagged))}"
        warnings.append(f"the totals leave out the accounts that have no ICAP tag{named}")
    return TagTotals(district, totals, warnings)


def _account_tag(account: str, partner: str, tag: Tag | None) -> AccountTag:
    return AccountTag(account, partner, round(tag.kw, 3) if tag else None, tag.source if tag else None)


def _accounts_of(work: Work, partner: str | None, awards: Awards) -> set[str] | None:
    """Those that can count toward its totals. None is every account."""
    if partner is None or partner == STANDARD_OFFER:
        return None
    work.partner(partner)
    if any(provider.partner == partner for award in awards.all for provider in award.providers):
        return None
    return set(work.distinct(col(SupplyEvent.account), SupplyEvent.supplier == partner))


def _held(work: Work, period: Period, only: Collection[str] | None) -> Iterator[_Held]:
    """An account counts on just the days on which it is settled."""
    district = period.district
    years = [run.effective for run in runs_of(work, district) if period.start < run.effective < period.end]
    fed = set(work.distinct(col(Account.number), col(Account.icap_kw).is_not(None)))
    for services in services_of(work, period, only, usage=False):
        stretches: defaultdict[str, list[Stretch]] = defaultdict(list)
        for service in services:
            stretches[service.account] += service.stretches
        # Most accounts have never changed and have a computed tag, which is then all that there is to know.
        tags, unusual = Tags(work, stretches), set(work.existing(col(AccountStatement.account), stretches))
        unusual.update(
            number
            for number in stretches
            for day in (period.start, *years)
            if number in fed or not tags.computed(number, district, day)
        )
        facts = {number: customer.facts for number, customer in load_customers(work, unusual).items()}
        for number, own in stretches.items():
            dated = facts.get(number)
            cuts = {*years, *(state.start for state in dated.states)} if dated else set(years)
            for start, end in pairwise(sorted(cuts.union(*((each.start, each.end) for each in own)))):
                if then := [each for each in own if each.start <= start < each.end]:
                    tag = tags.of(dated.on(start), start) if dated else tags.computed(number, district, start)
                    yield _Held(number, start, end, then[0].partner, _offer_class(then), tag)


def _offer_class(stretches: Sequence[Stretch]) -> str | None:
    if stretches[0].partner != STANDARD_OFFER:
        return None
    return max((s.customer_class for s in stretches if s.customer_class), key=CLASSES.index, default=None)


def _by_asset(
    work: Work, period: Period, spans: dict[tuple[date, date, str, str | None], _Sum], awards: Awards
) -> Iterator[TagTotal]:
    """Providers share each awarded class of standard offer, and their parts add up to it exactly."""
    district, assets = period.district, LoadAssets(work)
    offer_asset = work.settings.settlement.district(district).standard_offer_load_asset or None
    for day in days(period.start, period.end):
        classes: defaultdict[tuple[str, str | None], _Sum] = defaultdict(_Sum)
        for (start, end, partner, name), each in spans.items():
            if start <= day < end:
                classes[partner, name].add(each.accounts, each.kw, each.untagged)
        rows: defaultdict[tuple[str, str | None], _Sum] = defaultdict(_Sum)
        for (partner, name), each in classes.items():
            if award := name and awards.on(district, name, day):
                parts = apportion(each.kw, {p.partner: p.percent for p in award.providers}, 3)
                for provider in award.providers:
                    asset = provider.load_asset or assets.on(provider.partner, district, day)
                    rows[provider.partner, asset].add(each.accounts, parts[provider.partner], each.untagged)
            else:
                asset = offer_asset if partner == STANDARD_OFFER else assets.on(partner, district, day)
                rows[partner, asset].add(each.accounts, each.kw, each.untagged)
        for (partner, asset), each in sorted(rows.items(), key=lambda row: (row[0][0], row[0][1] or "")):
            yield TagTotal(day, partner, asset, each.accounts, each.kw, each.untagged)
