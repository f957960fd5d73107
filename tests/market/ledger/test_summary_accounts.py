"""A summary account speaks for its accounts as of each day. A bill for 500 kWh is 111.31."""

from decimal import Decimal

import pytest

from edi_gateway.market.billing.printing import summary_page
from tests.market.billing.customers import FLAT, add_account, with_flat_account

OTHER = "0200002"


def shops(market, **columns):
    with_flat_account(market, summary_account="SHOPS", **columns)
    add_account(market, OTHER, meter="M2", summary_account="SHOPS", **columns)
    return market


def bill_both(market, start, end, **more):
    market.at(end).read(FLAT, start, end, 500)
    market.bill(OTHER, start, end, 500, meter="M2", **more)


def other(market, **columns):
    add_account(market, OTHER, supplier=None, meter="M2", **columns)


def test_the_landlords_last_bill_is_on_its_summary_and_is_paid_after_a_tenant_has_come(market):
    bill_both(shops(market), "03-15", "04-14", reason="final")
    other(market.at("04-16"), name="A TENANT", status="active")
    page = summary_page(market.gateway, "SHOPS", "2022-04")
    assert "Amount due <strong>$222.62" in page and "A TENANT" not in page
    market.bill(OTHER, "04-16", "05-02", 500, meter="M2")
    market.pay("SHOPS", "222.62")
    assert market.balances(FLAT) == {}
    assert market.balances(OTHER) == {"utility": "61.31", "standard-offer": "55.00"}  # the tenant's own
    market.assert_books_agree()


@pytest.mark.sqlite_only
@pytest.mark.parametrize("leaves", ["2022-04-15", "2022-06-01"])
def test_an_account_that_leaves_is_paid_what_it_was_billed_and_one_that_is_to_join_nothing(market, leaves):
    bill_both(shops(market), "03-15", "04-14")
    other(market, summary_account="", effective=leaves)
    add_account(market, "0200000", meter="M0", effective="2022-03-01")
    add_account(market, "0200000", meter="M0", summary_account="SHOPS", effective="2022-06-01")
    market.bill("0200000", "03-15", "04-14", 500, meter="M0")
    market.at("04-25").pay("SHOPS", "232.62")
    assert (market.balances(FLAT), market.balances(OTHER)) == ({"utility": "-10.00"}, {})


@pytest.mark.sqlite_only
def test_each_budget_plan_gets_the_amount_that_the_summary_bill_asked_for_it(market):
    shops(market, budget_plan="yes", budget_amount="70.00")
    for start, end in (("03-15", "04-14"), ("04-14", "05-16")):
        bill_both(market, start, end)
        assert "Amount due <strong>$140.00" in summary_page(market.gateway, "SHOPS", f"2022-{end[:2]}")
        market.pay("SHOPS", "140.00")
    assert [sum(market.account(each).balances.values()) for each in (FLAT, OTHER)] == [Decimal("82.62")] * 2
