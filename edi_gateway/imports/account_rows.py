"""From one account's rows in a file to the statements that they make."""

import json
from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from edi_gateway.feeds.feed import RowError
from edi_gateway.feeds.table import Row
from edi_gateway.imports.account_columns import SUPPLY_COLUMNS
from edi_gateway.market.accounts.facts import State
from edi_gateway.market.accounts.names import same_name
from edi_gateway.market.accounts.statements import ACCOUNT_BLANKS, SERVICE_BLANKS, Statement
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.pricing import SERVICE_COLUMNS

_SHARED = (*ACCOUNT_BLANKS, "district", "status", "new_customer", *SUPPLY_COLUMNS)
_USUAL_TERMS = {("dwelling_units", "1"), ("power_factor_adjustment", "no")}


class Columns:
    """The dated columns that a file has. One that it lacks keeps its stored values; a blank cell is the default."""

    def __init__(self, present: frozenset[str]) -> None:
        self.account = {name: blank for name, blank in ACCOUNT_BLANKS.items() if name in present}
        self.service = {name: blank for name, blank in SERVICE_BLANKS.items() if name in present}
        self.terms = [name for name in SERVICE_COLUMNS if name in present]

    def of_service(self, row: Row) -> dict[str, Any]:
        values = row.values
        terms = {name: _as_text(name, values.get(name)) for name in self.terms}
        return {name: values.get(name, blank) for name, blank in self.service.items()} | {"terms": terms}


def statements_in(rows: list[Row], columns: Columns, today: date) -> list[Statement]:
    """In order of date.

    If a meter stands under two dates, the file tells the account's history, and each date's rows are its whole
    list of meters. Otherwise all the rows together are that list, and each date is that of its own service.
    """
    by_date: defaultdict[date | None, list[Row]] = defaultdict(list)
    for row in rows:
        by_date[row.values.get("effective")].append(row)
    dates = sorted(by_date, key=lambda day: (day or today, day is None))
    meters = {row.values["meter"] for row in rows}
    if len(dates) == 1 or len(meters) < len(rows):
        return [_statement(by_date[day], by_date[day], columns, day, today) for day in dates]
    # What the rows say of the account itself holds from the latest date given: an older one is a service's own.
    latest = max(day for day in dates if day)
    statements = [
        _statement(by_date[day], rows if day == latest else [], columns, day, today) for day in dates
    ]
    return [replace(each, also=sorted(meters - each.services.keys())) for each in statements]


def shared_values(rows: list[Row]) -> dict[str, Any]:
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


def changes_only(statement: Statement, state: State) -> Statement:
    """A row with no date says only what differs from today, so that it never overrides a dated row to come."""
    account = {
        name: value for name, value in statement.account.items() if value != getattr(state.account, name)
    }
    if statement.new_customer or not same_name(account.get("name", state.account.name), state.account.name):
        account = statement.account  # a new customer inherits nothing, so all that is said of it counts
    present = {service.meter: service for service in state.services}
    listed = statement.services.keys() | (present.keys() & set(statement.also or ()))
    if listed != present.keys():
        return replace(statement, account=account)
    services = {}
    for meter, columns in statement.services.items():
        service = present[meter]
        differing = {
            name: v for name, v in columns.items() if name != "terms" and v != getattr(service, name)
        }
        if columns["terms"]:
            stored = json.loads(service.terms)
            if terms := {name: text for name, text in columns["terms"].items() if text != stored.get(name)}:
                differing["terms"] = terms
        if differing:
            services[meter] = differing
    return replace(statement, account=account, services=services, also=None)


def _statement(
    services: list[Row], of_account: list[Row], columns: Columns, day: date | None, today: date
) -> Statement:
    shared = shared_values(of_account) if of_account else {}
    return Statement(
        effective=day or today,
        dated=day is not None,
        account={name: shared.get(name, blank) for name, blank in columns.account.items()} if shared else {},
        services={row.values["meter"]: columns.of_service(row) for row in services},
        also=[],
        status=shared.get("status"),
        new_customer=shared.get("new_customer"),
    )


def _as_text(name: str, value: bool | Decimal | date | str | None) -> str | None:
    if value is None:
        return None
    if isinstance(value, bool):
        text = "yes" if value else "no"
    else:
        text = f"{tidy(value):f}" if isinstance(value, Decimal) else str(value)
    return None if (name, text) in _USUAL_TERMS else text
