"""What is arranged with one supplier, apart from its profile."""

from dataclasses import dataclass
from typing import Literal, cast

from edi_gateway.home.gateway import Gateway
from edi_gateway.market.suppliers.tables import SupplierOption

HowOften = Literal["never", "daily", "weekly", "monthly"]


@dataclass(frozen=True)
class SupplierOptions:
    partner: str
    customer_list: HowOften = "never"  # how often it goes to the supplier's mailbox
    approve_prices: bool = False  # even plausible ones wait for a coordinator


def options_of(gateway: Gateway, partner: str) -> SupplierOptions:
    with gateway.read() as work:
        work.partner(partner)
        row = work.get(SupplierOption, partner)
    if row is None:
        return SupplierOptions(partner)
    return SupplierOptions(partner, cast(HowOften, row.customer_list), row.approve_prices)


def schedule_customer_list(gateway: Gateway, partner: str, how_often: HowOften) -> SupplierOptions:
    return _set(gateway, partner, customer_list=how_often)


def require_price_approval(gateway: Gateway, partner: str, *, always: bool) -> SupplierOptions:
    return _set(gateway, partner, approve_prices=always)


def _set(gateway: Gateway, partner: str, **changes: object) -> SupplierOptions:
    with gateway.write() as work:
        if not work.update(SupplierOption, SupplierOption.partner == partner, **changes):
            work.add(SupplierOption, **vars(options_of(gateway, partner)) | changes)
        return options_of(gateway, partner)
