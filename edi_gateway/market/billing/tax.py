"""Maine sales tax on electricity. Each owner's charges are taxed apart, and the tax is kept with them."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.home.settings import SalesTax
from edi_gateway.pricing import round_cents


class HomeUse(NamedTuple):
    """The kWh of a bill's residential services over the whole period, and the dwellings times months they cover."""

    kwh: Decimal
    home_months: int


def sales_tax(
    charges: Iterable[tuple[Decimal, bool]], home: HomeUse, exempt_percent: Decimal, law: SalesTax
) -> Decimal:
    """`charges` are amounts, each with whether its service is residential. Dividing last keeps it exact."""
    at_home = elsewhere = Decimal(0)
    for amount, residential in charges:
        at_home, elsewhere = (at_home + amount, elsewhere) if residential else (at_home, elsewhere + amount)
    kwh = home.kwh or Decimal(1)
    taxed_kwh = max(home.kwh - law.home_exempt_kwh * home.home_months, Decimal(0))
    return round_cents(
        (at_home * taxed_kwh + elsewhere * kwh) * law.percent * (100 - exempt_percent) / (kwh * 10_000)
    )
