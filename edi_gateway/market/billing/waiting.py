"""When a billing period waits for a read that is still to come. Billed alone, a part would bear a month's charges."""

from collections.abc import Sequence
from datetime import date, timedelta
from operator import attrgetter
from typing import NamedTuple

from edi_gateway.basics.business_days import DAY
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.usage.periods import BillingPeriod, next_scheduled
from edi_gateway.market.usage.quantities import kind_of
from edi_gateway.market.usage.tables import Read

_A_MONTH = timedelta(days=34)
_HALF_A_MONTH = timedelta(days=15)
_IS_OPEN = attrgetter("is_open")


class Awaited(NamedTuple):
    day: date  # when the missing read is due
    is_open: bool  # it is the rest of a service's own month, and not another service's


def awaited_until(
    customer: Customer, period: BillingPeriod, reads: Sequence[Read], scheduled: Sequence[date]
) -> Awaited | None:
    if any(map(_IS_OPEN, period.services)):
        return Awaited(_next_read(period, scheduled), is_open=True)
    if len(customer.meters) == 1:
        return None
    due = []
    present = {service.line for service in period.services}
    for service in customer.facts.on(period.end - DAY).services:
        if service.line not in present:
            own = [
                r
                for r in reads
                if r.status != "replaced" and customer.line_of(r.meter, r.start) == service.line
            ]
            last = max(own, key=lambda read: read.end, default=None)
            if last is None:
                due.append(period.end)
            elif kind_of(last) != "final" and 2 * (last.end - period.start) < period.end - period.start:
                due.append(period.end + min(max(last.end - period.start, timedelta()), _HALF_A_MONTH))
    if not due:
        return None
    # The last read of a service that is taken out in mid-month waits for the others' scheduled read.
    removed = all(
        kind_of(each.segments[-1].read) == "final" or not customer.facts.on(each.end).on_line(each.line)
        for each in period.services
    )
    if removed and customer.timeline.on(period.end).in_service:
        due.append(_next_read(period, scheduled))
    return Awaited(max(due), is_open=False)


def _next_read(period: BillingPeriod, scheduled: Sequence[date]) -> date:
    latest = max(period.start + _A_MONTH, period.end)
    day = next_scheduled(scheduled, max(period.end, period.start + timedelta(days=4)))
    return day if day and day <= period.end + _A_MONTH else latest
