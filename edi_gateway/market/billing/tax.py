"""Maine sales tax on electricity. Each owner's charges are taxed apart, and the tax is kept with them."""

from collections.abc import Iterable
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.basics.quick import Quick
from edi_gateway.home.settings import SalesTax
from edi_gateway.market.billing.content import Priced
from edi_gateway.pricing import round_cents

_NOTHING, _ONE, _ALL = Decimal(0), Decimal(1), Decimal(100)


class Taxable(Quick):
    amount: Decimal
    residential: bool
    exempt_percent: Decimal


class ResidentialUse(Quick):
    """The kWh of a bill's residential services, and the dwellings times months that they cover."""

    kwh: Decimal
    dwelling_months: Decimal


def sales_tax(charges: Iterable[Taxable], use: ResidentialUse, law: SalesTax) -> Decimal:
    """Residential charges are taxed in the share that is above the exempt kWh. Dividing last keeps it exact."""
    kwh, total = use.kwh or _ONE, _NOTHING
    above = use.kwh - law.home_exempt_kwh * use.dwelling_months
    for each in charges:
        if not each.residential:
            total += each.amount * kwh * (_ALL - each.exempt_percent)
        elif above > _NOTHING:
            total += each.amount * above * (_ALL - each.exempt_percent)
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
        for priced, each in services:
            taxed = _ALL - each.exempt_percent
            if each.residential:
                above += sign * sum(line.quantity * line.rate for line in priced.lines) * taxed
            elif sign > 0:
                business += each.amount * taxed
    return round_cents((max(above, _NOTHING) + business) * law.percent / 10_000)
