"""A supplier's prices, or standard offer's: those in effect, those to come and those of the past."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from edi_gateway.home.gateway import Gateway
from edi_gateway.market.suppliers.price_rows import PriceRow, price_row
from edi_gateway.market.suppliers.prices import charges_of
from edi_gateway.market.suppliers.tables import IN_EFFECT, PriceList
from edi_gateway.pricing import Charge
from partners.profile import STANDARD_OFFER


@dataclass(frozen=True)
class PriceLine:
    code: str
    effective: date
    when: Literal["future", "current", "past"]
    line: int  # its place in the list of that code and date, from 1
    charge: Charge
    load: int | None


def partner_prices(gateway: Gateway, partner: str) -> list[PriceLine]:
    """By code, and then latest first. Of two lists for one code and date, the later is shown."""
    with gateway.read() as work:
        if partner != STANDARD_OFFER:
            work.partner(partner)
        rows = sorted(
            work.all(PriceList, IN_EFFECT, PriceList.supplier == partner), key=lambda r: r.load_id or 0
        )
        today = work.today
    lists = {(row.code.upper(), row.effective): row for row in rows}
    current = {code: day for code, day in sorted(lists) if day <= today}
    return [
        PriceLine(
            row.code,
            day,
            "future" if day > today else "current" if day == current[code] else "past",
            line,
            charge,
            row.load_id,
        )
        for (code, day), row in sorted(lists.items(), key=lambda each: (each[0][0], -each[0][1].toordinal()))
        for line, charge in enumerate(charges_of(row.charges), 1)
    ]


def current_prices(gateway: Gateway, partner: str) -> list[PriceRow]:
    """For each bill code, the list that holds today and then those to come."""
    lines = [each for each in partner_prices(gateway, partner) if each.when != "past"]
    lines.sort(key=lambda each: (each.code.upper(), each.effective))
    return [price_row(each.code, each.effective, each.charge) for each in lines]
