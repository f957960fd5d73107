"""Standard-offer awards for tests."""

from decimal import Decimal
from itertools import pairwise

from hypothesis import strategies as st

from edi_gateway.market.suppliers.awards import Provider

HEADER = "partner,district,class,effective,share,price,uncollectible_percent,load_asset"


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
