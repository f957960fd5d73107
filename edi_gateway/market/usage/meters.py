"""Finding the meter that a person means."""

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.tables import Service


def service_named(customer: Customer, meter: str | None) -> Service:
    """With no meter named, the account's only one."""
    if meter is None:
        if len(customer.services) != 1:
            meters = ", ".join(customer.meters)
            raise InputError(f"account {customer.number} has the meters {meters}; name one", field="meter")
        return customer.services[0]
    if meter not in customer.meters:
        meters = ", ".join(customer.meters)
        raise NotFoundError(f"account {customer.number} has no meter {meter}; it has {meters}", field="meter")
    return customer.meters[meter]
