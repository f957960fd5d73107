"""What follows when the CIS says something new of an account: its status, its supplier's 814-3, and a review."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property

from edi_gateway.basics.clock import maine_date
from edi_gateway.feeds.table import Row, Table
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, save_customers
from edi_gateway.market.accounts.facts import FEED_LAG, Facts, State, first_day
from edi_gateway.market.accounts.milestones import watch_again
from edi_gateway.market.accounts.names import same_name
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.accounts.statements import Statement
from edi_gateway.market.accounts.timeline import OUT_OF_SERVICE, STARTS_SERVICE
from edi_gateway.market.enrollment.final_reads import follow_final_reads
from edi_gateway.market.enrollment.notices import tell_of_changes
from edi_gateway.market.enrollment.pending_orders import orders_for
from edi_gateway.market.enrollment.service_status import change_customer, start_service, stop_service
from edi_gateway.market.enrollment.unusable_codes import flag_unusable_code
from edi_gateway.market.suppliers.prices import PriceBook
from edi_gateway.market.usage.icap_tags import Tags
from transactions.documents import Change

_TOLD: dict[str, Change] = {
    "name": "name",
    "cycle": "cycle",
    "address": "address",
    "city": "address",
    "state": "address",
    "zip": "address",
    "tax_exempt_percent": "tax-exempt",
    "budget_plan": "budget-plan",
    "icap_kw": "capacity-tag",
}
_SETS_STATUS = OUT_OF_SERVICE | STARTS_SERVICE


class AccountChanges:
    """Takes the statements of a batch of accounts, to be saved at once."""

    def __init__(self, work: Work, customers: Mapping[str, Customer]) -> None:
        self._work = work
        self._orders = orders_for(work, customers)
        self._tags = Tags(work, customers)
        self._changed: dict[str, Customer] = {}
        self._review: dict[str, date] = {}

    def add(
        self, customer: Customer, statement: Statement, row: Row, table: Table, *, tell: bool = True
    ) -> bool:
        """Say whether it changed anything. Warnings go to the row that it came from."""
        work, before, day = self._work, customer.facts, statement.effective
        if statement.dated and _is_repeat(before, statement):
            return False
        if not statement.dated:
            self._drop_what_is_old(customer, statement, row, table)
            if not (statement.account or statement.services or statement.status or statement.new_customer):
                return False
        events = len(customer.timeline.events), len(customer.timeline.withdrawn)
        customer.state(statement, work)
        self._changed[customer.number] = customer
        if statement.also is not None and customer.meters:
            follow_final_reads(work, customer, since=day - FEED_LAG)
        told_of = max(day, work.today)
        was, now = before.on(told_of), customer.facts.on(told_of)
        changes = changes_between(was, now)
        if self._tags.kw(was, told_of) != self._tags.kw(
            now, told_of
        ):  # a class's average follows the services
            changes.add("capacity-tag")
        fulfilled = self._set_status(customer, statement, before, changes)
        after = customer.facts
        if tell and changes and not fulfilled:
            if changes & {"meter", "rate"} and (why := flag_unusable_code(work, customer, day, self._prices)):
                table.warn(row, "rate", why)
                changes.add("bill-code")
            tell_of_changes(work, customer, tuple(sorted(changes)), day)
        if since := _first_difference(customer, before, after):
            self._review[customer.number] = min(since, self._review.get(customer.number, since))
        if tell and len(after.newcomers) > len(before.newcomers):
            start = min(set(after.newcomers) - set(before.newcomers))
            cause = f"account {customer.number} has a new customer from {start}, with no debts or credits of the last"
            table.warn(row, "name", cause)
        if undone := _undone_later(before, after, day):
            table.warn(
                row, "effective", f"this holds only until {undone}, from when an earlier load says otherwise"
            )
        moved = events != (len(customer.timeline.events), len(customer.timeline.withdrawn))
        pairs = ((before.on(each), after.on(each)) for each in _days(before, after))
        differs = ((old.account, old.services) != (new.account, new.services) for old, new in pairs)
        return moved or bool(since) or any(differs)

    def save(self) -> None:
        save_customers(self._work, self._changed.values())
        ask_for_review(self._work, self._review)
        if self._review:
            watch_again(self._work, min(self._review.values()))

    @cached_property
    def _prices(self) -> PriceBook:
        return PriceBook.load(self._work)

    def _drop_what_is_old(self, customer: Customer, statement: Statement, row: Row, table: Table) -> None:
        """A nightly file repeats itself, and may be a day or two behind a command, a read or a dated row."""
        work, account = self._work, customer.account
        renamed = not same_name(statement.account.get("name", account.name), account.name)
        in_service = customer.timeline.on(work.today).in_service
        flagged = [each for each in customer.facts.statements if each.new_customer]
        if statement.new_customer and flagged and not renamed:
            statement.new_customer = None
            statement.account = {n: v for n, v in statement.account.items() if v != getattr(account, n)}
        if renamed or statement.new_customer or statement.status is None:
            return
        if (statement.status == "active") == in_service:
            statement.status = None
        elif statement.status == account.fed_status and (set_on := _status_set_lately(work, customer)):
            now = "in service" if in_service else "out of service"
            cause = f"account {customer.number} stays {now}, as was set on {set_on}"
            table.warn(row, "status", cause)
            statement.status = None

    def _set_status(
        self, customer: Customer, statement: Statement, before: Facts, changes: set[Change]
    ) -> bool:
        """Say whether that fulfilled a pending order, whose own 814-3 tells the supplier everything."""
        work, day, order = self._work, statement.effective, self._orders.get(customer.number)
        if statement.status == "inactive":
            stop_service(work, customer, day, "closed", source="feed")
            return False
        newcomer = bool(statement.new_customer) or len(customer.facts.newcomers) > len(before.newcomers)
        if statement.new_customer:
            change_customer(work, customer, day)
        upgraded = order is not None and order.kind == "upgrade" and bool(changes & {"meter", "rate"})
        opens = (statement.status == "active" or newcomer) and not customer.timeline.on(day).in_service
        if not (opens or upgraded):
            return False
        start_service(work, customer, day, self._orders.pop(customer.number, None), source="feed")
        return order is not None and order.status == "held"


def _is_repeat(facts: Facts, statement: Statement) -> bool:
    """Whether the last word on its date already says this."""
    same_day = [each for each in facts.statements if each.dated and each.effective == statement.effective]
    return bool(same_day) and same_day[-1].said() == statement.said()


def _status_set_lately(work: Work, customer: Customer) -> date | None:
    """The day on which the account's status was last set, if that was within the grace days."""
    timeline = customer.timeline
    days = [e.undone_on for e in timeline.withdrawn if e.undone_on and e.cause in _SETS_STATUS]
    events = [e for e in timeline.events if e.cause in _SETS_STATUS and e.start <= work.today]
    last = max(events, key=lambda event: (event.start, event.sequence), default=None)
    if last and last.recorded_at:
        days.append(max(last.start, maine_date(last.recorded_at)))
    if (day := max(days, default=None)) is None:
        return None
    return day if work.today <= work.calendar.after(day, work.settings.accounts.status_grace_days) else None


def changes_between(before: State, after: State) -> set[Change]:
    changes = {
        word for name, word in _TOLD.items() if getattr(before.account, name) != getattr(after.account, name)
    }
    if {service.meter for service in before.services} != {service.meter for service in after.services}:
        changes.add("meter")
    if any((old := before.on_line(service.line)) and old.rate != service.rate for service in after.services):
        changes.add("rate")
    return changes


def _days(before: Facts, after: Facts) -> list[date]:
    return sorted({state.start for state in (*before.states, *after.states)})


def _priced(state: State) -> object:
    """All of a day's facts that a bill's charges depend on."""
    account = state.account
    services = [(service.line, service.meter, service.rate, service.terms) for service in state.services]
    return account.tax_exempt_percent, account.net_billing, account.cycle, services


def _first_difference(customer: Customer, before: Facts, after: Facts) -> date | None:
    days = [day for day in _days(before, after) if _priced(before.on(day)) != _priced(after.on(day))]
    days += set(before.newcomers) ^ set(after.newcomers)
    began = {first_day(customer.account, facts, customer.timeline)[0] for facts in (before, after)}
    return min([*days, *(began if len(began) > 1 else ())], default=None)


def _undone_later(before: Facts, after: Facts, day: date) -> date | None:
    """The day from which a later statement puts back just what this one changed."""
    if _priced(before.on(day)) == _priced(after.on(day)):
        return None
    later = (state for state in after.states if state.start > day)
    return next((state.start for state in later if _priced(state) == _priced(before.on(day))), None)
