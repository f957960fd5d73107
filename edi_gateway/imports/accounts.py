"""The `accounts` feed. An account's rows are its whole list of services.

A column that the file lacks keeps its stored values; a blank cell is the default. Suppliers are told of
what changed (814-3).
"""

import json
import re
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Any

from sqlmodel import col

from edi_gateway.feeds.feed import Counts, Feed, RowError, batches
from edi_gateway.feeds.table import Row, Table
from edi_gateway.home.work import Work
from edi_gateway.imports.account_columns import ACCOUNT_BLANKS, COLUMNS, SERVICE_BLANKS, SUPPLY_COLUMNS
from edi_gateway.imports.first_supply import first_timeline
from edi_gateway.market.accounts.customers import (
    Customer,
    load_customers,
    lost_zeros,
    save_customers,
    save_timelines,
    service_terms,
    with_zeros_restored,
)
from edi_gateway.market.accounts.cycles import cycle_code
from edi_gateway.market.accounts.tables import Account, Service
from edi_gateway.market.accounts.timeline import Timeline
from edi_gateway.market.enrollment.notices import tell_of_changes
from edi_gateway.market.enrollment.pending_orders import orders_for
from edi_gateway.market.enrollment.service_status import start_service, stop_service
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.pricing import SERVICE_COLUMNS, PricingError
from transactions.documents import Change

_SHARED = (*ACCOUNT_BLANKS, "status", *SUPPLY_COLUMNS)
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


class _Batch:
    def __init__(self, work: Work, table: Table, numbers: list[str], incomplete: set[str]) -> None:
        self._work, self._table, self._incomplete = work, table, incomplete
        self._known = load_customers(work, numbers)
        self._orders = orders_for(work, self._known)
        self._accounts: dict[bool, list[dict[str, Any]]] = {True: [], False: []}  # by whether they are new
        self._services: dict[bool, list[dict[str, Any]]] = {True: [], False: []}
        self._timelines: list[tuple[str, Timeline]] = []
        self._changes: dict[str, tuple[set[Change], str | None]] = {}

    def take(self, number: str, rows: list[Row]) -> int:
        """Take one account's rows, and say how many of them changed something."""
        old, shared = self._known.get(number), _shared_values(rows)
        present = self._table.present
        account = {"number": number} | {
            name: getattr(old.account, name) if old and name not in present else shared.get(name, blank)
            for name, blank in ACCOUNT_BLANKS.items()
        }
        services = self._services_of(number, old, rows)
        if old is None:
            codes = {
                service["line"]: row.values.get("bill_code")
                for service, row in zip(services, rows, strict=True)
            }
            self._timelines.append((number, first_timeline(self._work, shared, codes)))
            self._accounts[True].append(account)
            self._services[True] += services
            return len(rows)
        return self._update(old, account, services, rows, shared.get("status"))

    def save(self) -> None:
        work = self._work
        work.add_all(Account, self._accounts[True])
        work.update_all(Account, self._accounts[False])
        work.add_all(Service, self._services[True])
        work.update_all(Service, self._services[False])
        save_timelines(work, self._timelines)
        customers = load_customers(work, self._changes)
        for number, (changes, status) in self._changes.items():
            customer, order = customers[number], self._orders.get(number)
            upgraded = order is not None and order.kind == "upgrade" and bool(changes & {"meter", "rate"})
            if status == "inactive":
                stop_service(work, customer, work.today, "closed", has_read=False)
            elif status == "active" or upgraded:
                start_service(work, customer, work.today, order)
            if changes and not (order and order.status == "held" and (status == "active" or upgraded)):
                tell_of_changes(work, customer, tuple(sorted(changes)))
        save_customers(work, customers.values())
        work.flush()

    def _services_of(self, number: str, old: Customer | None, rows: list[Row]) -> list[dict[str, Any]]:
        """A new meter takes over the line of one that the rows no longer list."""
        meters = old.meters if old else {}
        listed = {row.values["meter"] for row in rows}
        gone = (
            [s for s in old.services if s.meter not in listed]
            if old and number not in self._incomplete
            else []
        )
        last_line = max((service.line for service in meters.values()), default=0)
        present, services = self._table.present, []
        for row in rows:
            before = meters.get(row.values["meter"])
            if before is None or before.removed:
                same_rate = [service for service in gone if service.rate == row.values["rate"]]
                replaced = next(iter(same_rate or gone), None)
                before = replaced or before
                if replaced:
                    gone.remove(replaced)
                line = replaced.line if replaced else (last_line := last_line + 1)
            else:
                line = before.line
            service = {"account": number, "meter": row.values["meter"], "line": line, "removed": None}
            service["terms"] = _terms(row, before.terms if before else "{}", present)
            for name, blank in SERVICE_BLANKS.items():
                service[name] = (
                    getattr(before, name) if before and name not in present else row.values.get(name, blank)
                )
            services.append(service)
        return services

    def _update(
        self,
        old: Customer,
        account: dict[str, Any],
        services: list[dict[str, Any]],
        rows: list[Row],
        status: str | None,
    ) -> int:
        number, today = old.number, self._work.today
        differing = [name for name in ACCOUNT_BLANKS if account[name] != getattr(old.account, name)]
        if "district" in differing:
            raise RowError(
                "district", f"account {number} is in {old.account.district}, and a premises cannot move"
            )
        if len(services) > len(old.services) and number in self._incomplete:
            raise RowError(
                "meter", f"another row of account {number} was refused, so this meter may replace that one"
            )
        changes: set[Change] = {_TOLD[name] for name in differing if name in _TOLD}
        changed_rows = 0
        for service in services:
            before = old.meters.get(service["meter"])
            if before is None or any(getattr(before, name) != value for name, value in service.items()):
                self._services[before is None].append(service)
                changed_rows += 1
            if before is None or before.removed:
                changes.add("meter")
            if any(each.line == service["line"] and each.rate != service["rate"] for each in old.services):
                changes.add("rate")
        listed = {service["meter"] for service in services}
        for gone in old.services if number not in self._incomplete else ():
            if gone.meter not in listed:
                kept = {name: getattr(gone, name) for name in services[0]}
                self._services[False].append(kept | {"removed": today})
                changes.add("meter")
        if status and (status == "active") == old.timeline.on(today).in_service:
            status = None
        if differing:
            self._accounts[False].append(account)
        if changes or status:
            self._changes[number] = (changes, status)
        self._warn_of_supplier(old, rows[0])
        return len(rows) if differing or status or (changes and not changed_rows) else changed_rows

    def _warn_of_supplier(self, old: Customer, row: Row) -> None:
        named = row.values.get("supplier", "").lower()
        if named in self._work.partners and all(event.supplier != named for event in old.timeline.events):
            self._table.warn(
                row, "supplier", f"account {old.number} is loaded already; only an 814 can give it to {named}"
            )


def _load(work: Work, table: Table) -> Counts:
    incomplete: set[str] = set()  # accounts with a refused row: what is not listed may still be there
    table.on_refused = lambda values: incomplete.add(values.get("account", ""))
    by_account, unchanged = _read(table)
    loaded, done = 0, 0
    padded = _stripped_of_zeros(work, by_account.keys())
    for numbers in batches(list(by_account), 5000):
        batch = _Batch(work, table, numbers, incomplete)
        for number in numbers:
            rows = by_account.pop(number)
            try:
                if number in padded:
                    raise RowError("account", lost_zeros(number, padded[number]))
                changed = batch.take(number, rows)
            except RowError as error:
                for row in rows:
                    table.refuse(row, error.column, error.cause)
            else:
                loaded, unchanged = loaded + changed, unchanged + len(rows) - changed
        batch.save()
        done += len(numbers)
        work.installation.progress("accounts", done, done + len(by_account))
    return Counts(loaded, unchanged)


def _read(table: Table) -> tuple[dict[str, list[Row]], int]:
    """The rows of each account, and how many merely repeat another."""
    by_account: defaultdict[str, list[Row]] = defaultdict(list)
    repeats = 0
    for row in table:
        values = row.values
        values["rate"], values["cycle"] = values["rate"].upper(), cycle_code(values["cycle"])
        if re.fullmatch(r"[0-9]{4}(-[0-9]{4})?", values.get("zip", "")):  # every Maine ZIP code starts with 0
            values["zip"] = f"0{values['zip']}"
        rows = by_account[values["account"]]
        if rows and any(other.values == values for other in rows):
            repeats += 1
        else:
            rows.append(row)
    return dict(by_account), repeats


def _stripped_of_zeros(work: Work, numbers: Collection[str]) -> dict[str, str]:
    if work.first(Account) is None:
        return {}
    return with_zeros_restored(work, set(numbers) - set(work.existing(col(Account.number), numbers)))


def _shared_values(rows: list[Row]) -> dict[str, Any]:
    """What the rows say of the account itself. One may leave blank what another gives."""
    if len(rows) == 1:
        return rows[0].values
    shared: dict[str, Any] = {}
    meters: dict[str, int] = {}
    for row in rows:
        if (first := meters.setdefault(row.values["meter"], row.number)) != row.number:
            raise RowError(
                "meter", f"rows {first} and {row.number} give meter {row.values['meter']} differently"
            )
        for name in _SHARED:
            if name in row.values and shared.setdefault(name, row.values[name]) != row.values[name]:
                raise RowError(
                    name,
                    f"the rows of account {row.values['account']} give both {shared[name]} and {row.values[name]}",
                )
    return shared


def _terms(row: Row, stored: str, present: frozenset[str]) -> str:
    if present.isdisjoint(SERVICE_COLUMNS):
        return stored
    kept = {name: text for name, text in json.loads(stored).items() if name not in present}
    given = {name: _as_text(row.values[name]) for name in SERVICE_COLUMNS if name in row.values}
    usual = {("voltage", "secondary"), ("dwelling_units", "1"), ("power_factor_adjustment", "no")}
    terms = json.dumps(dict(sorted((kept | given).items() - usual)))
    try:
        service_terms(terms)
    except PricingError as error:
        raise RowError(error.field, str(error)) from None
    return terms


def _as_text(value: bool | Decimal | date | str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{tidy(value):f}" if isinstance(value, Decimal) else str(value)


ACCOUNTS = Feed("Customers' accounts, a row for each service.", COLUMNS, _load)
