"""Comparing an account's issued bills with what its billing periods should cost. It changes nothing.

First bills, late parts, corrections and stale bills are all one thing here: a difference between the two.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from msgspec import field

from edi_gateway.basics.business_days import DAY, BusinessCalendar
from edi_gateway.basics.money import ZERO
from edi_gateway.basics.quick import Quick
from edi_gateway.home.settings import Billing
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.names import same_name
from edi_gateway.market.billing.calculation import Calculator, Draft
from edi_gateway.market.billing.content import BillContent, Share, from_json
from edi_gateway.market.billing.matching import Match, Record, matches, span_of
from edi_gateway.market.billing.net_billing import Bank
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.billing.waiting import awaited_until
from edi_gateway.market.usage.periods import BillingPeriod, Periods, billing_periods
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import PricingError
from partners.profile import UTILITY

_ONE_PERIOD = timedelta(days=35)  # the longest that a missing supply price holds up delivery charges


class Hold(NamedTuple):
    """Why a person must look first."""

    rule: str
    comparison: str


class Difference(Quick):
    """Some issued bills, and what should stand in their place. Either may be none."""

    old: list[Bill]
    new: list[Draft]
    stale: bool = False  # facts have changed, and no read has: it waits for a coordinator's word
    hold: Hold | None = None

    @property
    def start(self) -> date:
        return min([each.start for each in self.old] + [each.start for each in self.new])

    @property
    def end(self) -> date:
        return max([each.end for each in self.old] + [each.end for each in self.new])

    @property
    def billed(self) -> Decimal:
        """For usage and its tax. Late charges and fees are not priced again."""
        return sum((_usage_charges(from_json(bill.content)) for bill in self.old), ZERO)

    @property
    def should_be(self) -> Decimal:
        return sum((_usage_charges(draft.content) for draft in self.new), ZERO)


class Outcome(Quick):
    differences: list[Difference] = field(default_factory=list)  # oldest first
    faults: list[str] = field(default_factory=list)  # why some period cannot be billed in full
    out_of_service: list[Read] = field(default_factory=list)
    awaited: list[Read] = field(default_factory=list)  # the rest of their period is not yet overdue


@dataclass(frozen=True)
class Reconciler:
    calculator: Calculator
    policy: Billing
    calendar: BusinessCalendar
    today: date

    def reconcile(self, records: Sequence[Record], forced: Collection[int] = ()) -> list[Outcome]:
        """`forced` are bills to issue again even if they are right."""
        periods = list(map(self._periods, records))
        return [self._outcome(record, own, forced) for record, own in zip(records, periods, strict=True)]

    def _periods(self, record: Record) -> Periods:
        live = [read for read in record.reads if read.status != "replaced"]
        starts_period = self.policy.reconnection_starts_period
        return billing_periods(
            record.customer, live, record.scheduled, reconnection_starts_period=starts_period
        )

    def _outcome(self, record: Record, found: Periods, forced: Collection[int]) -> Outcome:
        customer, bank = record.customer, _RunningBank(record)
        outcome = Outcome(out_of_service=found.out_of_service)
        for match in matches(record, found.periods):
            first, last = span_of(match)
            bank.turn_to(first)
            urgent = (
                match.reads_changed or bank.moved == "by reads" or any(b.id in forced for b in match.bills)
            )
            doubted = bank.moved or (record.changed_since is not None and last > record.changed_since)
            drafts = None
            if urgent or doubted:
                later = last < found.periods[-1].end if found.periods else False
                drafts = self._drafts(record, match, bank, outcome, has_later=later)
            if drafts is None or not (_must_go(match, forced) or _differs(customer, match.bills, drafts)):
                bank.keep(match.bills)
                continue
            outcome.differences.append(Difference(match.bills, drafts, stale=not urgent))
            bank.replace(match.bills, drafts, "by reads" if urgent else "by facts")
        return outcome

    def _drafts(
        self, record: Record, match: Match, bank: "_RunningBank", outcome: Outcome, *, has_later: bool
    ) -> list[Draft] | None:
        """None if they cannot be issued yet, which `outcome` is then told."""
        customer, before = record.customer, bank.kwh
        drafts: list[Draft] = []
        for period in match.periods:
            if not match.bills and (
                awaited := awaited_until(record.customer, period, record.reads, record.scheduled)
            ):
                if self.today <= self.calendar.after(awaited.day, self.policy.service_wait_days):
                    outcome.awaited += period.reads
                    return None
                if awaited.is_open:
                    outcome.faults.append(
                        f"{_waits(customer, period)}: the read that ends its period was due on {awaited.day}"
                    )
                    return None
            if drafts:
                new_customer = period.start >= customer.facts.customer_span(drafts[-1].start)[1]
                before = [] if new_customer else _bank_after(drafts[-1].content)
            try:
                drafts.append(draft := self.calculator.draft(customer, period, before, record.scheduled))
            except PricingError as error:
                outcome.faults.append(f"{_waits(customer, period)}: {error}")
                return None
            if draft.unpriced:
                overdue = has_later or self.today > period.end + _ONE_PERIOD
                if not (_lack_supply(match.bills) if match.bills else overdue):
                    outcome.faults.append(f"{_waits(customer, period)}: {draft.unpriced}")
                    return None
                outcome.faults.append(
                    f"{_waits(customer, period)} for supply, though delivery is billed: {draft.unpriced}"
                )
        return drafts


class _RunningBank:
    """The banked kWh as they should stand before each period, and whether the issued bills had them so."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._customer_until = date.min
        self._issued: Bank = []
        self._begun = False  # the opening balance waits for the customer's first bill under net billing
        self.kwh: Bank = []
        self.moved: str | None = None  # by reads, or by facts

    def turn_to(self, day: date) -> None:
        """A new customer has none of the last one's kWh (Terms and Conditions 3-K)."""
        if day >= self._customer_until:
            since, self._customer_until = self._record.customer.facts.customer_span(day)
            opening = self._record.opening_bank
            self.kwh = self._issued = [each for each in opening if since < each[0] <= self._customer_until]
            self._begun, self.moved = False, None

    def keep(self, bills: list[Bill]) -> None:
        if bills:
            self.kwh = self._issued = self._after(from_json(bills[-1].content))
            self.moved = None

    def replace(self, bills: list[Bill], drafts: list[Draft], how: str) -> None:
        if bills:
            self._issued = self._after(from_json(bills[-1].content))
        if drafts:
            self.kwh = self._after(drafts[-1].content)
            self._customer_until = self._record.customer.facts.customer_span(drafts[-1].start)[1]
        self.moved = how if self.kwh != self._issued else None

    def _after(self, content: BillContent) -> Bank:
        self._begun = self._begun or content.net_billing is not None
        return _bank_after(content) if self._begun else self.kwh


def _waits(customer: Customer, period: BillingPeriod) -> str:
    return f"account {customer.number} waits unbilled from {period.start} to {period.end}"


def _bank_after(content: BillContent) -> Bank:
    return content.net_billing.bank if content.net_billing else []


def _lack_supply(bills: list[Bill]) -> bool:
    return any(from_json(bill.content).lacks_supply for bill in bills)


def _must_go(match: Match, forced: Collection[int]) -> bool:
    """A bill shows its reads, so it is issued again when they change, even if its amounts do not."""
    if not match.bills or any(bill.id in forced for bill in match.bills):
        return True
    ids = {bill.id for bill in match.bills}
    return any(read.bill_id not in ids for period in match.periods for read in period.reads)


def _differs(customer: Customer, bills: list[Bill], drafts: list[Draft]) -> bool:
    issued = [from_json(bill.content) for bill in bills]
    if [_figures(content) for content in issued] != [_figures(draft.content) for draft in drafts]:
        return True
    return any(
        _is_for_another(customer, content.name, draft) for content, draft in zip(issued, drafts, strict=True)
    )


def _is_for_another(customer: Customer, name: str, draft: Draft) -> bool:
    """Whether a bill went to someone who, as is now known, did not have the account on those days."""
    facts = customer.facts
    if not facts.newcomers or same_name(name, draft.content.name):
        return False
    since, until = facts.customer_span(draft.start)
    others = [facts.on(since - DAY), *(state for state in facts.states if state.start >= until)]
    return any(same_name(name, state.account.name) for state in others[since not in facts.newcomers :])


def _figures(content: BillContent) -> object:
    """Each owner's charges, tax, kWh and days of supply, and the bank. Providers share standard offer by its days."""
    owners = {
        share.owner: (
            share.charges,
            share.tax,
            sum(service.quantities["kwh"] for service in share.services),
            None if share.owner == UTILITY else _days(share),
        )
        for share in content.shares
        if share.services
    }
    return owners, _bank_after(content), content.lacks_supply


def _days(share: Share) -> set[int]:
    return {day for each in share.services for day in range(each.start.toordinal(), each.end.toordinal())}


def _usage_charges(content: BillContent) -> Decimal:
    return sum((share.charges + share.tax for share in content.shares), ZERO)
