"""Why an 820 is short. The household is with pine, and has one bill."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.desk.partner import latest_820s, partner_month
from edi_gateway.desk.short_820 import ShortPayment, explain_820
from tests.support.market import HOME, day


@pytest.fixture
def billed(market):
    """Gives the utility's charges and pine's."""
    market.at("03-10").ask("pine", "enroll", HOME)
    market.bill(HOME, "03-15", "04-14", 650)
    balances = market.account(HOME).balances
    return balances["utility"], balances["pine"]


def latest(market):
    return explain_820(market.gateway, "pine", latest_820s(market.gateway, "pine")[0].reference)


def test_a_partial_payment_goes_first_to_the_utility_and_a_return_is_netted(market, billed):
    utility, pine = billed
    first = market.at("04-20").pay(HOME, utility + 10)
    why = latest(market)
    assert (why.owed_before, why.billed, why.unpaid, why.in_other_820s, why.total) == (
        0,
        pine,
        pine - 10,
        0,
        10,
    )
    assert why.short_payments == [ShortPayment(HOME, pine - 10, pine - 10)] and why.waiting == []

    market.at("04-21").pay(HOME, "25.00")
    later = latest(market)
    assert (later.first, later.owed_before, later.billed, later.total) == (day("04-21"), pine - 10, 0, 25)
    assert later.short_payments == []  # the utility took none of it
    assert explain_820(market.gateway, "pine", why.reference) == why

    market.at("04-22").pay(HOME, utility + 10, returns=first)
    now = explain_820(market.gateway, "pine")
    assert now.total == now.collected < 0 and now.unpaid == market.account(HOME).balances["pine"]
    assert (HOME, Decimal(-10)) in [(line.account, line.amount) for line in now.netted]
    assert [(each.why[:19], each.amount) for each in now.waiting] == [("Returns and cancels", now.total)]
    with pytest.raises(NotFoundError, match="harbor has no 820"):
        explain_820(market.gateway, "harbor", why.reference)


@pytest.mark.sqlite_only
def test_a_payment_that_gave_the_supplier_nothing_is_explained_with_no_820(market, billed):
    _, pine = billed
    market.at("04-20").pay(HOME, "30.00")
    market.at("04-22").pay(HOME, "90000.00")
    why = explain_820(market.gateway, "pine")
    assert (why.total, why.unpaid, why.short_payments) == (0, pine, [ShortPayment(HOME, pine, Decimal(30))])
    assert ["held for review" in each.why for each in why.waiting] == [True]
    market.at("06-20")  # it was due on May 9
    assert partner_month(market.gateway, "pine", "2022-06").aging.by_age["31 to 60 days late"] == pine
