"""An account with its facts and supply timeline, loaded and saved many at a time."""

import json
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import Any

from sqlalchemy import select

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.basics.quick import Quick
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.facts import Facts, facts_of, unchanging
from edi_gateway.market.accounts.milestones import watch_again
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.accounts.statements import (
    ACCOUNT_BLANKS,
    SERVICE_BLANKS,
    STORED,
    Statement,
    first_statements,
    statement_of,
)
from edi_gateway.market.accounts.supply_log import log_supply
from edi_gateway.market.accounts.tables import Account, AccountStatement, FormerNumber, Service, SupplyEvent
from edi_gateway.market.accounts.timeline import OUT_OF_SERVICE, Event, Timeline
from edi_gateway.pricing import ServiceTerms
from edi_gateway.store.transaction import record
from stored import col

_STORED = [name for name in Event.__struct_fields__ if name != "withdrawn"]
_stored_values = attrgetter(*_STORED)
_LINE, _REMOVED = attrgetter("line"), attrgetter("removed")
_SEQUENCE = attrgetter("sequence")
_CHANGEABLE = ("sequence", "displaced_by", "source", "undone_on")
_SERVICE_COLUMNS = ("line", *SERVICE_BLANKS, "terms", "removed")


class Customer:
    """An account with its dated facts and its supply timeline. `account` and `services` are today's."""

    def __init__(
        self,
        row: Account,
        meters: Iterable[Service],
        timeline: Timeline,
        statements: list[Statement],
        today: date,
        withdrawn_statements: int = 0,
    ) -> None:
        self.number, self.timeline, self.today = row.number, timeline, today
        self.meters = {service.meter: service for service in meters}  # all it ever had, each as it last stood
        self.unsaved: list[Statement] = []
        self._row, self._statements = row, statements
        self._last = len(statements) + withdrawn_statements

    @cached_property
    def facts(self) -> Facts:
        meters = self.meters.values()
        if self._statements or any(map(_REMOVED, meters)):
            return facts_of(self._row, self._statements or first_statements(self._row, meters), self.timeline)
        return unchanging(self._row, sorted(meters, key=_LINE))

    @property
    def account(self) -> Account:
        return self.facts.on(self.today).account if self._statements else self._row

    @property
    def services(self) -> list[Service]:
        return self.facts.on(self.today).services

    def line_of(self, meter: str, day: date) -> int:
        return self.facts.stint(meter, day).service.line

    def facts_with(self, *statements: Statement) -> Facts:
        """What the facts would be if these were added."""
        known = self._statements or self._first_statements()
        later = (
            replace(each, sequence=self._last + len(known) + at) for at, each in enumerate(statements, 1)
        )
        return facts_of(self._row, [*known, *later], self.timeline)

    def state(self, statement: Statement, work: Work) -> None:
        """Add a statement. With the first one, what the account's rows said until now is kept as well."""
        earlier = [] if self._statements else self._first_statements()
        for each in (
            *earlier,
            replace(statement, loaded_at=work.now, load_id=statement.load_id or work.load),
        ):
            each.sequence = self._last = self._last + 1
            self._statements.append(each)
            self.unsaved.append(each)
        self.reconsider()

    def _first_statements(self) -> list[Statement]:
        return first_statements(self._row, self.meters.values()) if self.meters else []

    def reconsider(self) -> None:
        """Call it when the account has closed or reopened, which can make a change of name a new customer."""
        vars(self).pop("facts", None)

    def latest_rows(self) -> tuple[dict[str, Any], list[dict[str, Any]]] | None:
        """What the `account` and `service` tables should now hold, if they can have changed."""
        if not self._statements:
            return None
        self.reconsider()
        facts = self.facts
        account = {name: getattr(facts.states[-1].account, name) for name in ACCOUNT_BLANKS}
        account |= {"number": self.number, "newcomers": " ".join(map(str, facts.newcomers)) or None}
        coming = (state for state in facts.states if state.start > self.today)
        cycles = {state.account.cycle for state in (facts.on(self.today), *coming)}
        summaries = {state.account.summary_account for state in facts.states}
        account["other_cycles"] = _listed(cycles - {account["cycle"]})
        account["other_summaries"] = _listed(summaries - {account["summary_account"]})
        services = {
            stint.service.meter: {name: getattr(stint.service, name) for name in ("meter", *_SERVICE_COLUMNS)}
            | {"account": self.number, "removed": None if stint.end == date.max else stint.end}
            for stint in facts.stints
        }
        return account, list(services.values())


def _listed(names: Iterable[str | None]) -> str | None:
    given = sorted(filter(None, names))
    return json.dumps(given) if given else None


def accounts_listing(work: Work, column: Any, names: Collection[str]) -> dict[str, list[str]]:
    """By name, the accounts that have it among their `other_cycles` or `other_summaries`."""
    found: dict[str, list[str]] = {}
    for number, listed in work.rows(select(col(Account.number), column).where(column.is_not(None))):
        for name in json.loads(listed):
            if name in names:
                found.setdefault(name, []).append(number)
    return found


@lru_cache(maxsize=4096)
def service_terms(stored: str) -> ServiceTerms:
    return ServiceTerms.from_columns(json.loads(stored))


def timeline_of(rows: Iterable[SupplyEvent]) -> Timeline:
    events = []
    for row in rows:
        events.append(event := Event(*_stored_values(row)))
        event.withdrawn = row.withdrawn_at is not None
    return Timeline(events)


def load_timelines(work: Work, numbers: Collection[str]) -> dict[str, Timeline]:
    events = work.grouped(SupplyEvent, col(SupplyEvent.account), numbers)
    return {number: timeline_of(events[number]) if number in events else Timeline() for number in numbers}


class _Numbered(Quick):
    sequence: int
    account: str
    supplier_account: str | None


def supplier_accounts(work: Work, supplier: str, numbers: Collection[str]) -> dict[str, str]:
    """`Timeline.supplier_account`, for those of many accounts that have one."""
    own = (SupplyEvent.supplier == supplier, col(SupplyEvent.withdrawn_at).is_(None))
    events = work.among_as(_Numbered, col(SupplyEvent.account), numbers, *own)
    return {e.account: e.supplier_account for e in sorted(events, key=_SEQUENCE) if e.supplier_account}


def load_customers(work: Work, numbers: Collection[str]) -> dict[str, Customer]:
    """Those of `numbers` that exist."""
    if not numbers:
        return {}
    accounts = {account.number: account for account in work.among(Account, col(Account.number), numbers)}
    services = work.grouped(Service, col(Service.account), accounts)
    stated = work.grouped(AccountStatement, col(AccountStatement.account), accounts)
    customers = {}
    for number, timeline in load_timelines(work, accounts).items():
        rows = stated.get(number, ())
        live = [statement_of(row) for row in rows if not row.withdrawn_at] if rows else []
        customers[number] = Customer(
            accounts[number], services[number], timeline, live, work.today, len(rows) - len(live)
        )
    return customers


def load_customer(work: Work, number: str) -> Customer:
    if found := load_customers(work, [number]):
        return found[number]
    raise NotFoundError(no_such_account(work, number), field="account")


def no_such_account(work: Work, number: str) -> str:
    """Why a number was not found. One that has lost its zeros is named as such, and never matched by guess."""
    if former := work.get(FormerNumber, number):
        return renumbered(former.number, former.account)
    if padded := with_zeros_restored(work, [number]).get(number):
        return lost_zeros(number, padded)
    return f"there is no account {number}"


def renumbered(former: str, account: str) -> str:
    return f"account {former} has been renumbered, and is now {account}"


def with_zeros_restored(work: Work, numbers: Collection[str]) -> dict[str, str]:
    """For each number, the account that it would be with more leading zeros, if there is one."""
    longer = {"0" * zeros + n: n for n in numbers if n.isdecimal() for zeros in range(1, 7)}
    return {longer[found.number]: found.number for found in work.among(Account, col(Account.number), longer)}


def lost_zeros(number: str, padded: str) -> str:
    return (
        f"there is no account {number}, but there is {padded}: a spreadsheet may have stripped its leading "
        "zeros; format the column as text and write the number in full"
    )


def save_timelines(work: Work, timelines: Iterable[tuple[str, Timeline]]) -> None:
    new, changed = [], []
    unsaved = {number: timeline for number, timeline in timelines if timeline.unsaved}
    for number, timeline in unsaved.items():
        for event in timeline.unsaved.values():
            withdrawn = {"account": number, "withdrawn_at": work.now if event.withdrawn else None}
            if event.sequence > timeline.stored_through:
                made = {"recorded_at": work.now, "load_id": work.load}
                new.append({name: getattr(event, name) for name in _STORED} | withdrawn | made)
            else:
                fee = None if event.withdrawn and not event.displaced_by else event.fee
                changed.append(
                    {name: getattr(event, name) for name in _CHANGEABLE} | withdrawn | {"fee": fee}
                )
        timeline.stored_through = max(timeline.stored_through, *timeline.unsaved, 0)
        timeline.unsaved = {}
    work.add_all(SupplyEvent, new)
    work.update_all(SupplyEvent, changed)
    log_supply(work, unsaved)


def save_customers(work: Work, customers: Iterable[Customer]) -> None:
    """Store what has changed in their timelines and facts, and have any bill that this may reach reviewed."""
    changed = [customer for customer in customers if customer.timeline.unsaved or customer.unsaved]
    since = {
        c.number: min(e.start for e in c.timeline.unsaved.values()) for c in changed if c.timeline.unsaved
    }
    events = (event for customer in changed for event in customer.timeline.unsaved.values())
    opened = [
        e.start for e in events if (e.cause in OUT_OF_SERVICE if e.withdrawn else e.cause == "reconnected")
    ]
    save_timelines(work, ((customer.number, customer.timeline) for customer in changed))
    save_facts(work, changed)
    ask_for_review(work, since)
    if opened:
        watch_again(work, min(opened))


def save_facts(work: Work, customers: Iterable[Customer]) -> None:
    """Store their new statements, and bring their rows up to date."""
    statements, accounts = [], []
    new: list[dict[str, Any]] = []
    known: list[dict[str, Any]] = []
    for customer in customers:
        for each in customer.unsaved:
            stored = {name: getattr(each, name) for name in STORED}
            statements.append(stored | {"account": customer.number, "said": each.said()})
        customer.unsaved = []
        if rows := customer.latest_rows():
            accounts.append(rows[0])
            for service in rows[1]:
                (known if service["meter"] in customer.meters else new).append(service)
            for meter in customer.meters.keys() - {service["meter"] for service in rows[1]}:
                work.delete(
                    Service, Service.account == customer.number, Service.meter == meter
                )  # never there
            customer.meters = {service["meter"]: record(Service, **service) for service in rows[1]}
    work.add_all(AccountStatement, statements)
    work.update_all(Account, accounts)
    work.add_all(Service, new)
    work.update_all(Service, known)
