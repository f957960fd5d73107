"""Maine sales tax on electricity. Each owner's charges are taxed apart, and the tax is kept with them."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.basics.money import ZERO
from edi_gateway.basics.quick import Quick
from edi_gateway.home.settings import SalesTax
from edi_gateway.market.billing.content import Priced
from edi_gateway.pricing import round_cents

_NOTHING = Decimal(0)


class Taxable(NamedTuple):
    amount: Decimal
    residential: bool
    exempt_percent: Decimal


class ResidentialUse(Quick):
    """The kWh of a bill's residential services, and the dwellings times months that they cover."""

    kwh: Decimal
    dwelling_months: Decimal


def sales_tax(charges: Iterable[Taxable], use: ResidentialUse, law: SalesTax) -> Decimal:
    """Residential charges are taxed in the share that is above the exempt kWh. Dividing last keeps it exact."""
    kwh = use.kwh or Decimal(1)
    taxed_kwh = max(use.kwh - law.home_exempt_kwh * use.dwelling_months, _NOTHING)
    total = _NOTHING
    for amount, residential, exempt_percent in charges:
        total += amount * (taxed_kwh if residential else kwh) * (100 - exempt_percent)
    if not total:
        return ZERO
    return round_cents(total * law.percent / (kwh * 10_000))


def tax_per_kwh(
    billed: Iterable[tuple[Priced, Taxable]], exempt: Iterable[tuple[Priced, Taxable]], law: SalesTax
) -> Decimal:
    """Residential charges are taxed on what the kWh above the exemption add to them, and so fixed ones are not.

    `exempt` is the same bill priced on only the exempt kWh. The difference is taken before lines are rounded.
    """
    above = business = _NOTHING
    for sign, services in ((1, billed), (-1, exempt)):
        for priced, (amount, residential, exempt_percent) in services:
            if residential:
                above += (
                    sign * sum(line.quantity * line.rate for line in priced.lines) * (100 - exempt_percent)
                )
            elif sign > 0:
                business += amount * (100 - exempt_percent)
    return round_cents((max(above, _NOTHING) + business) * law.percent / 10_000)
