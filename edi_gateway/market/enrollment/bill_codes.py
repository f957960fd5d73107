"""Whether an account's meters can be billed on a supplier's bill codes."""

from collections.abc import Sequence

from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.tables import Service
from edi_gateway.market.accounts.timeline import Terms, bill_codes
from edi_gateway.market.enrollment.rules import RefusedError
from edi_gateway.market.suppliers.prices import PriceBook
from edi_gateway.pricing import TariffBook
from transactions.documents import ServiceDetail


def requested_codes(
    customer: Customer, loops: Sequence[ServiceDetail], present: Terms | None = None
) -> str | None:
    """A loop that names no meter speaks for the account; one that names a meter, for that service."""
    lines = {service.meter: service.line for service in customer.services}
    coded = [(loop.meter, loop.bill_code) for loop in loops if loop.bill_code]
    if not coded:
        return None
    by_meter = dict(coded)
    if len(by_meter) < len(set(coded)) or by_meter.keys() - {
        None,
        *lines,
    }:  # two codes for one, or no such meter
        raise RefusedError("bad-bill-code")
    general = by_meter.get(None)
    by_line = {lines[meter]: code for meter, code in by_meter.items() if meter is not None}
    if present and not general:
        by_line = {line: code for line in lines.values() if (code := present.bill_code(line))} | by_line
    return bill_codes(general or by_line[min(by_line)], by_line)


def meters_support(customer: Customer, terms: Terms, prices: PriceBook, tariffs: TariffBook) -> bool:
    """Exhibit A: the rate options of a customer are limited by its installed metering."""

    def supports(service: Service) -> bool:
        needs = prices.quantities_needed(terms.supplier, terms.bill_code(service.line) or "")
        rate = tariffs.describe(customer.account.district, service.rate)
        return needs is not None and needs <= {"kwh", *(rate.quantities if rate else ())}

    return all(supports(service) for service in customer.services)
