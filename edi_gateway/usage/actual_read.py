"""An actual read taken off cycle, for a drop. It is held, and sent to nobody, until the account is billed."""

from datetime import date
from decimal import Decimal

from sqlmodel import col

from edi_gateway.accounts.customers import load_customer
from edi_gateway.accounts.cycles import Cycles
from edi_gateway.errors import InputError
from edi_gateway.feeds.feed import RowError
from edi_gateway.gateway import Gateway
from edi_gateway.usage.reads_feed import Loader
from edi_gateway.usage.tables import Read


def record_actual_read(
    gateway: Gateway, account: str, on: date, kwh: Decimal, meter: str | None = None
) -> date:
    """`kwh` is the usage since the last cycle read, whose date is returned."""
    if not kwh.is_finite() or not 0 <= kwh < 10**10 or kwh != round(kwh, 3):
        raise InputError(f"kwh is {kwh}; it must be zero or more, to three places at most", field="kwh")
    with gateway.write() as work:
        customer = load_customer(work, account)
        if meter is None and len(customer.services) > 1:
            raise InputError(f"account {account} has several meters; say which", field="meter")
        if on > work.today:
            raise InputError(f"{on} is still to come", field="on")
        meter = meter or customer.services[0].meter
        earlier = (Read.account == account, Read.meter == meter, col(Read.status).in_(("billed", "waiting")))
        last = work.first(Read, *earlier, Read.end < on, order=[col(Read.end).desc()])
        start = (
            last.end
            if last
            else max((d for d in Cycles(work).dates(customer.account) if d < on), default=None)
        )
        if start is None:
            raise InputError(
                f"account {account} has no read or read date before {on} to count from", field="on"
            )
        loader = Loader(work, {account}, start)
        try:
            loader.take(
                {
                    "account": account,
                    "meter": meter,
                    "start": start,
                    "end": on,
                    "kwh": kwh,
                    "reason": "off-cycle",
                }
            )
        except RowError as error:
            raise InputError(error.cause, field=error.column) from None
        loader.save()
        return start
