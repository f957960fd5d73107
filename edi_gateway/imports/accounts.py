"""The `accounts` feed. An account's rows are its whole list of services, from `effective` or else from today."""

import json
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from typing import Any

from sqlalchemy import select

from edi_gateway.feeds.feed import Counts, Feed, RowError, batches
from edi_gateway.feeds.table import Row, Table
from edi_gateway.home.work import Work
from edi_gateway.imports.account_columns import COLUMNS
from edi_gateway.imports.account_rows import Columns, changes_only, shared_values, statements_in
from edi_gateway.imports.accounts_undo import append_events, clear_accounts, undo_accounts
from edi_gateway.imports.first_supply import first_timeline
from edi_gateway.imports.identifiers import check_meters, respelled_summaries
from edi_gateway.market.accounts.customers import (
    Customer,
    load_customers,
    load_timelines,
    lost_zeros,
    save_customers,
    save_timelines,
    service_terms,
    with_zeros_restored,
)
from edi_gateway.market.accounts.cycles import cycle_code
from edi_gateway.market.accounts.milestones import FIRST_LOAD, set_milestone
from edi_gateway.market.accounts.statements import ACCOUNT_BLANKS, SERVICE_BLANKS, Statement
from edi_gateway.market.accounts.supply_log import log_supply
from edi_gateway.market.accounts.tables import Account, Milestone, Service
from edi_gateway.market.accounts.timeline import Timeline
from edi_gateway.market.enrollment.account_changes import AccountChanges
from edi_gateway.market.enrollment.rules import too_far
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.pricing import PricingError
from edi_gateway.store.transaction import record
from stored import col


class _Batch:
    def __init__(self, work: Work, table: Table, numbers: list[str], incomplete: set[str]) -> None:
        self._work, self._table, self._incomplete = work, table, incomplete
        self._columns = Columns(table.present)
        self._first_loaded = _after_first_day(work)
        known = load_customers(work, numbers)
        self._anew = {number for number, customer in known.items() if customer.account.withdrawn}
        self._known = {number: customer for number, customer in known.items() if number not in self._anew}
        self._changes = AccountChanges(work, self._known)
        self._accounts: list[dict[str, Any]] = []
        self._services: list[dict[str, Any]] = []
        self._timelines: list[tuple[str, Timeline]] = []
        self._dated: list[Customer] = []
        self._statuses: list[dict[str, Any]] = []
        self._meters: list[Row] = []  # those new to their accounts

    def take(self, number: str, rows: list[Row]) -> bool:
        """Take one account's rows, and say whether they changed something."""
        for row in rows:
            if too_far(row.values.get("effective"), self._work.today):
                raise RowError("effective", f"{row.values['effective']} is over a year away")
        statements = statements_in(rows, self._columns, self._work.today)
        for statement in statements if "voltage" in self._table.present else ():
            self._drop_usual_voltage(statement, rows[0].values["district"])
        if (customer := self._known.get(number)) is None:
            self._add(number, rows, statements)
            return True
        return self._update(customer, rows, statements)

    def save(self) -> None:
        work = self._work
        anew = [
            account | {"withdrawn": None} for account in self._accounts if account["number"] in self._anew
        ]
        standing_events = clear_accounts(work, [str(account["number"]) for account in anew])
        work.update_all(Account, anew)
        work.add_all(Account, [account for account in self._accounts if account["number"] not in self._anew])
        work.add_all(Service, self._services)
        work.update_all(Account, self._statuses)
        save_timelines(work, self._timelines)
        save_customers(work, self._dated)
        self._changes.save()
        append_events(work, standing_events)
        log_supply(work, load_timelines(work, [str(account["number"]) for account in anew]))
        self._warn_of_shared_meters()
        work.flush()

    def _add(self, number: str, rows: list[Row], statements: list[Statement]) -> None:
        first, last = statements[0], statements[-1]
        first.account = next(each.account for each in statements if each.account)
        shared = shared_values(_opening_rows(rows, first))
        account = ACCOUNT_BLANKS | first.account | {"number": number, "district": shared["district"]}
        account |= {"first_loaded": self._first_loaded, "fed_status": None if last.dated else last.status}
        account["load_id"] = self._work.load
        codes = {row.values["meter"]: row.values.get("bill_code") for row in rows}
        if len(statements) == 1 and not first.dated:  # the usual case, which needs no statement
            services: list[dict[str, Any]] = [
                SERVICE_BLANKS | columns | {"account": number, "meter": meter, "line": line}
                for line, (meter, columns) in enumerate(first.services.items(), 1)
            ]
            for service in services:
                service["terms"] = _checked(
                    json.dumps(_given(service["terms"])) if service["terms"] else "{}"
                )
            by_line = {service["line"]: codes[service["meter"]] for service in services}
            self._timelines.append((number, first_timeline(self._work, shared, by_line)))
            self._services += services
        else:
            customer = Customer(record(Account, **account), [], Timeline(), [], self._work.today)
            stints = customer.facts_with(*statements).stints
            for stint in stints:
                _checked(stint.service.terms)
            by_line = {s.service.line: code for s in stints if (code := codes[s.service.meter])}
            customer.timeline = first_timeline(self._work, shared, by_line)
            customer.state(first, self._work)
            self._dated.append(customer)
            for statement in statements[1:]:
                self._changes.add(customer, statement, rows[0], self._table, tell=False)
        self._accounts.append(account)
        self._meters += rows

    def _update(self, customer: Customer, rows: list[Row], statements: list[Statement]) -> bool:
        number, today = customer.number, self._work.today
        if any(row.values["district"] != customer.account.district for row in rows):
            raise RowError(
                "district", f"account {number} is in {customer.account.district}, and a premises cannot move"
            )
        check_meters(customer, rows, self._table)
        if number in self._incomplete:
            statements = [_keeping_all_meters(customer, each) for each in statements]
        self._warn_of_supplier(customer, rows[0])
        if any(each.services and any(c["terms"] for c in each.services.values()) for each in statements):
            for state in customer.facts_with(*statements).states:
                for service in state.services:
                    _checked(service.terms)
        self._meters += [row for row in rows if row.values["meter"] not in customer.meters]
        changed = False
        for statement in statements:
            if not statement.dated and statement.status not in (None, customer.account.fed_status):
                self._statuses.append({"number": number, "fed_status": statement.status})
            if statement.dated:
                statement = self._without_later_status(customer, statement, rows[0])
            else:
                news = changes_only(statement, customer.facts.on(today))
                statement = self._with_suppliers_exemption(customer, statement, news, rows[0])
            changed |= self._changes.add(customer, statement, rows[0], self._table)
        return changed

    def _with_suppliers_exemption(
        self, customer: Customer, whole: Statement, news: Statement, row: Row
    ) -> Statement:
        """A row that only repeats the CIS's last word does not reverse an 814-2. Any other is its new word."""
        facts, column = customer.facts, "tax_exempt_percent"
        if column not in whole.account or (last := facts.overruled_exemption(whole.effective)) is None:
            return news
        standing = facts.on(whole.effective).account.tax_exempt_percent
        if whole.account[column] != last or customer.facts_with(news).newcomers != facts.newcomers:
            return replace(news, account=news.account | {column: whole.account[column]})
        if last != standing:
            cause = (
                f"account {customer.number} stays {tidy(standing):f}% exempt, as its supplier said in an 814-2; "
                "to overrule that, give the row an effective date"
            )
            self._table.warn(row, column, cause)
        return replace(news, account={name: v for name, v in news.account.items() if name != column})

    def _drop_usual_voltage(self, statement: Statement, district: str) -> None:
        """So that a file which spells out its rate's own voltage says the same as one which leaves it blank."""
        for columns in statement.services.values():
            rate = self._work.installation.tariffs.describe(district, columns["rate"])
            if columns["terms"]["voltage"] == "secondary" == (rate.voltage if rate else "secondary"):
                columns["terms"]["voltage"] = None

    def _without_later_status(self, customer: Customer, statement: Statement, row: Row) -> Statement:
        """Today's row, backdated into a former customer's time, says nothing of that customer."""
        day, name = statement.effective, statement.account.get("name")
        until = customer.facts.customer_span(day)[1]
        if not name or until == date.max or customer.facts_with(statement).on(day).account.name == name:
            return statement
        self._table.warn(
            row,
            "name",
            f"{name} has had account {customer.number} only since {until}, so only this row's services hold "
            f"from {day}; if the customer came on that day, add new_customer",
        )
        return replace(statement, account={}, status=None) if statement.status == "inactive" else statement

    def _warn_of_supplier(self, old: Customer, row: Row) -> None:
        named = row.values.get("supplier", "").lower()
        if named in self._work.partners and all(event.supplier != named for event in old.timeline.events):
            self._table.warn(
                row, "supplier", f"account {old.number} is loaded already; only an 814 can give it to {named}"
            )

    def _warn_of_shared_meters(self) -> None:
        meter, tariffs = col(Service.meter), self._work.installation.tariffs
        query = select(meter, col(Service.account)).where(col(Service.removed).is_(None))
        on: defaultdict[str, set[str]] = defaultdict(set)
        for name, account in self._work.matching(query, meter, [row.values["meter"] for row in self._meters]):
            on[name].add(account)
        for row in self._meters:
            values = row.values
            if len(accounts := on[values["meter"]]) > 1 and values["account"] in accounts:
                rate = tariffs.describe(values["district"], values["rate"])
                if not (rate and rate.unmetered):
                    other = min(accounts - {values["account"]})
                    cause = (
                        f"meter {values['meter']} is also on account {other}; one read is billed only once"
                    )
                    self._table.warn(row, "meter", cause)


def _after_first_day(work: Work) -> date | None:
    """Today, unless it is the home's first day of loading: the accounts of that day have always been there."""
    if (first := work.get(Milestone, FIRST_LOAD)) is None:
        set_milestone(work, FIRST_LOAD, work.today)
    return work.today if first and first.day < work.today else None


def _opening_rows(rows: list[Row], first: Statement) -> list[Row]:
    """The rows that say how a new account began: all of them, or those of the first date of a history."""
    if len(rows) == len({row.values["meter"] for row in rows}):
        return rows
    return [row for row in rows if row.values.get("effective") == (first.effective if first.dated else None)]


def _keeping_all_meters(customer: Customer, statement: Statement) -> Statement:
    """Another of the account's rows was rejected, so a meter that is not listed may still be there."""
    present = [service.meter for service in customer.facts.on(statement.effective).services]
    if len(statement.services) > len(present):
        raise RowError(
            "meter",
            f"another row of account {customer.number} was rejected, so this meter may replace that one",
        )
    return replace(statement, also=sorted({*present, *(statement.also or ())} - statement.services.keys()))


def _given(terms: dict[str, str | None]) -> dict[str, str]:
    return {name: text for name, text in sorted(terms.items()) if text is not None}


def _checked(terms: str) -> str:
    try:
        service_terms(terms)
    except PricingError as error:
        raise RowError(error.field, str(error)) from None
    return terms


def _load(work: Work, table: Table) -> Counts:
    incomplete: set[str] = set()  # accounts with a refused row: what is not listed may still be there
    table.on_refused = lambda values: incomplete.add(values.get("account", ""))
    by_account, unchanged = _read(table)
    loaded, done = 0, 0
    padded = _stripped_of_zeros(work, by_account.keys())
    given = (row.values.get("summary_account", "") for rows in by_account.values() for row in rows)
    summaries = respelled_summaries(work, set(given))
    for numbers in batches(list(by_account), 5000):
        batch = _Batch(work, table, numbers, incomplete)
        for number in numbers:
            rows = by_account.pop(number)
            try:
                if number in padded:
                    raise RowError("account", lost_zeros(number, padded[number]))
                for row in rows if summaries else ():
                    if cause := summaries.get(row.values.get("summary_account", "")):
                        raise RowError("summary_account", cause)
                changed = len(rows) if batch.take(number, rows) else 0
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


ACCOUNTS = Feed("Customers' accounts, a row for each service.", COLUMNS, _load, undo=undo_accounts)
