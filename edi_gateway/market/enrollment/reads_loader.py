"""Taking in meter reads. A final read ends service, which is why this stands with enrollment."""

import json
from collections import Counter
from collections.abc import Sequence
from datetime import date
from operator import attrgetter, itemgetter
from typing import Any

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.quick import Quick
from edi_gateway.feeds.feed import RowError
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import (
    Customer,
    load_customers,
    no_such_account,
    save_customers,
    service_terms,
)
from edi_gateway.market.accounts.tables import Service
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
_END = attrgetter("end")


class _Meter(Quick):
    account: str
    meter: str


class Loader:
    """Takes some rows of reads, checking each against the reads that its account has."""

    def __init__(self, work: Work, rows: Sequence[dict[str, Any]]) -> None:
        self._work, self._accounts = work, Counter(map(itemgetter("account"), rows))
        since = min(map(itemgetter("start"), rows))
        self._reads = work.grouped(Read, col(Read.account), self._accounts, Read.end >= since, NOT_WITHDRAWN)
        self._plain = self._needing_no_facts(rows)
        self._customers = load_customers(work, [each for each in self._accounts if each not in self._plain])
        self._new: list[Read] = []
        self._changed: dict[int, Read] = {}
        self._loose_ends: set[tuple[str, date]] = set()  # where a new read does not simply follow the last

    def _needing_no_facts(self, rows: Sequence[dict[str, Any]]) -> set[str]:
        """The accounts whose one row is a regular read of their one meter, after all its others. Most are such."""
        meters: dict[str, str | None] = {}
        for each in self._work.among_as(_Meter, col(Service.account), self._accounts):
            meters[each.account] = None if each.account in meters else each.meter
        return {
            number
            for row in rows
            if self._accounts[number := row["account"]] == 1
            and meters.get(number) == row["meter"]
            and row.get("reason", "regular") == "regular"
            and row.get("kwh")
            and not row.get("generated_kwh")
            and (number not in self._reads or max(map(_END, self._reads[number])) <= row["start"])
        }

    def take(self, values: dict[str, Any]) -> Placed | None:
        """One of the rows that it was made for. None if it is a read that we have."""
        number = values["account"]
        known = on_line = self._reads[number]
        if number in self._plain:
            placed: Placed | None = Placed([read := _read_of(self._work, values, _usage_in(values))], [])
        elif customer := self._customers.get(number):
            read = parse_read(self._work, customer, values)
            on_line = of_same_service(customer, read, known)
            placed = place_among(customer, read, on_line)
        else:
            raise RowError("account", no_such_account(self._work, number))
        if placed is None:
            return None
        if read.status != "history" and not (on_line and max(map(_END, on_line)) == read.start):
            self._loose_ends |= {(read.account, read.start), (read.account, read.end)}
        known += placed.new
        self._new += placed.new
        for each in placed.changed:
            if each.id:
                self._changed[each.id] = each
        return placed

    def save(self) -> list[Gap]:
        """Give the gaps beside the new reads, which are flagged."""
        work = self._work
        for read in sorted(filter(stops_service, self._new), key=lambda read: read.end):
            unsaved = [each for each in self._reads[read.account] if each.id is None]
            follow_read(work, self._customers[read.account], read, unsaved)
        work.update_records(Read, _CHANGEABLE, list(self._changed.values()))
        work.add_records(Read, COLUMNS, self._new)
        save_customers(work, self._customers.values())
        return watch_gaps(work, self._accounts, self._loose_ends)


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
    """A row, checked against its account's facts. Lights that have no kWh are given the tariff's."""
    number, meter = customer.number, values["meter"]
    if meter not in customer.meters:
        known = ", ".join(each.meter for each in customer.services)
        raise RowError(
            "meter", f"account {number} has no meter {meter} (it has {known}); import accounts first"
        )
    if values.get("generated_kwh") and not customer.facts.has_net_billing(values["start"], values["end"]):
        raise RowError(
            "generated_kwh", f"account {number} is not on net billing; say so in the accounts feed"
        )
    given = usage = _usage_in(values)
    if not values.get("kwh"):
        service = customer.facts.service(meter, usage.end - DAY)
        rate, terms = values.get("rate", "").upper() or service.rate, service_terms(service.terms)
        try:
            usage = work.installation.tariffs.deemed_usage(customer.account.district, rate, usage, terms)
        except PricingError as error:
            raise RowError(error.field, str(error)) from None
    read = _read_of(work, values, usage)
    read.deemed = usage is not given or None
    return read


def _usage_in(values: dict[str, Any]) -> Usage:
    quantities = {name: values[name] for name in filter(values.__contains__, QUANTITIES)}
    usage = Usage(values["start"], values["end"], quantities)
    try:
        check_usage(usage)
    except PricingError as error:
        raise RowError(error.field, str(error)) from None
    return usage


def _read_of(work: Work, values: dict[str, Any], usage: Usage) -> Read:
    if "kwh" not in usage.quantities:
        raise RowError("kwh", "it is blank; a missing read is never taken for zero")
    reason = values.get("reason", "regular")
    read = record(
        Read,
        account=values["account"],
        meter=values["meter"],
        start=usage.start,
        end=usage.end,
        kwh=round(usage.quantities["kwh"], 3),
        generated_kwh=values.get("generated_kwh"),
        estimated=values.get("estimated", False),
        reason=reason,
        status=first_status(reason),
        fed_rate=values["rate"].upper() if "rate" in values else None,
        loaded_at=work.now,
        load_id=work.load,
    )
    if len(usage.quantities) > 1:
        others = {name: value for name, value in usage.quantities.items() if name != "kwh"}
        read.others = json.dumps({name: f"{tidy(value):f}" for name, value in others.items()})
        read.max_kw = max((others[name] for name in _DEMANDS if name in others), default=None)
    return read
