"""Taking in meter reads. A final read ends service, which is why this stands with enrollment."""

import json
from collections import defaultdict
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from sqlmodel import col

from edi_gateway.feeds.feed import RowError
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import (
    Customer,
    load_customers,
    no_such_account,
    save_customers,
    service_terms,
)
from edi_gateway.market.enrollment.service_status import Cause, stop_service
from edi_gateway.market.usage.quantities import tidy
from edi_gateway.market.usage.tables import Read
from edi_gateway.pricing import QUANTITIES, PricingError, Usage, check_usage

_LIVE = col(Read.status).in_(("waiting", "held", "billed", "history", "divided"))


_DEMANDS = ("kw", "peak_kw", "shoulder_kw", "offpeak_kw")


@dataclass(slots=True)
class _Read:
    """The columns of `Read` that a row fills. `id` is None until it is stored."""

    account: str
    meter: str
    start: date
    end: date
    kwh: Decimal
    others: str | None
    max_kw: Decimal | None
    generated_kwh: Decimal | None
    estimated: bool
    reason: str
    status: str
    rate: str | None
    id: int | None = None


_NAMES = [field.name for field in fields(_Read)]


_values = attrgetter(*_NAMES)


_figures = attrgetter("meter", "start", "end", "kwh", "others", "generated_kwh", "estimated")


class Loader:
    """Takes the reads of some accounts, checking each against those it has."""

    def __init__(self, work: Work, accounts: set[str], since: date) -> None:
        self._work = work
        self._customers = load_customers(work, accounts)
        self._reads: defaultdict[str, list[_Read]] = defaultdict(list)
        for stored in work.among(Read, col(Read.account), self._customers, Read.end >= since):
            self._reads[stored.account].append(_Read(*_values(stored)))
        self._new: list[_Read] = []
        self._changed: list[_Read] = []

    def take(self, values: dict[str, Any]) -> _Read | None:
        """The read, or None if it is one we have."""
        customer = self._customers.get(values["account"])
        if customer is None:
            raise RowError("account", no_such_account(self._work, values["account"]))
        read = self._parse(customer, values)
        line = customer.meters[read.meter].line
        on_line = [each for each in self._reads[read.account] if customer.meters[each.meter].line == line]
        overlapped = [each for each in on_line if each.start < read.end and read.start < each.end]
        if overlapped and self._has(read, overlapped):
            return None
        self._make_room(read, [each for each in overlapped if each.status != "replaced"])
        exchanged = customer.meters[read.meter].removed is not None  # its last read closes no account
        if read.reason == "disconnect" or (read.reason == "final" and not exchanged):
            cause: Cause = "closed" if read.reason == "final" else "disconnected"
            stop_service(self._work, customer, read.end, cause, has_read=True)
        self._reads[read.account].append(read)
        self._new.append(read)
        return read

    def gaps(self) -> dict[tuple[str, str, date], date]:
        """Flag each new read with unread days before it. Say since when, by account, meter and start."""
        alone = [read for read in self._new if read.status == "waiting" and not self._follows_one(read)]
        earlier = self._work.grouped(Read, col(Read.account), [read.account for read in alone], _LIVE)
        found = {}
        for read in alone:
            customer = self._customers[read.account]
            line = customer.meters[read.meter].line
            both: list[Any] = [*earlier[read.account], *self._reads[read.account]]
            before = [r for r in both if r.end <= read.start and customer.meters[r.meter].line == line]
            last = max((r for r in before if r.status != "replaced"), key=attrgetter("end"), default=None)
            if last and last.status != "history" and customer.timeline.on(last.end).in_service:
                found[read.account, read.meter, read.start] = last.end
                self._flag_gap(read, last.end)
        return found

    def save(self) -> None:
        work = self._work
        work.update_all(Read, [{"id": read.id, "status": read.status} for read in self._changed if read.id])
        rows = [dict(zip(_NAMES[:-1], _values(read), strict=False), loaded_at=work.now) for read in self._new]
        work.add_all(Read, rows)
        work.clear("read-gap", [f"{read.account} {read.start} to {read.end}" for read in self._new], "read")
        save_customers(work, self._customers.values())

    def _parse(self, customer: Customer, values: dict[str, Any]) -> _Read:
        account, meter, reason = customer.account, values["meter"], values.get("reason", "regular")
        if (service := customer.meters.get(meter)) is None:
            known = ", ".join(each.meter for each in customer.services)
            raise RowError(
                "meter",
                f"account {account.number} has no meter {meter} (it has {known}); import accounts first",
            )
        if values.get("generated_kwh") and not account.net_billing:
            raise RowError(
                "generated_kwh",
                f"account {account.number} is not on net billing; say so in the accounts feed",
            )
        rate = values["rate"].upper() if "rate" in values else None
        usage = Usage(
            values["start"], values["end"], {name: values[name] for name in QUANTITIES if name in values}
        )
        try:
            check_usage(usage)
            if not values.get("kwh"):
                terms = service_terms(service.terms)
                usage = self._work.installation.tariffs.deemed_usage(
                    account.district, rate or service.rate, usage, terms
                )
        except PricingError as error:
            raise RowError(error.field, str(error)) from None
        others = dict(usage.quantities)
        if (kwh := others.pop("kwh", None)) is None:
            raise RowError("kwh", "it is blank; a missing read is never taken for zero")
        return _Read(
            account.number,
            meter,
            usage.start,
            usage.end,
            round(kwh, 3),
            json.dumps({name: f"{tidy(value):f}" for name, value in others.items()}) if others else None,
            max((others[name] for name in _DEMANDS if name in others), default=None),
            values.get("generated_kwh"),
            values.get("estimated", False),
            reason,
            {"history": "history", "off-cycle": "held"}.get(reason, "waiting"),
            rate,
        )

    def _has(self, read: _Read, overlapped: list[_Read]) -> bool:
        """Loading a file again changes nothing, even after one of its reads has been corrected."""
        alike = [e for e in overlapped if _figures(e) == _figures(read) and read.rate in (None, e.rate)]
        if read.reason == "correction":  # going back to the figures of the first read is a new correction
            return any(each.status != "replaced" or each.reason == "correction" for each in alike)
        return any(each.reason in (read.reason, "correction") for each in alike)

    def _make_room(self, read: _Read, overlapped: list[_Read]) -> None:
        """A read that overlaps another is refused, unless it corrects it or holds an off-cycle read within it."""
        within = [
            each
            for each in overlapped
            if each.status in ("held", "divided") and each.start == read.start and each.end < read.end
        ]
        others = [each for each in overlapped if each not in within]
        if others and read.reason != "correction":
            first = min(others, key=attrgetter("start"))
            raise RowError(
                "start",
                f"account {read.account} is already read from {first.start} to {first.end} ({tidy(first.kwh):f} kWh), "
                f'and this read is from {read.start} to {read.end}; send it with reason "correction"',
            )
        if not others and read.reason == "correction":
            raise RowError(
                "reason", f"account {read.account} has no read from {read.start} to {read.end} to correct"
            )
        for old in others:
            if len(others) == 1 and old.status in ("history", "held"):
                read.status = old.status
            read.rate = read.rate or old.rate
            old.status = "replaced"
            self._changed.append(old)

    def _follows_one(self, read: _Read) -> bool:
        return any(each.end == read.start and each.status != "replaced" for each in self._reads[read.account])

    def _flag_gap(self, read: _Read, since: date) -> None:
        self._work.flag(
            Trouble(
                "read-gap",
                f"{read.account} {since} to {read.start}",
                f"account {read.account} has no read from {since} to {read.start}; the read after it is billed",
                "Import the missing read, or close this if no usage is missing.",
                account=read.account,
            )
        )
