"""Shares add up in every watt-hour and every cent."""

from datetime import date, timedelta
from decimal import Decimal as D
from functools import partial

from hypothesis import given
from hypothesis import strategies as st

from edi_gateway.market.billing.standard_offer.earnings import Used, earnings, net
from edi_gateway.market.suppliers.awards import Award, Awards
from tests.support.awards import providers

FIRST = date(2022, 1, 1)


@st.composite
def bills(draw):
    start = FIRST + timedelta(draw(st.integers(0, 3)) * 10)
    end = start + timedelta(draw(st.sampled_from([1, 29, 33])))
    return Used(start, end, draw(st.decimals(0, 10**7, places=3)), draw(st.integers(1, 9000)))


@given(
    used=st.lists(bills(), min_size=1, max_size=6),
    first=providers(),
    later=st.dictionaries(st.integers(1, 60), providers(), max_size=2),
)
def test_shares_add_up_in_every_cent(used, first, later):
    awards = Awards(
        Award("BHD", "small", FIRST + timedelta(n), each, 1) for n, each in ({0: first} | later).items()
    )
    earn = partial(earnings, awards_over=partial(awards.over, "BHD", "small"), bill_fee=D("0.27"))
    earned = earn(used)
    assert sum(each.kwh for each in earned) == sum(each.kwh for each in used)
    assert sum(each.fee for each in earned) == D("0.27") * sum(each.bills for each in used)
    for each in earned:
        assert abs(each.amount - each.kwh * each.price) <= D("0.005")
        assert 0 <= each.uncollectible <= each.amount and each.fee >= 0
    # In whatever batches the bills were issued, their cancels take back just the same.
    one_first = [Used(each.start, each.end, D(0), 1) for each in used]
    batches = [*one_first, *(each._replace(bills=each.bills - 1) for each in reversed(used))]
    assert net([*earned, *(-each for each in earn(batches))]) == []
