"""Terms and Conditions 20-B and 20-C. Rate A bills 900 kWh at $110.35 before supply and tax."""

from decimal import Decimal as D

import pytest

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import InputError
from edi_gateway.desk.customer_records import customer_records
from edi_gateway.exchange.partners import set_status
from edi_gateway.market.enrollment.older_history import send_older_history
from edi_gateway.market.ledger.payment_corrections import void_payment
from tests.support.market import HARDWARE, HOME, day
from transactions.documents import UsageHistory

pytestmark = pytest.mark.sqlite_only


@pytest.fixture
def old_customer(market):
    """Read on the 15th of each month from 2019-10 to 2022-03. Each period's kWh are its year and month, as 1910."""
    ends = [add_months(day("03-15"), -n) for n in range(30)]
    rows = "".join(f"{HOME},M1001,{add_months(end, -1)},{end},{end:%y%m},history\n" for end in ends)
    market.at("03-16").load("reads", f"account,meter,start,end,kwh,reason\n{rows}")
    return market


def test_20b_a_customer_gets_twelve_periods_with_bills_and_payments_and_others_only_usage(old_customer):
    market = old_customer
    market.bill(HOME, "03-15", "04-14", 800)
    market.read(HOME, "03-15", "04-14", 900, reason="correction")
    market.pay(HOME, "50.00")
    market.pay(HOME, "20.00", returns=market.pay(HOME, "20.00"))
    void_payment(market.gateway, market.pay(HOME, "7.00"), "keyed wrong")
    found = customer_records(market.gateway, HOME)
    first, *_, last = found.periods
    assert (len(found.periods), first.kwh) == (12, 2105)
    assert (last.rate, last.start, last.end, last.days, last.kwh) == (
        "A",
        day("03-15"),
        day("04-14"),
        30,
        900,
    )
    assert [(each.bill, each.amount) for each in found.bills] == [
        ("B0000002", market.account(HOME).bills[-1].total)
    ]
    assert [(each.amount, each.returned) for each in found.payments] == [(50, False), (20, True)]
    others = customer_records(market.gateway, HOME, usage_only=True)
    assert (others.periods, others.bills, others.payments) == (found.periods, None, None)


def test_20b_demand_is_given_where_it_is_read(market):
    market.bill(HARDWARE, "03-15", "04-14", 10000, kw=18)
    assert customer_records(market.gateway, HARDWARE).periods[0].kw == 18


def test_a_new_customer_sees_nothing_of_the_last_one(old_customer):
    market = old_customer
    market.bill(HOME, "03-15", "04-14", 900)
    columns = "account,name,district,rate,cycle,meter,effective,new_customer"
    market.load("accounts", f"{columns}\n{HOME},NEW TENANT,BHD,A,07,M1001,2022-04-14,yes")
    market.at("04-20").pay(HOME, market.account(HOME).bills[0].total)  # the last one pays its final bill
    market.bill(HOME, "04-14", "05-16", 60)
    market.pay(HOME, "5.00")
    found = customer_records(market.gateway, HOME)
    assert (found.name, [each.kwh for each in found.periods]) == ("NEW TENANT", [60])
    assert ([each.start for each in found.bills], [each.amount for each in found.payments]) == (
        [day("04-14")],
        [5],
    )
    with pytest.raises(InputError, match="present customer has no read"):
        send_older_history(market.gateway, HOME, "pine", "2020-01", "2020-12")


def test_20c_older_history_is_an_867_at_a_dollar_a_month_or_twelve_a_year(old_customer):
    market = old_customer
    assert send_older_history(market.gateway, HOME, "pine", "2020-01", "2020-12").amount == 12
    assert send_older_history(market.gateway, HOME, "pine", "2015-01", "2019-11").amount == 2  # all there is
    assert (
        send_older_history(market.gateway, HOME, "pine", "2021-02", "2021-03").amount == 1
    )  # March is 12 back
    market.run()
    year, _, _ = market.received("pine", UsageHistory)
    assert [period.measures[0].quantity for period in year.services[0].periods] == [
        D(2001 + n) for n in range(12)
    ]
    assert market.fees("pine", "2022-03") == [("older-history", each) for each in ("12.00", "2.00", "1.00")]
    market.assert_books_agree()


def test_older_history_is_not_for_recent_months_or_a_supplier_that_is_not_cleared(old_customer):
    set_status(old_customer.gateway, "harbor", "testing")
    for asked, cause in (
        (("pine", "2021-01", "2021-04"), "ends with 2021-03"),
        (("pine", "2020-02", "2020-01"), "before the first"),
        (("harbor", "2020-01", "2020-01"), "not cleared"),
    ):
        with pytest.raises(InputError, match=cause):
            send_older_history(old_customer.gateway, HOME, *asked)
    assert old_customer.fees("pine", "2022-03") == []
