from decimal import Decimal

import pytest

from edi_gateway.market.billing.net_billing import net
from tests.market.billing.customers import FLAT, days, invoices, kwh, with_flat_account
from tests.support.market import day


@pytest.fixture
def solar(market):
    yield with_flat_account(market, net_billing="yes")
    market.assert_books_agree()


def test_a_surplus_is_banked_and_the_supplier_sees_only_net_usage(solar):
    solar.bill(FLAT, "03-15", "04-14", 300, generated_kwh=700)
    assert solar.balances(FLAT) == {"utility": "7.56"}  # the minimum
    solar.bill(FLAT, "04-14", "05-16", 400, generated_kwh=100)
    solar.bill(FLAT, "05-16", "06-15", 900, generated_kwh=300)
    assert [(kwh(each), str(each.total)) for each in invoices(solar)] == [
        ([0], "0.00"),
        ([0], "0.00"),
        ([500], "50.00"),  # 600, less the 100 left in the bank
    ]


def test_a_correction_rebills_the_later_months_that_drew_on_the_bank(solar):
    solar.bill(FLAT, "03-15", "04-14", 300, generated_kwh=700)
    solar.pay(FLAT, "7.56")
    solar.bill(FLAT, "04-14", "05-16", 600)
    solar.received("pine")
    solar.at("05-20").read(FLAT, "03-15", "04-14", 300, generated_kwh=400, reason="correction")
    solar.run()
    assert [(each.cancels, kwh(each)) for each in invoices(solar)] == [
        ("B0000001", [0]),
        ("B0000002", [200]),
        (None, [0]),
        (None, [500]),
    ]
    assert solar.balances(FLAT) == {"utility": "61.31", "pine": "50.00"}


def test_the_oldest_surplus_is_used_first():
    bank = [(day("04-14"), Decimal(100)), (day("05-16"), Decimal(100))]
    assert net(Decimal(180), Decimal(50), *days("05-16", "06-15"), bank, 12) == (0, [(day("05-16"), 70)])


@pytest.mark.parametrize(
    ("period", "billed_kwh"), [(("2023-03-15", "2023-04-15"), 50), (("2023-04-13", "2023-05-15"), 150)]
)
def test_a_surplus_serves_twelve_bills_and_then_lapses(period, billed_kwh):
    bank = [(day("04-14"), Decimal(100))]
    assert net(Decimal(150), Decimal(0), *days(*period), bank, 12) == (billed_kwh, [])
