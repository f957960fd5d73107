"""A supplier's customer list (a sync list) as CSV, to compare with its own records."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.enrollment.own_customers import OwnCustomer, every_customer
from edi_gateway.market.suppliers.tables import SupplierOption
from outbound.outbox import queue_file
from stored import col

HEADINGS = (
    *("account", "supplier_account", "name", "status", "since", "until", "district", "cycle"),
    *("billing_option", "meter", "rate", "bill_code", "icap_kw", "balance", "past_due", "earlier_balance"),
)


@dataclass(frozen=True)
class SyncList:
    name: str  # for its file
    csv: str


def sync_list(gateway: Gateway, partner: str) -> SyncList:
    with gateway.read() as work:
        rows = (tuple(_cells(each)) for each in every_customer(work, partner))
        return SyncList(f"{partner}-customers-{work.today}.csv", to_csv(HEADINGS, rows))


def _cells(customer: OwnCustomer) -> Iterator[object]:
    """An account is one row, so that balances add up. Several services share a cell, between bars."""
    for name in HEADINGS:
        if name in ("meter", "rate", "bill_code"):
            values = [getattr(service, name) or "" for service in customer.services]
            yield "|".join(values) if any(values) else None
        else:
            yield getattr(customer, name)


def send_sync_lists(gateway: Gateway) -> int:
    """Queue a list for each supplier that has asked for them, and has had none this day, week or month."""
    count = 0
    with gateway.database.lock("customer lists"):
        with gateway.read() as work:
            asked, today = work.all(SupplierOption, col(SupplierOption.customer_list) != "never"), work.today
        starts = {"daily": today, "weekly": today - today.weekday() * DAY, "monthly": today.replace(day=1)}
        for option in asked:
            if not starts[option.customer_list] <= (option.list_sent or date.min) <= today:
                made = sync_list(gateway, option.partner)
                with gateway.write() as work:
                    queue_file(work.connection, option.partner, made.name, made.csv.encode(), work.now)
                    work.update(SupplierOption, SupplierOption.partner == option.partner, list_sent=today)
                count += 1
    return count
