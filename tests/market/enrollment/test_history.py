"""814-10 and the 867: Terms and Conditions 20-B."""

import re
from datetime import timedelta

from edi_gateway.basics.dates import add_months
from tests.market.enrollment.premises import FARM, PLANT, answer
from tests.support.market import HARDWARE, HOME, day
from tests.transactions.judges import assert_judges_accept


def history(market, account, action="history"):
    request = market.request("pine", action, account)
    market.send("pine", request)
    market.run()
    (document,) = market.received("pine")
    assert (document.request_reference, document.account) == (request.reference, account)
    return document


def kwh(service):
    return [period.measures[0].quantity for period in service.periods]


def test_the_twelve_latest_periods_of_each_service_for_one_dollar_an_account(town):
    first = day("2020-12-14")
    rows = [
        f"{FARM},{meter},{add_months(first, n)},{add_months(first, n + 1)},{base + n},history"
        for meter, base in (("HOUSE", 100), ("BARN", 200))
        for n in range(14)
    ]
    town.load("reads", "\n".join(["account,meter,start,end,kwh,reason", *rows]))
    document = history(town, FARM)
    assert document.customer_name == "EXAMPLE FARM"
    assert [(s.meter, s.rate, kwh(s)) for s in document.services] == [
        ("HOUSE", "A", list(range(102, 114))),
        ("BARN", "M-2", list(range(202, 214))),
    ]
    assert town.fees("pine", "2022-03") == [("history", "1.00")]


def test_demand_and_time_of_use_values_are_sent(town):
    periods = {"peak_kwh": 500, "shoulder_kwh": 300, "offpeak_kwh": 200, "peak_kw": 40, "kw": 45}
    town.read(PLANT, "01-14", "02-14", 1000, reason="history", estimated="yes", **periods)
    (period,) = history(town, PLANT).services[0].periods
    assert (period.start, period.end) == (day("01-14"), day("02-14"))
    assert {(m.unit, m.period): m.quantity for m in period.measures if m.estimated} == {
        ("kwh", "total"): 1000,
        ("kwh", "peak"): 500,
        ("kwh", "shoulder"): 300,
        ("kwh", "offpeak"): 200,
        ("kw", "total"): 45,
        ("kw", "peak"): 40,
    }


def test_bill_amounts_are_for_customers_only(market):
    market.bill(HARDWARE, "02-14", "03-15", 1000)
    market.send("pine", market.request("pine", "history", HARDWARE))
    market.run()
    files = [path.read_bytes() for path in market.suppliers["pine"].new_files()]
    (content,) = [each for each in files if b"ST*867" in each]
    assert_judges_accept(content)
    (text,) = re.findall(r"ST\*867.*?\nSE\*", content.decode(), re.DOTALL)
    segments = set(re.findall(r"^\w+", text, re.MULTILINE))
    assert segments == {"ST", "BPT", "N1", "REF", "PTD", "QTY", "MEA", "DTM", "SE"}
    assert not re.search("HARBOR|H-3|BIZ1", text, re.IGNORECASE)  # nor is it told who has the account


def test_a_corrected_read_is_sent_as_corrected_and_a_future_one_not_at_all(market):
    market.bill(HOME, "02-14", "03-15", 9000)
    market.read(HOME, "02-14", "03-15", 900, reason="correction")
    market.read(HOME, "03-15", "04-14", 800)
    assert kwh(history(market, HOME).services[0]) == [900]


def test_a_net_billing_customers_usage_is_sent_net(market):
    """Exhibit A, Net Energy Billing."""
    row = f"{HOME},SAMPLE HOUSEHOLD,BHD,A,07,M1001,yes"
    market.load("accounts", f"account,name,district,rate,cycle,meter,net_billing\n{row}")
    market.bill(HOME, "02-14", "03-15", 500, generated_kwh=700)
    market.bill(HOME, "03-15", "04-14", 900, generated_kwh=100)
    assert kwh(history(market, HOME).services[0]) == [0, 600]  # 900 - 100 - 200 banked


def test_intervals_cost_twenty_four_dollars_and_no_history_costs_nothing(town):
    assert answer(town, "pine", "interval-history", PLANT) == ("no-history",)
    yesterday = town.today - timedelta(days=1)
    rows = [f"{PLANT},M1,{yesterday}T{hour:02}:00-05:00,60,{hour}" for hour in range(24)]
    town.load("intervals", "\n".join(["account,meter,start,minutes,kwh", *rows]))
    (service,) = history(town, PLANT, "interval-history").services
    assert [interval.kwh for interval in service.intervals] == list(range(24))
    assert town.fees("pine", "2022-03") == [("interval-history", "24.00")]
