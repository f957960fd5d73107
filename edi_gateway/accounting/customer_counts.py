"""Customers and load by supplier, district and class, for each month."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.dates import add_months, month_span
from edi_gateway.basics.errors import InputError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.settlement import OPERATORS
from edi_gateway.home.work import Work
from edi_gateway.market.settlement.periods import MONTHLY, Period
from edi_gateway.market.settlement.services import SettledService, services_of
from edi_gateway.market.usage.hours import DAY

MOST_MONTHS = 24
_CLASSES = ("residential", "small", "medium", "large", "no-tariff")


@dataclass(frozen=True)
class CustomerCount:
    month: str
    district: str
    customer_class: str  # residential, or else its rate's standard-offer class
    partner: str
    customers: int  # accounts in service on the month's last day, or today
    kwh: Decimal  # net usage at the meter, of the days that have been read
    unread_days: int  # days in service, over all services, that no read covers yet


class _Key(NamedTuple):
    month: date
    customer_class: str
    partner: str


@dataclass(slots=True)
class _Tally:
    accounts: set[str] = field(default_factory=set)  # of the batch in hand
    customers: int = 0
    kwh: Decimal = Decimal(0)
    unread_days: int = 0


def count_customers(gateway: Gateway, month: str, through: str | None = None) -> list[CustomerCount]:
    """Months are written as 2022-04. One that is not over is counted through today."""
    first, last = month_span(month)[0], month_span(through or month)[0]
    if not first <= last < add_months(first, MOST_MONTHS):
        cause = f"the last month must be from {first:%Y-%m} to {add_months(first, MOST_MONTHS - 1):%Y-%m}"
        raise InputError(cause, field="through")
    with gateway.read() as work:
        if last > work.today:
            raise InputError(f"{last:%Y-%m} has not begun", field="through" if through else "month")
        end = min(add_months(last, 1), work.today + DAY)
        rows = [row for district in OPERATORS for row in _count(work, Period(district, MONTHLY, first, end))]
    return sorted(rows, key=lambda r: (r.month, r.district, _CLASSES.index(r.customer_class), r.partner))


def _count(work: Work, period: Period) -> Iterable[CustomerCount]:
    starts = [start for n in range(MOST_MONTHS) if (start := add_months(period.start, n)) < period.end]
    months = list(zip(starts, [*starts[1:], period.end], strict=True))
    tallies: defaultdict[_Key, _Tally] = defaultdict(_Tally)
    classes: dict[str, str] = {}
    for services in services_of(work, period):
        for service in services:
            for stretch in service.stretches:
                if (rate := stretch.service.rate) not in classes:
                    classes[rate] = _class_of(work, period.district, rate)
                for first, until in months:
                    start, end = max(first, stretch.start), min(until, stretch.end)
                    if start < end:
                        tally = tallies[_Key(first, classes[rate], stretch.partner)]
                        _add_usage(tally, service, start, end)
                        if end == until:
                            tally.accounts.add(service.account)
        for tally in tallies.values():
            tally.customers += len(tally.accounts)
            tally.accounts.clear()
    return (
        CustomerCount(
            f"{month:%Y-%m}", period.district, name, partner, t.customers, round(t.kwh, 3), t.unread_days
        )
        for (month, name, partner), t in tallies.items()
    )


def _class_of(work: Work, district: str, code: str) -> str:
    rate = work.installation.tariffs.describe(district, code)
    return "no-tariff" if rate is None else "residential" if rate.residential else rate.customer_class


def _add_usage(tally: _Tally, service: SettledService, start: date, end: date) -> None:
    """Each supplier's share of a read, as billing divides it, is spread evenly over its days."""
    tally.unread_days += (end - start).days
    for period in service.periods:
        for share in service.shares(period) if period.start < end and start < period.end else ():
            if (common := (min(end, share.end) - max(start, share.start)).days) > 0:
                tally.kwh += share.kwh * common / (share.end - share.start).days
                tally.unread_days -= common
