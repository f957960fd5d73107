"""A supplier leaves the market or defaults. The rule is ours."""

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.partners import show_partner
from edi_gateway.market.enrollment.pending_orders import open_orders, register_order
from edi_gateway.market.enrollment.supplier_exit import return_customers
from tests.market.enrollment.premises import MILL, STANDARD, answer, invoice, supply, told
from tests.support.market import BAKERY, HARDWARE, HOME, day


def returned(market, on=None, *, preview=False):
    found = return_customers(market.gateway, "harbor", on and day(on), preview=preview)
    return [(each.account, f"{each.on:%m-%d}", each.started) for each in found]


def test_the_preview_changes_nothing_and_is_what_then_happens(town):
    town.ask("harbor", "enroll", BAKERY, effective="04-14")
    town.ask("pine", "enroll", HOME)
    register_order(town.gateway, MILL, "harbor", "new", file_date=town.today, service_date=day("03-10"))
    town.send("harbor", town.request("harbor", "enroll", MILL))
    town.run()
    expected = [(BAKERY, "04-14", False), (HARDWARE, "03-15", True), (MILL, "03-10", False)]

    assert returned(town, preview=True) == expected
    assert (told(town, "harbor"), supply(town, HARDWARE)) == ([], [("03-01", "harbor")])
    assert show_partner(town.gateway, "harbor").profile.status == "production"

    assert returned(town) == expected
    assert told(town, "harbor") == [("customer-left", account, on) for account, on, _ in expected]
    assert supply(town, BAKERY) == [("03-01", STANDARD)]
    assert supply(town, HOME) == [("03-01", STANDARD), ("03-15", "pine")]
    assert open_orders(town.gateway) == []
    assert answer(town, "harbor", "enroll", BAKERY) == ("supplier-not-cleared",)
    assert (returned(town), told(town, "harbor")) == ([], [])


def test_a_default_takes_effect_today_prorated_and_with_no_fee(market):
    market.at("03-21").ask("harbor", "drop", HARDWARE, effective="03-28")
    assert returned(market.at("03-25"), "03-25") == [(HARDWARE, "03-25", True)]
    market.bill(HARDWARE, "03-15", "04-14", 900)
    bill = invoice(market, "harbor")
    assert (bill.final, bill.services[0].measures[0].quantity) == (True, 300)
    assert market.fees("harbor", "2022-03") == []


def test_another_suppliers_pending_enrollment_stands(market):
    market.ask("pine", "enroll", HARDWARE)
    returned(market, "03-02")
    assert supply(market, HARDWARE) == [("03-01", "harbor"), ("03-02", STANDARD), ("03-15", "pine")]


@pytest.mark.parametrize(
    ("on", "why"), [("06-17", "is past"), ("2032-06-20", "over a year away"), (None, "has no read date")]
)
def test_it_is_done_whole_or_not_at_all(market, on, why):
    with pytest.raises(InputError, match=why):
        returned(market.at("06-20"), on)
    assert supply(market, HARDWARE) == [("03-01", "harbor")]
    assert show_partner(market.gateway, "harbor").profile.status == "production"
