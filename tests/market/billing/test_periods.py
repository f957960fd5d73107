"""Billing periods follow from the facts, whatever divides them and in whatever order their parts come.

FLAT is on B-1 here: 18.25 a month and 0.09765 a kWh, so 1,000 kWh is 115.90 and 6.37 of tax. pine's part is 105.50.
"""

from decimal import Decimal
from itertools import pairwise, permutations

import pytest

from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.enrollment.actual_read import record_actual_read
from edi_gateway.market.enrollment.service_status import activate, deactivate
from tests.market.billing.customers import (
    FLAT,
    add_account,
    add_prices,
    charged,
    charges,
    current_bills,
    invoices,
    kwh,
    meters,
    restate,
    with_flat_account,
)
from tests.support.market import day

pytestmark = pytest.mark.sqlite_only
ONE_MONTH = {"utility": "122.27", "pine": "105.50"}


@pytest.fixture
def shop(market):
    yield with_flat_account(market, rate="B-1")
    market.assert_books_agree()


def fee_total(market):
    return sum(
        Decimal(amount) for month in ("03", "04", "05") for _, amount in market.fees("pine", f"2022-{month}")
    )


@pytest.mark.parametrize("exchanged", ["03-17", "03-30", "04-11", "04-12"])
def test_an_exchange_on_any_day_makes_one_month(shop, exchanged):
    restate(shop.at(exchanged), rate="B-1", meter="M9")
    shop.bill(FLAT, "03-15", exchanged, 400)
    shop.bill(FLAT, exchanged, "04-14", 600, meter="M9")
    assert (charged(shop), fee_total(shop), shop.exceptions()) == (ONE_MONTH, Decimal("0.27"), [])


@pytest.mark.parametrize("order", list(permutations(("old read", "row", "new read"))))
def test_the_parts_of_an_exchange_can_come_in_any_order_even_if_the_old_read_says_final(shop, order):
    steps = {
        "old read": lambda: shop.read(FLAT, "03-15", "03-30", 400, reason="final"),
        "row": lambda: restate(shop, rate="B-1", meter="M9", effective=day("03-30")),
        "new read": lambda: shop.attempt(
            "reads", f"account,meter,start,end,kwh\n{FLAT},M9,2022-03-30,2022-04-14,600"
        ),
    }
    for name in (*order, "new read"):  # a read of an unknown meter is rejected, and sent again
        shop.at("04-14")
        steps[name]()
        shop.run()
    assert (charged(shop), fee_total(shop), shop.exceptions()) == (ONE_MONTH, Decimal("0.27"), [])
    assert shop.account(FLAT).supplier == "pine"


def test_a_supplier_that_had_its_final_bill_is_reinstated_when_the_read_proves_an_exchange(shop):
    shop.bill(FLAT, "03-15", "03-30", 400, reason="final")
    assert [each.final for each in invoices(shop)] == [True]
    restate(shop.at("03-31"), rate="B-1", meter="M9")
    assert shop.notices("pine") == [("reinstated", FLAT, day("03-30")), ("change", FLAT, day("03-31"))]


def test_a_file_that_lists_both_meters_for_a_night_is_still_an_exchange(shop):
    meters(shop.at("03-30"), M1="B-1", M9="B-1")
    meters(shop.at("03-31"), M9="B-1")
    shop.read(FLAT, "03-15", "03-30", 400)
    shop.run()
    shop.bill(FLAT, "03-30", "04-14", 600, meter="M9")
    assert charged(shop) == ONE_MONTH


def test_a_read_at_a_change_of_rate_divides_the_month_between_the_rates(shop):
    restate(shop.at("03-25"), rate="A", effective=day("03-25"))
    assert shop.bill(FLAT, "03-15", "03-25", 400)["bills"] == 0
    shop.bill(FLAT, "03-25", "04-14", 400)
    # B-1: 18.25 / 3 + 20.35 + 0.32 + 16.29 + 2.10 = 45.14, tax 2.48. A: 49.04, under two thirds of 750 kWh.
    assert charged(shop) == {"utility": "96.66", "pine": "82.20"}


def test_with_no_read_at_the_change_the_period_takes_the_rate_of_its_last_day(shop):
    restate(shop.at("04-10"), rate="A")
    shop.bill(FLAT, "03-15", "04-14", 500)
    assert charged(shop) == {"utility": "61.31", "pine": "50.00"}


def test_a_change_after_the_read_does_not_reach_a_period_billed_late(shop):
    restate(shop.at("04-14"), rate="A", tax_exempt_percent=100)
    shop.at("04-18").read(FLAT, "03-15", "04-14", 1000)
    shop.run()
    assert charged(shop) == ONE_MONTH


def test_a_change_with_no_date_reaches_a_period_that_cannot_be_billed_without_it(market):
    with_flat_account(market, rate="AA")
    assert market.bill(FLAT, "03-15", "04-14", 500)["bills"] == 0
    restate(market.at("04-20"), rate="A")
    market.run()
    assert (charged(market), market.exceptions()) == ({"utility": "61.31", "pine": "50.00"}, [])


@pytest.mark.parametrize(("setting", "utility"), [("false", "122.27"), ("true", "141.53")])
def test_a_disconnection_and_reconnection_are_one_month(new_market, setting, utility):
    market = with_flat_account(
        new_market(f"billing.reconnection_starts_period = {setting}").with_sample(), rate="B-1"
    )
    market.bill(FLAT, "03-15", "03-22", 400, reason="disconnect")
    activate(market.at("03-24").gateway, FLAT)
    market.bill(FLAT, "03-24", "04-14", 600)
    assert charged(market) == {"utility": utility, "pine": "42.20", "standard-offer": "69.63"}
    market.assert_books_agree()


def test_days_out_of_service_take_no_usage_and_count_for_no_month(shop):
    deactivate(shop.at("03-25").gateway, FLAT, "closed")
    shop.bill(FLAT, "03-15", "06-15", 1000)
    assert (charged(shop), current_bills(shop)) == (ONE_MONTH, [("03-15", "03-25")])


def test_a_read_with_no_day_in_service_is_an_exception_until_the_reconnection_is_known(shop):
    deactivate(shop.at("03-15").gateway, FLAT, "closed")
    assert shop.bill(FLAT, "03-15", "04-14", 1000)["bills"] == 0
    assert [each.kind for each in shop.exceptions()] == ["read-not-billed", "final-read-missing"]
    shop.assert_books_agree()
    activate(shop.at("04-20").gateway, FLAT, day("03-20"))
    shop.run()
    assert (charged(shop), shop.exceptions()) == ({"utility": "122.27", "standard-offer": "116.05"}, [])


@pytest.mark.parametrize(("second", "rebilled"), [("04-15", False), ("04-25", True)])
def test_services_read_on_different_days_share_one_exemption_and_one_fee(flat, second, rebilled):
    meters(flat, M1="A", M2="A")
    flat.bill(FLAT, "03-15", "04-14", 600)
    flat.at(day(second) - (day("04-15") - day("04-14"))).run()
    flat.bill(FLAT, "03-16", second, 400, meter="M2")
    assert (charged(flat), fee_total(flat)) == ({"utility": "124.29", "pine": "101.38"}, Decimal("0.27"))
    assert any(each.cancels for each in invoices(flat)) is rebilled


def test_an_account_closes_with_the_final_read_of_its_last_service(flat):
    meters(flat, M1="A", M2="A")
    flat.bill(FLAT, "03-15", "03-25", 400, meter="M2", reason="final")
    assert flat.account(FLAT).supplier == "pine"
    flat.bill(FLAT, "03-15", "04-01", 600, reason="final")
    assert not flat.account(FLAT).in_service
    assert charged(flat) == {"utility": "124.29", "pine": "101.38"}


def test_the_first_part_of_a_month_becomes_an_exception_when_the_rest_is_overdue(shop):
    restate(shop.at("03-30"), rate="B-1", meter="M9")
    shop.bill(FLAT, "03-15", "03-30", 400)
    shop.at("04-20").run()
    assert [each.kind for each in shop.exceptions()] == ["read-waiting"]
    shop.at("04-21").run()
    (trouble,) = shop.exceptions()
    assert trouble.cause.endswith("the read that ends its period was due on 2022-04-14")


def test_each_scheduled_period_of_a_long_read_has_its_price_change(flat):
    add_prices(flat, "pine,FLAT,2022-03-25,kwh,0.11", "pine,FLAT,2022-04-24,kwh,0.12")
    flat.bill(FLAT, "03-15", "05-16", 620)
    assert charges(*invoices(flat)) == [
        ("100", "0.1", "10.00"),
        ("300", "0.11", "33.00"),
        ("220", "0.12", "26.40"),
    ]


def test_a_billing_option_holds_from_its_date_inside_a_long_period(flat):
    flat.at("04-01").ask("pine", "change", FLAT, billing_option="DUAL")
    flat.bill(FLAT, "03-15", "05-16", 620)
    assert charged(flat)["pine"] == "30.00"


def test_a_code_that_the_new_rate_cannot_bill_is_flagged_and_the_next_code_prices_the_period(market):
    add_prices(market, *(f"pine,TOU,2022-01-01,kwh,0.2,{each}" for each in ("peak", "shoulder", "offpeak")))
    add_account(market, rate="A-4", code="TOU")
    warned = restate(market.at("03-15"), rate="A")
    assert "bill code TOU needs offpeak_kwh, peak_kwh, shoulder_kwh" in warned.problems[0].message
    market.run()
    assert market.received("pine")[0].items[0].changes == ("bill-code", "rate")
    assert market.bill(FLAT, "03-15", "04-14", 500)["bills"] == 0
    add_prices(market, "pine,FLAT,2022-01-01,kwh,0.10")
    market.at("04-15").ask("pine", "change", FLAT, code="FLAT")
    assert (charged(market), market.exceptions()) == ({"utility": "61.31", "pine": "50.00"}, [])


def test_an_actual_read_divides_generation_too(market):
    with_flat_account(market, net_billing="yes")
    market.at("03-21").ask("pine", "drop", FLAT, effective="03-25")
    record_actual_read(market.at("03-25").gateway, FLAT, day("03-25"), Decimal(300), None, Decimal(50))
    market.bill(FLAT, "03-15", "04-14", 900, generated_kwh=400)
    assert charged(market) == {"utility": "61.31", "pine": "25.00", "standard-offer": "27.50"}
    market.assert_books_agree()


def test_an_actual_read_that_comes_after_the_bill_divides_it_at_the_next_run(flat):
    flat.at("03-21").ask("pine", "drop", FLAT, effective="03-25")
    flat.bill(FLAT, "03-15", "04-14", 600)
    record_actual_read(flat.at("04-20").gateway, FLAT, day("03-25"), Decimal(120))
    flat.run()
    assert [kwh(each) for each in invoices(flat)] == [[200], [200], [120]]
    flat.at("04-21").read(FLAT, "03-15", "03-25", 150, reason="correction")
    flat.run()
    assert charged(flat) == {"utility": "73.56", "pine": "15.00", "standard-offer": "49.50"}


@pytest.mark.parametrize("order", list(permutations(("off-cycle", "regular", "correction"))))
def test_one_reading_sent_as_the_actual_read_and_the_cycle_read_ends_the_period(shop, order):
    shop.at("04-01").ask("pine", "drop", FLAT, effective="04-12", actual_read=True)
    for reason in order:
        shop.at("04-12").read(FLAT, "03-15", "04-12", 1000 if reason == "correction" else 900, reason=reason)
        shop.run()
    assert (charged(shop), shop.exceptions()) == (ONE_MONTH, [])


def test_a_supplier_that_comes_back_before_one_service_is_read_gets_no_final_bill(shop):
    meters(shop, M1="B-1", M2="B-1")
    shop.at("03-21").ask("pine", "drop", FLAT, effective="03-25")
    shop.at("03-28").ask("pine", "enroll", FLAT, code="FLAT")
    shop.at("04-16").read(FLAT, "03-15", "04-16", 960)
    shop.bill(FLAT, "03-15", "04-14", 900, meter="M2")
    shop.at("04-19").run()
    (invoice,) = invoices(shop)
    assert (max(each.end for each in invoice.services), invoice.final) == (day("04-16"), False)


def test_correcting_a_read_with_no_day_in_service_closes_its_exception(shop):
    deactivate(shop.at("03-15").gateway, FLAT, "disconnected")
    activate(shop.at("04-01").gateway, FLAT, day("04-01"))
    shop.bill(FLAT, "03-15", "03-31", 1000)
    assert "read-not-billed" in [each.kind for each in shop.exceptions()]
    shop.bill(FLAT, "03-15", "04-14", 1000, reason="correction")
    assert "read-not-billed" not in [each.kind for each in shop.exceptions()]


def test_a_read_at_a_change_of_tax_status_is_not_put_down_to_a_later_rate_with_no_date(shop):
    restate(shop.at("03-28"), rate="B-1", tax_exempt_percent=100, effective="2022-03-28")
    restate(shop.at("04-01"), rate="A", tax_exempt_percent=100)
    shop.read(FLAT, "03-15", "03-28", 400)
    shop.bill(FLAT, "03-28", "04-14", 500)
    assert current_bills(shop) == [("03-15", "03-28"), ("03-28", "04-14")]


def test_a_home_that_becomes_a_shop_at_a_read_has_the_months_whole_exemption(flat):
    restate(flat.at("03-25"), rate="B-1", effective="2022-03-25")
    flat.read(FLAT, "03-15", "03-25", 700)
    flat.bill(FLAT, "03-25", "04-14", 1000)
    (invoice,) = invoices(flat)
    assert invoice.tax == Decimal("5.50")  # on the shop's 100.00 alone


def test_two_reads_at_changes_near_one_scheduled_date_end_one_period(shop):
    restate(shop.at("04-13"), meter="M2", rate="B-1", effective="2022-04-13")
    restate(shop.at("04-15"), meter="M3", rate="B-1", effective="2022-04-15")
    shop.read(FLAT, "03-15", "04-13", 900)
    shop.bill(FLAT, "04-13", "04-15", 100, meter="M2")
    shop.bill(FLAT, "04-15", "05-16", 1000, meter="M3")
    assert current_bills(shop) == [("03-15", "04-13"), ("04-13", "05-16")]


def test_a_supplier_is_told_of_a_final_read_whose_correction_is_billed_already(flat):
    flat.bill(FLAT, "03-15", "04-01", 300, reason="correction")
    flat.received("pine")
    flat.bill(FLAT, "03-15", "04-01", 0, reason="final", estimated="yes")
    (told,) = flat.received("pine")
    assert (told.items[0].action, told.items[0].effective) == ("customer-left", day("04-01"))


def test_an_earlier_reconnection_makes_a_bill_stale_for_its_days_alone(flat):
    deactivate(flat.at("03-15").gateway, FLAT, "disconnected")
    restate(flat.at("04-05"), status="active", effective="2022-04-05")
    flat.bill(FLAT, "03-25", "04-14", 500)
    restate(flat, status="active", effective="2022-03-25")
    flat.run()
    rebill_stale(flat.gateway)
    assert (current_bills(flat), charged(flat)["standard-offer"]) == ([("03-25", "04-14")], "55.00")


def test_a_read_that_turns_out_to_be_in_service_waits_for_the_rest_of_its_period(shop):
    deactivate(shop.at("03-15").gateway, FLAT, "disconnected")
    shop.bill(FLAT, "03-20", "03-28", 300)
    restate(shop.at("03-29"), rate="B-1", status="active", effective="2022-03-20")
    restate(shop, meter="M2", rate="B-1", effective="2022-03-28")
    shop.run()
    shop.bill(FLAT, "03-28", "04-14", 700, meter="M2")
    assert (charged(shop)["utility"], shop.exceptions()) == ("122.27", [])


def test_the_same_read_on_two_accounts_is_billed_once(flat):
    warned = add_account(flat, "0200002", meter="M1")
    assert "meter M1 is also on account 0200001" in warned.problems[0].message
    flat.bill(FLAT, "03-15", "04-14", 500)
    assert flat.bill("0200002", "03-15", "04-14", 500, meter="M1")["bills"] == 0
    assert [(each.kind, each.account) for each in flat.exceptions()] == [("read-not-billed", "0200002")]


@pytest.mark.parametrize(("start", "deemed"), [("03-15", "4475"), ("04-09", "745.833")])
def test_the_deemed_kwh_of_lights_follow_the_days(market, start, deemed):
    with_flat_account(market, rate="G-3", watts=12500)  # 358 hours a month
    market.bill(FLAT, start, "04-14", "")
    assert kwh(*invoices(market)) == [Decimal(deemed)]
    market.assert_books_agree()


def test_lights_added_from_a_past_date_change_the_deemed_kwh(market):
    with_flat_account(market, rate="G-3", watts=1000)
    market.bill(FLAT, "03-15", "04-14", "")
    restate(market.at("04-20"), rate="G-3", watts=2000, effective=day("03-15"))
    assert market.read(FLAT, "03-15", "04-14", "").unchanged == 1
    rebill_stale(market.gateway)
    market.run()
    assert [kwh(each) for each in invoices(market)] == [[358], [358], [716]]
    market.assert_books_agree()


def test_history_is_twelve_periods_however_many_reads_they_took(market):
    with_flat_account(market.with_later_reads())
    restate(market.at("2023-01-01"), meter="M9", effective=day("06-30"))
    ends = ["03-15", "04-14", "05-16", "06-15", "06-30", *(f"{n:02}-15" for n in range(7, 13))]
    ends += [f"2023-{n:02}-15" for n in range(1, 5)]
    for start, end in pairwise(ends):
        market.at("2023-04-17").read(FLAT, start, end, 100, meter="M1" if day(end) <= day("06-30") else "M9")
    market.send("harbor", market.request("harbor", "history", FLAT))
    market.run()
    (history,) = market.received("harbor")
    periods = [period for service in history.services for period in service.periods]
    assert [each.measures[0].quantity for each in periods] == [100, 100, 200, *[100] * 9]
    assert periods[0].start == day("04-14")


@pytest.mark.parametrize("counted_from", ["04-08", "04-20"])
def test_a_reconnection_after_the_scheduled_read_starts_a_month_whichever_day_its_read_counts_from(
    shop, counted_from
):
    shop.bill(FLAT, "03-15", "04-08", 1000, reason="disconnect")
    activate(shop.at("04-20").gateway, FLAT)
    shop.bill(FLAT, counted_from, "05-16", 1000)
    assert current_bills(shop) == [("03-15", "04-08"), ("04-20", "05-16")]
    assert charged(shop)["utility"] == "244.54"


def test_a_change_of_tax_status_at_an_exchange_leaves_the_month_one_peak(market):
    with_flat_account(market, rate="M-2")
    restate(market.at("03-30"), rate="M-2", meter="M9", tax_exempt_percent=100, effective=day("03-30"))
    market.bill(FLAT, "03-15", "03-30", 5000, kw=40)
    market.bill(FLAT, "03-30", "04-14", 5000, kw=30, meter="M9")
    # Each half is 28.11 + 20 x 10.51 + 4.00 + 20 x 14.57 + 26.20 = 559.91, and the first bears 30.80 of tax.
    assert charged(market)["utility"] == "1150.62"


def test_a_rate_with_no_date_that_follows_an_exchange_is_not_taken_to_have_changed_at_it(flat):
    restate(flat.at("03-30"), meter="M9")
    flat.bill(FLAT, "03-15", "03-30", 400)
    restate(flat.at("04-04"), meter="M9", rate="B-1")
    flat.bill(FLAT, "03-30", "04-14", 600, meter="M9")
    assert charged(flat) == ONE_MONTH


def test_days_out_of_service_take_no_share_of_a_season(market):
    with_flat_account(market, rate="A-20", tax_exempt_percent=100)
    deactivate(market.at("04-22").gateway, FLAT, "disconnected")
    activate(market.at("05-08").gateway, FLAT)
    market.bill(FLAT, "04-14", "05-16", 1600)
    # Eight days of each season, each with 800 kWh and half of the blocks: 3.74 + 300 x 0.07475, and then
    # 450 kWh at 0.03228 in April and 0.07475 in May. Stranded cost is 1.28, and the rest 1,600 x 0.04705.
    assert abs(Decimal(charged(market)["utility"]) - Decimal("177.05")) <= Decimal("0.02")


def test_a_disconnection_reported_after_its_reconnection_still_undoes_a_pending_enrollment(flat):
    flat.at("03-17").ask("harbor", "enroll", FLAT)
    restate(flat.at("04-20"), status="active", effective=day("03-30"))
    restate(flat, status="inactive", effective=day("03-25"))
    assert flat.account(FLAT).supplier == "standard-offer"
    assert flat.notices("harbor") == [("customer-left", FLAT, day("04-14"))]


def test_a_service_that_is_read_late_for_two_months_brings_no_second_exemption_for_the_first(flat):
    meters(flat, M1="A", W1="A")
    flat.bill(FLAT, "03-15", "04-14", 600)
    flat.at("04-25").run()
    flat.at("05-16").read(FLAT, "03-15", "05-16", 800, meter="W1")
    flat.bill(FLAT, "04-14", "05-16", 600)
    assert charged(flat)["pine"] == "203.58"  # 2,000 kWh, and 5.5% on the 650 kWh of May's bill above 750


def test_a_price_change_is_prorated_between_the_reads_on_either_side_of_it(flat):
    add_prices(flat, "pine,FLAT,2022-04-04,kwh,0.20")
    restate(flat.at("03-25"), meter="M9")
    flat.at("04-14").read(FLAT, "03-15", "03-25", 400)
    flat.bill(FLAT, "03-25", "04-14", 200, meter="M9")
    assert charged(flat)["pine"] == "70.00"  # 400 + 100 kWh at 0.10, and 100 at 0.20


def test_a_service_that_is_read_sooner_takes_the_tax_status_of_the_bills_last_day(flat):
    meters(flat, M1="B-1", M2="B-1")
    rows = "".join(f"{FLAT},TEST CUSTOMER,BHD,B-1,07,{meter},100\n" for meter in ("M1", "M2"))
    flat.at("04-13").load("accounts", f"account,name,district,rate,cycle,meter,tax_exempt_percent\n{rows}")
    flat.read(FLAT, "03-15", "04-12", 1000)
    flat.bill(FLAT, "03-15", "04-14", 1000, meter="M2")
    assert charged(flat) == {"utility": "231.80", "pine": "200.00"}
