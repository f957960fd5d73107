"""A fact dated in the past makes a bill stale. FLAT's first bill is 500 kWh: 61.31 of delivery and 50.00 to pine."""

from decimal import Decimal
from shutil import copy

import pytest

from edi_gateway.market.billing.run import rebill
from edi_gateway.market.billing.stale import rebill_stale, stale_bills
from edi_gateway.market.enrollment.service_status import deactivate
from edi_gateway.pricing.catalog import BUNDLED
from tests.market.billing.customers import FLAT, charged, current_bills, invoices, restate, with_flat_account
from tests.support.market import day

sqlite_only = pytest.mark.sqlite_only
# On B-1, 500 kWh is 18.25 + 25.44 + 0.40 + 20.37 + 2.62 = 67.08, with 3.69 of tax. pine's tax is 2.75.
ON_B1 = {"utility": "70.77", "pine": "52.75"}


def listed(market):
    return [(each.bills, str(each.billed), str(each.should_be)) for each in stale_bills(market.gateway).bills]


def test_a_backdated_rate_waits_as_one_exception_until_it_is_rebilled(billed):
    restate(billed.at("04-20"), rate="B-1", effective=day("03-15"))
    assert listed(billed) == [(["B0000001"], "111.31", "123.52")]
    assert billed.run()["bills"] == 0
    (trouble,) = billed.exceptions()
    assert (
        trouble.cause
        == "1 bill of 1 account no longer follows from the facts; rebilling would charge $12.21 more in all"
    )
    assert (rebill_stale(billed.gateway), rebill_stale(billed.gateway)) == (1, 0)
    assert (charged(billed), billed.exceptions(), listed(billed)) == (ON_B1, [], [])
    billed.run()
    assert [each.cancels for each in invoices(billed)] == ["B0000001", None]


@sqlite_only
def test_the_next_month_is_billed_while_the_last_is_stale(billed):
    restate(billed.at("04-20"), rate="B-1", effective=day("03-15"))
    assert billed.bill(FLAT, "04-14", "05-16", 500)["bills"] == 1
    assert listed(billed) == [(["B0000001"], "111.31", "123.52")]


@sqlite_only
@pytest.mark.parametrize(
    "row",
    [
        {"rate": "B-1"},
        {"rate": "B-1", "effective": day("04-14")},
        {"address": "2 EXAMPLE ROAD", "effective": day("03-01")},
        {"tax_exempt_percent": 100, "effective": day("03-01")},
    ],
    ids=["no date", "from the read", "not priced", "no tax was due"],
)
def test_a_fact_that_would_not_change_the_bill_leaves_it_alone(billed, row):
    restate(billed.at("04-20"), **row)
    billed.run()
    assert (listed(billed), billed.exceptions()) == ([], [])


@sqlite_only
def test_putting_the_fact_back_ends_the_exception(billed):
    for rate in ("B-1", "A"):
        restate(billed.at("04-20"), rate=rate, effective=day("03-15"))
        billed.run()
    assert (billed.exceptions(), len(billed.account(FLAT).bills)) == ([], 1)


@sqlite_only
def test_rebilling_one_bill_backdates_an_undated_change_and_makes_the_later_ones_stale(billed):
    billed.bill(FLAT, "04-14", "05-16", 500)
    restate(billed.at("05-20"), rate="B-1")
    assert rebill(billed.gateway, 1) == 1
    assert listed(billed) == [(["B0000002"], "111.31", "123.52")]


@sqlite_only
def test_a_closing_reported_late_cancels_a_bill_with_no_rebill(billed):
    billed.at("04-20").pay(FLAT, "111.31")
    billed.bill(FLAT, "04-14", "05-16", 0)
    deactivate(billed.at("05-20").gateway, FLAT, "closed", day("04-14"))
    assert (listed(billed), rebill_stale(billed.gateway)) == ([(["B0000002"], "7.56", "0.00")], 0)
    assert (current_bills(billed), billed.balances(FLAT)) == ([("03-15", "04-14")], {})
    assert [each.kind for each in billed.exceptions()] == ["read-not-billed"]


@sqlite_only
def test_a_tariff_filed_for_a_past_date_makes_bills_stale(billed):
    sheet = copy(BUNDLED / "bhd-a-2022-01-01.toml", billed.home / "tariffs" / "a.toml")
    sheet.write_text(
        sheet.read_text()
        .replace("2022-01-01", "2022-03-15")
        .replace("0.00524", "0.00624")
        .replace("0.12260", "0.12360")
    )
    assert listed(billed.at("04-20")) == [(["B0000001"], "111.31", "111.81")]
    billed.run()
    assert [each.kind for each in billed.exceptions()] == ["stale-bills"]


@sqlite_only
def test_banked_kwh_loaded_late_reach_every_month_that_would_have_drawn_on_them(market):
    with_flat_account(market, net_billing="yes")
    market.bill(FLAT, "03-15", "04-14", 700, generated_kwh=100)
    market.bill(FLAT, "04-14", "05-16", 700, generated_kwh=100)
    opening = f"account,owner,bill_date,amount,kind\n{FLAT},utility,2022-03-15,1000,banked-kwh"
    assert [market.load("balances", opening).loaded for _ in range(2)] == [1, 0]
    assert rebill_stale(market.gateway) == 2
    assert charged(market) == {"utility": "32.08", "pine": "20.00"}  # the minimum, and then 200 kWh
    market.assert_books_agree()


@sqlite_only
@pytest.mark.parametrize(("used", "held"), [(600, True), (400, False)])
def test_an_increase_for_days_over_twelve_months_old_is_held(billed, used, held):
    billed.at("2023-04-20").read(FLAT, "03-15", "04-14", used, reason="correction")
    assert billed.run()["bills"] == (not held)
    assert [each.kind for each in billed.exceptions()] == ["held-bill"] * held
    if held:
        billed.assert_books_agree()
        assert (rebill_stale(billed.gateway), rebill(billed.gateway, 1)) == (0, 1)
    assert (Decimal(charged(billed)["pine"]), billed.exceptions()) == (used // 10, [])


def test_a_read_date_corrected_afterward_makes_the_exchange_on_it_end_a_period(flat):
    restate(flat.at("04-08"), meter="M2", effective="2022-04-08")
    flat.read(FLAT, "03-15", "04-08", 500)
    flat.bill(FLAT, "04-08", "05-16", 0, meter="M2")
    flat.load("cycles", "district,cycle,read_date,canceled\nBHD,07,2022-04-14,yes\nBHD,07,2022-04-08,no")
    assert listed(flat) == [(["B0000001"], "111.31", "118.87")]  # the second period has its own 7.56 minimum
