"""Price lists as the rows that people write and read."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.market.suppliers.prices import charges_of
from edi_gateway.pricing import Charge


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


def price_row(code: str, effective: date, c: Charge) -> PriceRow:
    return PriceRow(code, effective, c.per, c.rate, c.period, sorted(c.months), c.block_from, c.block_to)


def price_rows(lists: Iterable[SentList]) -> list[PriceRow]:
    return [price_row(code, day, charge) for code, day, charges in lists for charge in charges_of(charges)]
