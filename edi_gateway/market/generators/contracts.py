"""On which days an account sells, and under which of the two options."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from edi_gateway.basics.dates import add_months
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.facts import Facts
from edi_gateway.market.generators.tables import GeneratorContract

NODAL, ZONAL, NONE = "nodal", "zonal", "none"
LARGEST_KW = {NODAL: 5000, ZONAL: 1000}
DISTRICT, RESIDENTIAL = "BHD", "small"  # the district in ISO-NE's control area, and the class that buys


class Contract(NamedTuple):
    start: date
    end: date
    option: str
    nameplate_kw: Decimal
    node: str


def load_contracts(work: Work) -> dict[str, list[GeneratorContract]]:
    """By account, oldest first."""
    found: dict[str, list[GeneratorContract]] = {}
    for row in work.all(GeneratorContract):
        found.setdefault(row.account, []).append(row)
    return found


def contracts_of(rows: Sequence[GeneratorContract], facts: Facts) -> list[Contract]:
    """A contract is the customer's, so it also ends when a new customer takes the account."""
    ends = [*(row.effective for row in rows[1:]), date.max]
    return [
        Contract(
            row.effective,
            min(end, facts.customer_span(row.effective)[1]),
            row.option,
            row.nameplate_kw or Decimal(0),
            row.node or "",
        )
        for row, end in zip(rows, ends, strict=False)
        if row.option != NONE
    ]


def contract_on(contracts: Iterable[Contract], day: date) -> Contract | None:
    return next((each for each in contracts if each.start <= day < each.end), None)


def elections_within_a_year(rows: Sequence[GeneratorContract], facts: Facts) -> list[tuple[date, date]]:
    """29-D: a net-billing customer's choice between selling and banking holds for a year."""
    elections: list[date] = []
    customer, selling = None, False
    for row in rows:
        if (own := facts.customer_span(row.effective)) != customer:
            customer, selling = own, False
        if selling != (row.option == ZONAL):
            selling = not selling
            elections.append(row.effective)
    return [
        (first, second)
        for first, second in pairwise(elections)
        if second < min(add_months(first, 12), facts.customer_span(first)[1])
    ]
