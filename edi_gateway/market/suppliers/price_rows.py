"""Price lists as the rows that people write and read."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.home.gateway import Gateway
from edi_gateway.market.suppliers.prices import PriceBook, charges_of, stored_form


class SentList(NamedTuple):
    code: str
    effective: date
    charges: str  # in their stored form


@dataclass(frozen=True)
class PriceRow:
    code: str
    effective: date
    charge: str
    price: Decimal
    period: str | None
    months: list[int]
    block_from: Decimal | None
    block_to: Decimal | None


def price_rows(lists: Iterable[SentList]) -> list[PriceRow]:
    return [
        PriceRow(code, effective, c.per, c.rate, c.period, sorted(c.months), c.block_from, c.block_to)
        for code, effective, charges in lists
        for c in charges_of(charges)
    ]


def current_prices(gateway: Gateway, supplier: str) -> list[PriceRow]:
    """For each bill code, the list that holds today and those to come."""
    with gateway.read() as work:
        newest = sorted(each for each in PriceBook.load(work).newest().items() if each[0][0] == supplier)
    begun = {code: effective for (_, code, effective), _ in newest if effective <= work.today}
    return price_rows(
        SentList(code, effective, stored_form(charges))
        for (_, code, effective), charges in newest
        if effective >= begun.get(code, effective)
    )
