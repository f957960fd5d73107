"""Each of an account's facts, with the days on which it held."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.facts import State, first_day
from edi_gateway.market.accounts.statements import ACCOUNT_BLANKS, SERVICE_BLANKS
from edi_gateway.market.accounts.timeline import BEGINNING
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.segments import days_served


@dataclass(frozen=True)
class DatedFact:
    fact: str  # the accounts feed's column
    meter: str | None  # if it is one service's
    value: str
    start: date | None  # None: since before the first load
    end: date | None  # the first day without it; None: it still holds


def dated_facts(customer: Customer) -> list[DatedFact]:
    """By fact, and then by date. A column that is blank is left out."""
    facts = customer.facts
    began = first_day(customer.account, facts, customer.timeline)[0]
    runs: dict[tuple[str, str | None], list[tuple[str, date, date]]] = {}
    for state, end in zip(facts.states, [*(each.start for each in facts.states[1:]), date.max], strict=True):
        for fact, meter, value in _values(state):
            own = runs.setdefault((fact, meter), [])
            continues = own and (own[-1][0], own[-1][2]) == (value, state.start)
            own.append((value, own.pop()[1] if continues else max(state.start, began), end))
    runs["status", None] = [
        ("active", max(start, began), end) for start, end in days_served(customer, BEGINNING, date.max)
    ]
    order = ["name", "status", "meter"]
    return [
        DatedFact(fact, meter, value, None if start == BEGINNING else start, None if end == date.max else end)
        for (fact, meter), own in sorted(runs.items(), key=lambda run: (*order, run[0][0]).index(run[0][0]))
        for value, start, end in own
    ]


def _values(state: State) -> Iterator[tuple[str, str | None, str]]:
    for name, blank in ACCOUNT_BLANKS.items():
        if (value := getattr(state.account, name)) != blank:
            yield name, None, _text(value)
    for service in state.services:
        yield "meter", service.meter, service.meter
        for name, blank in SERVICE_BLANKS.items():
            if (value := getattr(service, name)) != blank:
                yield name, service.meter, _text(value)
        for name, text in json.loads(service.terms).items():
            yield name, service.meter, text


def _text(value: object) -> str:
    return "yes" if value is True else f"{tidy(value):f}" if isinstance(value, Decimal) else str(value)
