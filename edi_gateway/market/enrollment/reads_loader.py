"""Taking in meter reads. A final read ends service, which is why this stands with enrollment."""

import json
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from edi_gateway.basics.business_days import DAY
from edi_gateway.feeds.feed import RowError
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import (
    Customer,
    load_customers,
    no_such_account,
    save_customers,
    service_terms,
)
from edi_gateway.market.enrollment.final_reads import follow_final_reads
from edi_gateway.market.enrollment.service_status import stop_service
from edi_gateway.market.usage.gaps import Gap, watch_gaps
from edi_gateway.market.usage.overlaps import Placed, first_status, place
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.tables import NOT_WITHDRAWN, Read
from edi_gateway.pricing import QUANTITIES, PricingError, Usage, check_usage
from edi_gateway.store.transaction import record, table_of
from stored import col

_DEMANDS = ("kw", "peak_kw", "shoulder_kw", "offpeak_kw")
COLUMNS = [column.name for column in table_of(Read).c if column.name != "id"]
_CHANGEABLE = ("id", "status", "corrects", "fed_rate")


class Loader:
    """Takes the reads of some accounts, checking each against those it has."""

    def __init__(self, work: Work, accounts: set[str], since: date) -> None:
        self._work = work
        self._customers = load_customers(work, accounts)
        self._reads = work.grouped(Read, col(Read.account), self._customers, Read.end >= since, NOT_WITHDRAWN)
        self._new: list[Read] = []
        self._changed: dict[int, Read] = {}
        self._loose_ends: set[tuple[str, date]] = set()  # where a new read does not simply follow the last

    def take(self, values: dict[str, Any]) -> Placed | None:
        """None if it is a read that we have."""
        customer = self._customers.get(values["account"])
        if customer is None:
            raise RowError("account", no_such_account(self._work, values["account"]))
        read, known = parse_read(self._work, customer, values), self._reads[customer.number]
        on_line = of_same_service(customer, read, known)
        if (placed := place_among(customer, read, on_line)) is None:
            return None
        if read.status != "history" and max((each.end for each in on_line), default=None) != read.start:
            self._loose_ends |= {(read.account, read.start), (read.account, read.end)}
        known += placed.new
        self._new += placed.new
        self._changed |= {each.id: each for each in placed.changed if each.id}
        return placed

    def save(self) -> list[Gap]:
        """Give the gaps beside the new reads, which are flagged."""
        work = self._work
        for read in sorted(filter(stops_service, self._new), key=lambda read: read.end):
            unsaved = [each for each in self._reads[read.account] if each.id is None]
            follow_read(work, self._customers[read.account], read, unsaved)
        work.update_all(Read, [{n: getattr(read, n) for n in _CHANGEABLE} for read in self._changed.values()])
        work.add_records(Read, COLUMNS, self._new)
        save_customers(work, self._customers.values())
        return watch_gaps(work, self._customers, self._loose_ends)


def of_same_service(customer: Customer, read: Read, reads: list[Read]) -> list[Read]:
    if len(customer.meters) == 1:
        return reads
    line = customer.line_of(read.meter, read.start)
    return [each for each in reads if customer.line_of(each.meter, each.start) == line]


def place_among(customer: Customer, read: Read, reads: list[Read]) -> Placed | None:
    """`reads` are of its own service. None if it is one of them."""
    overlapped = [each for each in reads if each.start < read.end and read.start < each.end]
    if not overlapped and read.reason != "correction":
        return Placed([read], [])
    asked = any(event.actual_read and event.start == read.end for event in customer.timeline.events)
    return place(read, overlapped, at_actual_read=asked)


def stops_service(read: Read) -> bool:
    return read.reason in ("final", "disconnect") and not read.remnant


def follow_read(work: Work, customer: Customer, read: Read, unsaved: Sequence[Read] = ()) -> None:
    if read.reason == "disconnect":
        stop_service(work, customer, read.end, "disconnected", source="read")
    else:
        follow_final_reads(work, customer, read.end, unsaved)


def parse_read(work: Work, customer: Customer, values: dict[str, Any]) -> Read:
    number, meter, reason = customer.number, values["meter"], values.get("reason", "regular")
    if meter not in customer.meters:
        known = ", ".join(each.meter for each in customer.services)
        raise RowError(
            "meter", f"account {number} has no meter {meter} (it has {known}); import accounts first"
        )
    start, end, rate = (
        values["start"],
        values["end"],
        values["rate"].upper() if "rate" in values else None,
    )
    if values.get("generated_kwh") and not customer.facts.has_net_billing(start, end):
        raise RowError(
            "generated_kwh", f"account {number} is not on net billing; say so in the accounts feed"
        )
    given = usage = Usage(start, end, {name: values[name] for name in QUANTITIES if name in values})
    try:
        check_usage(usage)
        if not values.get("kwh"):
            service = customer.facts.service(meter, end - DAY)
            usage = work.installation.tariffs.deemed_usage(
                customer.account.district, rate or service.rate, usage, service_terms(service.terms)
            )
    except PricingError as error:
        raise RowError(error.field, str(error)) from None
    others = dict(usage.quantities)
    kwh: Decimal | None = others.pop("kwh", None)
    if kwh is None:
        raise RowError("kwh", "it is blank; a missing read is never taken for zero")
    return record(
        Read,
        account=number,
        meter=meter,
        start=start,
        end=end,
        kwh=round(kwh, 3),
        others=json.dumps({name: f"{tidy(value):f}" for name, value in others.items()}) if others else None,
        max_kw=max((others[name] for name in _DEMANDS if name in others), default=None) if others else None,
        generated_kwh=values.get("generated_kwh"),
        estimated=values.get("estimated", False),
        reason=reason,
        status=first_status(reason),
        fed_rate=rate,
        deemed=usage is not given or None,
        loaded_at=work.now,
        load_id=work.load,
    )
