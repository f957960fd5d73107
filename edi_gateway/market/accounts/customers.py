"""An account with its services and supply timeline, loaded and saved many at a time."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields
from functools import lru_cache

from sqlmodel import col

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Account, Service, SupplyEvent
from edi_gateway.market.accounts.timeline import Event, Timeline
from edi_gateway.pricing import ServiceTerms

_STORED = [field.name for field in fields(Event) if field.name != "withdrawn"]


@dataclass(slots=True)
class Customer:
    account: Account
    meters: dict[str, Service]  # those since removed as well
    timeline: Timeline

    @property
    def number(self) -> str:
        return self.account.number

    @property
    def services(self) -> list[Service]:
        return sorted((s for s in self.meters.values() if s.removed is None), key=lambda s: s.line)


@lru_cache(maxsize=4096)
def service_terms(stored: str) -> ServiceTerms:
    return ServiceTerms.from_columns(json.loads(stored))


def timeline_of(rows: Iterable[SupplyEvent]) -> Timeline:
    return Timeline(
        Event(
            sequence=row.sequence,
            start=row.start,
            cause=row.cause,
            supplier=row.supplier,
            supplier_account=row.supplier_account,
            billing_option=row.billing_option,
            bill_codes=row.bill_codes,
            leaver=row.leaver,
            actual_read=row.actual_read,
            fee=row.fee,
            reference=row.reference,
            withdrawn=row.withdrawn_at is not None,
            recorded_at=row.recorded_at,
        )
        for row in rows
    )


def load_timelines(work: Work, numbers: Collection[str]) -> dict[str, Timeline]:
    events = work.grouped(SupplyEvent, col(SupplyEvent.account), numbers)
    return {number: timeline_of(events[number]) for number in numbers}


def load_customers(work: Work, numbers: Collection[str]) -> dict[str, Customer]:
    """Those of `numbers` that exist."""
    accounts = {account.number: account for account in work.among(Account, col(Account.number), numbers)}
    services = work.grouped(Service, col(Service.account), accounts)
    return {
        number: Customer(accounts[number], {s.meter: s for s in services[number]}, timeline)
        for number, timeline in load_timelines(work, accounts).items()
    }


def load_customer(work: Work, number: str) -> Customer:
    if found := load_customers(work, [number]):
        return found[number]
    raise NotFoundError(no_such_account(work, number), field="account")


def no_such_account(work: Work, number: str) -> str:
    """Why a number was not found. One that has lost its zeros is named as such, and never matched by guess."""
    if padded := with_zeros_restored(work, [number]).get(number):
        return lost_zeros(number, padded)
    return f"there is no account {number}"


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
    for number, timeline in timelines:
        for event in timeline.unsaved.values():
            withdrawn = {"account": number, "withdrawn_at": work.now if event.withdrawn else None}
            if event.sequence > timeline.stored_through:
                new.append(
                    {name: getattr(event, name) for name in _STORED} | withdrawn | {"recorded_at": work.now}
                )
            else:
                changed.append({"sequence": event.sequence, "fee": None} | withdrawn)
        timeline.stored_through = max(timeline.stored_through, *timeline.unsaved, 0)
        timeline.unsaved = {}
    work.add_all(SupplyEvent, new)
    work.update_all(SupplyEvent, changed)


def save_customers(work: Work, customers: Iterable[Customer]) -> None:
    """Store what has changed in their timelines."""
    save_timelines(work, ((c.number, c.timeline) for c in customers if c.timeline.unsaved))
