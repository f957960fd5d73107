"""Standard-offer awards for tests."""

from dataclasses import astuple
from decimal import Decimal
from itertools import pairwise

from hypothesis import strategies as st

from edi_gateway.market.billing.statements import statement
from edi_gateway.market.suppliers.awards import Provider

HEADER = "partner,district,class,effective,share,price,uncollectible_percent,load_asset"
SIXTY_FORTY = ("pine,BHD,small,2022-01-01,60,0.11,1,", "harbor,BHD,small,2022-01-01,40,0.12,,")


def award(market, *rows):
    """Gives the load's number."""
    return market.load("standard-offer", "\n".join([HEADER, *(rows or SIXTY_FORTY)])).load


def offer(market, partner, *months):
    """The kWh, billed, uncollectible and remitted of its statements, added up, as text."""
    figures = [astuple(statement(market.gateway, partner, f"2022-{m}").standard_offer) for m in months]
    kwh, *dollars = map(sum, zip(*figures, strict=True))
    return (f"{kwh.normalize():f}", *map(str, dollars))


@st.composite
def providers(draw):
    """One to four, whose shares add up to 100%."""
    cuts = sorted(draw(st.sets(st.integers(1, 999_999), max_size=3)))
    return tuple(
        Provider(
            name,
            Decimal(high - low).scaleb(-4),
            draw(st.decimals("0.01", "0.3", places=6)),
            draw(st.decimals(0, 5, places=2)),
            draw(st.sampled_from([None, "1", "2"])),
        )
        for name, (low, high) in zip("abcd", pairwise([0, *cuts, 1_000_000]), strict=False)
    )
