"""Terms and Conditions 29. pine has 60% of the residential class, and harbor 40%."""

from collections import Counter
from dataclasses import astuple
from decimal import Decimal as D

import pytest

from edi_gateway.accounting.months import show_month
from edi_gateway.audit.day.proof import prove_day
from edi_gateway.basics.errors import InputError
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.billing.content import from_json
from edi_gateway.market.billing.stale import rebill_stale
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.generators.paying import pay_generator, void_generator_payment
from edi_gateway.market.generators.showing import list_generators, show_generator
from edi_gateway.market.invoicing.recording import record_payment, void_payment
from edi_gateway.market.settlement.explaining import explain_hour
from edi_gateway.market.settlement.runs import load_inputs
from edi_gateway.market.settlement.settling import settle_day, settle_month
from edi_gateway.market.undoing.renumbering import renumber
from edi_gateway.market.usage.hours import days
from tests.market.settlement.district import District
from tests.support.invoices import PLANT, a_plant_sells, award, clearing_prices, hours, invoices_of, register
from tests.support.market import BAKERY, day

sqlite_only = pytest.mark.sqlite_only

FARM, ZONE = "0100040", ".Z.MAINE"
ACCOUNT = "account,name,district,rate,cycle,meter,net_billing"
UNSOLD = "generation-not-invoiced"


def sold(market, partner, month=None):
    """The kWh and dollars of each line."""
    own = (each for each in invoices_of(market, partner) if month in (None, each.month))
    return [(line.kwh, str(line.amount)) for invoice in own for line in invoice.lines]


def pays(market, partner, amount, reference="W-1"):
    record_payment(market.gateway, partner, D(amount), reference)
    market.run()


def payable(market, account=FARM):
    return show_generator(market.gateway, account).payable


def net_billing(market):
    with market.gateway.read() as work:
        return [
            from_json(b.content).net_billing for b in work.all(Bill, Bill.account == FARM) if not b.cancelled
        ]


@pytest.fixture
def farm(market):
    """On net billing, with an excess of 100 kWh a day until 04-14 and of 200 kWh a day until 05-16."""
    market.load("accounts", f"{ACCOUNT}\n{FARM},SAMPLE FARM,BHD,A,07,M1,yes")
    award(market, "01-01", pine=60, harbor=40)
    return market


def read_through_may_16(farm):
    farm.bill(FARM, "03-15", "04-14", 500, generated_kwh=3500)
    farm.bill(FARM, "04-14", "05-16", 600, generated_kwh=7000)


@pytest.fixture
def april(farm):
    """Zonal from 04-01. April has 13 x 100 + 17 x 200 = 4,700 kWh, and an average price of $60.00: $282.00."""
    register(farm, FARM, "04-01", "zonal", 100)
    farm.prices = clearing_prices(farm, ZONE, "04-01", "05-01", lambda hour: 40 if hour.ending <= 12 else 80)
    read_through_may_16(farm)
    return farm


def test_29c_zonal_excess_is_prorated_invoiced_by_share_and_paid_once_the_providers_have_paid(april):
    assert (sold(april, "pine"), sold(april, "harbor")) == ([(2820, "169.20")], [(1880, "112.80")])
    assert invoices_of(april, "pine")[0].due == day("05-26")
    pays(april, "pine", "169.19")
    with pytest.raises(InputError, match=r"only \$0\.00 is payable"):
        pay_generator(april.gateway, FARM, D(1), "CHECK-1")
    pays(april, "pine", "0.01", "W-2")
    assert payable(april) == D("121.20")  # less $48.00
    pays(april, "harbor", "112.80")
    assert april.exceptions("generator-payable")[0].amount == 234
    assert [pay_generator(april.gateway, FARM, D(234), "CHECK-1").changed for _ in range(2)] == [True, False]
    assert april.exceptions("generator-payable") == []
    assert astuple(*show_generator(april.gateway, FARM).months) == ("2022-04", 4700, 282, 282, 48, 234)

    proof, report = prove_day(april.gateway, april.today), show_month(april.gateway, "2022-05")
    assert [proof.figure(n).amount for n in ("generation", "generator-fees", "generators-paid")] == [
        282,
        48,
        234,
    ]
    assert astuple(report.held[-1]) == ("small_generators", 0, 282, 282, 0)
    assert {("cash", 48, 0), ("generator_fee_revenue", 0, 48)} <= set(map(astuple, report.journal))
    april.assert_books_agree()


@sqlite_only
def test_29d_what_is_sold_is_not_banked(april):
    assert [(each.sold_kwh, each.bank) for each in net_billing(april)] == [
        (1300, [(day("04-14"), 1700)]),  # March's 17 days came before the contract
        (6400, [(day("04-14"), 1700)]),
    ]


@sqlite_only
def test_two_periods_that_share_days_both_sell_them(market):
    """The barn is read three days after the house, so 04-14 to 04-16 are in both periods."""
    rows = "".join(f"{FARM},SAMPLE FARM,BHD,A,07,{meter},yes\n" for meter in ("M1", "BARN"))
    market.load("accounts", f"{ACCOUNT}\n{rows}")
    award(market, "01-01", pine=100)
    register(market, FARM, "03-01", "zonal", 100)
    clearing_prices(market, ZONE, "03-01", "06-01", 50)
    for start, end in (("03-15", "04-17"), ("04-17", "05-16")):
        market.at("05-16").read(FARM, start, end, 100, meter="BARN")
    market.read(FARM, "03-15", "04-14", 100, generated_kwh=3500)
    market.bill(FARM, "04-14", "05-16", 100, generated_kwh=6600)
    assert sold(market, "pine") == [(1700, "85.00"), (1600 + 17 * 200, "250.00")]


@sqlite_only
def test_a_contract_that_comes_late_or_is_undone_gives_the_same_bank_and_invoices(farm):
    clearing_prices(farm, ZONE, "04-01", "05-01", 60)
    read_through_may_16(farm)
    load = register(farm, FARM, "04-01", "zonal", 100).load
    farm.run()
    rebill_stale(farm.gateway)
    assert (net_billing(farm)[-1].bank, sold(farm, "pine")) == ([(day("04-14"), 1700)], [(2820, "169.20")])
    undo_load(farm.gateway, load, "the wrong account")
    farm.run()
    rebill_stale(farm.gateway)
    assert sum(kwh for _, kwh in net_billing(farm)[-1].bank) == 9400
    assert [(i.amount, i.balance) for i in invoices_of(farm, "pine")] == [(D("169.20"), 0), (D("-169.20"), 0)]
    farm.assert_books_agree()


@sqlite_only
def test_a_corrected_read_or_price_gives_the_difference(april):
    pays(april, "pine", "169.20")
    april.read(FARM, "04-14", "05-16", 600, generated_kwh=3800, reason="correction")
    april.run()  # April is now 3,000 kWh, or $180.00
    assert sold(april, "pine")[1:] == [(-1020, "-61.20")]
    assert payable(april) == 108 - 48
    clearing_prices(april, ZONE, "04-01", "04-02", 360)  # the average is now $70.00
    april.run()
    assert sold(april, "pine")[2:] == [(None, "18.00")]
    assert payable(april) == 126 - 48  # its credit has paid the new invoice
    april.assert_books_agree()


@sqlite_only
def test_a_missing_price_is_an_exception_by_name_and_never_zero(april):
    undo_load(april.gateway, april.prices.load, "the day-ahead prices")
    clearing_prices(april, ZONE, "04-01", "04-30", 60)
    april.run()
    (item,) = april.exceptions(UNSOLD)
    assert "no clearing price at .Z.MAINE for 2022-04-30 hour ending 01 and 23 more hours" in item.cause
    assert sum(each.amount for each in invoices_of(april, "pine")) == 0
    clearing_prices(april, ".z.maine", "04-30", "05-01", 60)
    april.run()
    assert (april.exceptions(UNSOLD), sold(april, "pine")[-1]) == ([], (2820, "169.20"))


@sqlite_only
def test_a_change_of_provider_splits_the_month_by_days(april):
    award(april, "04-21", harbor=100)
    april.run()  # pine has 60% of 1,300 + 7 x 200 kWh
    assert sold(april, "pine") == [(2820, "169.20"), (-1200, "-72.00")]
    assert sold(april, "harbor") == [(1880, "112.80"), (1200, "72.00")]


@sqlite_only
def test_a_bounced_payment_and_a_voided_check_are_taken_back(april):
    pays(april, "pine", "169.20")
    pay_generator(april.gateway, FARM, D("121.20"), "CHECK-1")
    void_payment(april.gateway, "pine", "W-1", "returned")
    renumber(april.gateway, FARM, "0100041")
    april.run()
    assert [(each.account, each.payable) for each in list_generators(april.gateway)] == [
        ("0100041", D("-121.20"))
    ]
    voids = [void_generator_payment(april.gateway, "0100041", "CHECK-1", "stopped") for _ in range(2)]
    assert [(each.changed, each.payable) for each in voids] == [(True, 0), (False, 0)]
    assert len(invoices_of(april, "pine")) == 1
    april.assert_books_agree()


@sqlite_only
def test_the_fee_never_exceeds_the_months_proceeds(april):
    clearing_prices(april, ZONE, "04-01", "05-01", 10)
    pays(april, "pine", "28.20")
    april.run()
    assert astuple(*show_generator(april.gateway, FARM).months)[3:] == (D("28.20"), D("28.20"), 0)


@sqlite_only
def test_more_than_the_nameplate_allows_is_not_invoiced(farm):
    register(farm, FARM, "04-01", "zonal", 5)
    read_through_may_16(farm)
    assert "more than 5 kW could have made on 2022-04-14 to 2022-04-30" in farm.exceptions(UNSOLD)[0].cause


@sqlite_only
def test_29c_the_months_run_credits_the_providers_load_and_still_adds_up(april):
    district = District(april.gateway)
    district.profiles(months=(3, 4, 5))
    district.losses(secondary=1)
    district.system(1, day("04-01"), 30)
    run, loads = settle_month(april.gateway, "BHD", "2022-04")
    by_hour = Counter()
    for load in loads:
        by_hour[load.start_utc] += load.mwh
    assert (set(by_hour.values()), run.mwh) == ({1}, 720)
    explained = [explain_hour(april.gateway, run.id, p, day("04-20"), "1") for p in ("pine", "harbor")]
    assert (explained[0].generators_mwh, explained[0].system_mwh) == (D("-0.005"), 1)  # 60% of 200 kWh a day
    assert explained[0].mwh == explained[0].awarded_mwh - D("0.005")
    with april.gateway.read() as work:
        credits = [load_inputs(work, run, each).generator_credits for each in days(run.start, run.end)]
    assert [sum(sum(each[p]) for each in credits) for p in ("pine", "harbor")] == [D("2.820"), D("1.880")]
    daily, _ = settle_day(april.gateway, "BHD", day("04-20"))
    assert explain_hour(april.gateway, daily.id, "pine", day("04-20"), "1").generators_mwh == 0

    april.read(FARM, "04-14", "05-16", 600, generated_kwh=3800, reason="correction")
    april.run()
    assert april.exceptions("settlement-stale")[0].cause.endswith("for the month 2022-04")


def test_29c_nodal_output_is_priced_hour_by_hour_less_iso_costs_and_96_dollars(market):
    a_plant_sells(market.at("05-02"), "04-30")
    market.run()
    assert (
        "no standard-offer provider holds BHD's small class on 2022-04-30"
        in market.exceptions(UNSOLD)[0].cause
    )
    award(market, "01-01", pine=100)
    first, second = (hour.start.isoformat() for hour in hours("04-30", "05-01")[:2])
    market.load("intervals", f"account,meter,start,minutes,kwh\n{PLANT},M50,{first},60,20")  # it drew power
    market.load("clearing-prices", f"location,start,price\nFALLS,{second},-10")
    market.load("iso-costs", f"account,partner,date,amount\n{PLANT},pine,2022-04-30,12.50")
    market.run()
    assert sold(market, "pine") == [(None, "-12.50"), (11500, "545.00")]  # 22 x 25.00 - 5.00
    pays(market, "pine", "532.50")
    assert payable(market, PLANT) == D("436.50")
    market.assert_books_agree()


@sqlite_only
def test_a_nodal_month_waits_for_its_intervals(market):
    register(market, BAKERY, "04-29", "nodal", 500, "FALLS")
    market.at("05-02").run()
    assert market.exceptions(UNSOLD)[0].cause.endswith("intervals are missing on 2022-04-29 to 2022-04-30")


def test_one_meters_intervals_do_not_stand_in_for_anothers(market):
    def load(meter, start, end, kwh):
        rows = "".join(f"{PLANT},{meter},{h.start.isoformat()},60,{kwh}\n" for h in hours(start, end))
        market.load("intervals", f"account,meter,start,minutes,kwh\n{rows}")

    rows = "".join(f"{PLANT},SAMPLE HYDRO,BHD,B-1,07,{meter},no\n" for meter in ("OFFICE", "TURBINE"))
    market.load("accounts", f"{ACCOUNT}\n{rows}")
    award(market.at("05-02"), "01-01", pine=100)
    register(market, PLANT, "04-29", "nodal", 500, "FALLS")
    clearing_prices(market, "FALLS", "04-29", "05-01", 50)
    load("OFFICE", "04-29", "05-01", 10)
    load("TURBINE", "04-29", "04-30", -510)
    market.run()
    assert market.exceptions(UNSOLD)[0].cause.endswith("intervals are missing on 2022-04-30")
    load("TURBINE", "04-30", "05-01", -510)
    market.run()
    assert sold(market, "pine") == [(24000, "1200.00")]


@sqlite_only
def test_a_price_corrected_after_more_than_a_year_gives_the_difference(market):
    award(market, "01-01", pine=100)
    a_plant_sells(market.at("2023-08-01"), "04-30")
    market.run()
    market.run()
    clearing_prices(market, "FALLS", "04-30", "05-01", 51)
    market.run()
    assert sold(market, "pine") == [(12000, "600.00"), (None, "12.00")]


@sqlite_only
def test_29_who_may_sell_and_how(farm):
    farm.load("cycles", "district,cycle,read_date\nMPD,07,2022-03-15")
    farm.attempt("accounts", f"{ACCOUNT}\n0100060,NORTH FARM,MPD,A,07,M60,yes")
    for row, cause in (
        ((BAKERY, "04-01", "nodal", "5000.001", "N"), "5,000 kW or less"),
        ((FARM, "04-01", "zonal", 1001), "1,000 kW or less"),
        ((FARM, "04-01", "zonal"), "nameplate"),
        ((BAKERY, "04-01", "nodal", 10), "needs the node"),
        ((FARM, "04-01", "nodal", 10, "N"), "only as zonal"),
        ((BAKERY, "04-01", "zonal", 10), "needs net billing"),
        (("0100060", "04-01", "zonal", 10), "outside ISO-NE"),
        (("100040", "04-01", "zonal", 10), "leading zeros"),
    ):
        (problem,) = register(farm, *row).problems
        assert cause in problem.message
    assert [register(farm, FARM, "04-01", "zonal", 1000).loaded for _ in range(2)] == [1, 0]
    assert "only from 2023-04-01 (29-D)" in register(farm, FARM, "2023-03-31", "none").problems[0].message
    assert register(farm, FARM, "06-01", "zonal", 900).loaded == 1
    assert register(farm, FARM, "2023-04-01", "none").loaded == 1
    assert register(farm, FARM, "2024-03-31", "zonal", 900).refused == 1
