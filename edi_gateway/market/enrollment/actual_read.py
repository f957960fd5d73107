"""An actual read taken off cycle, for a drop. It is held, and sent to nobody, until the account is billed."""

from datetime import date
from decimal import Decimal

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.feed import RowError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, load_customer
from edi_gateway.market.accounts.cycles import Cycles
from edi_gateway.market.accounts.tables import Service
from edi_gateway.market.enrollment.reads_loader import Loader
from edi_gateway.market.usage.meters import service_named
from edi_gateway.market.usage.quantities import kind_of
from edi_gateway.market.usage.tables import Read
from stored import col

_WHOLE_PERIODS = col(Read.status).in_(("billed", "waiting", "history"))


def record_actual_read(
    gateway: Gateway,
    account: str,
    on: date,
    kwh: Decimal,
    meter: str | None = None,
    generated_kwh: Decimal | None = None,
) -> date:
    """`kwh` is the usage since the last cycle read, whose date is returned. A second figure replaces the first."""
    given = {"kwh": kwh} | ({} if generated_kwh is None else {"generated_kwh": generated_kwh})
    for name, value in given.items():
        if not value.is_finite() or not 0 <= value < 10**10 or value != round(value, 3):
            raise InputError(
                f"{name} is {value}; it must be zero or more, to three places at most", field=name
            )
    with gateway.write() as work:
        customer = load_customer(work, account)
        service = service_named(customer, meter)
        if on > work.today:
            raise InputError(f"{on} is still to come", field="on")
        start = _last_cycle_read(work, customer, service, on)
        reads = work.all(Read, Read.account == account, Read.end == on, Read.status != "replaced")
        again = any(read.meter == service.meter and kind_of(read) == "off-cycle" for read in reads)
        reason = "correction" if again else "off-cycle"
        row = {
            "account": account,
            "meter": service.meter,
            "start": start,
            "end": on,
            "reason": reason,
        } | given
        loader = Loader(work, [row])
        try:
            loader.take(row)
        except RowError as error:
            raise InputError(error.cause, field=error.column) from None
        loader.save()
        return start


def _last_cycle_read(work: Work, customer: Customer, service: Service, on: date) -> date:
    """The service's last read or, with none to bill from, its last scheduled date."""
    meters = [meter for meter, each in customer.meters.items() if each.line == service.line]
    earlier = (Read.account == customer.number, col(Read.meter).in_(meters), Read.end < on, _WHOLE_PERIODS)
    last = work.first(Read, *earlier, order=[col(Read.end).desc()])
    if last and last.status != "history":
        return last.end
    dates = [day for day in Cycles(work).dates(customer) if day < on] + ([last.end] if last else [])
    if not dates:
        raise InputError(
            f"account {customer.number} has no read or read date before {on} to count from", field="on"
        )
    return max(dates)
