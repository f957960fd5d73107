"""Each day is settled on its own facts. Profiles are flat: a residence 1 kW, small 2, large 50."""

from datetime import date
from decimal import Decimal as D
from itertools import permutations

import pytest

from edi_gateway.market.accounts.customers import load_customer, save_customers
from edi_gateway.market.accounts.statements import Statement
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.settlement.gathering import gather
from edi_gateway.market.settlement.periods import Period
from edi_gateway.market.settlement.settling import settle_month
from edi_gateway.market.usage.interval_history import interval_history
from edi_gateway.market.usage.tables import Read
from stored import col
from tests.market.settlement.district import STANDARD, rows_of

APRIL = date(2022, 4, 1)


def april(day):
    return date(2022, 4, day)


@pytest.fixture
def month(district):
    district.ready(APRIL, 30)
    district.profiles(months=[5])
    return district


def each_day(district):
    with district.gateway.read() as work:
        return gather(work, Period.month("BHD", APRIL)).days


def kwh(district):
    """April's kWh by supplier, before losses and unaccounted-for energy."""
    totals = {}
    for day in each_day(district):
        loads = [(g.partner, g.usage_factor * sum(day.profile_kw[g.load_class])) for g in day.profiled]
        for partner, load in loads + [(m.partner, D(sum(m.micro_kwh)) / 10**6) for m in day.telemetered]:
            totals[partner] = totals.get(partner, 0) + load
    return {partner: round(total, 3) for partner, total in totals.items()}


def changes(district):
    """What is settled, by the day of April from which it is so."""
    found, before = {}, None
    for day in each_day(district):
        now = [f"{g.services} {g.load_class} {g.voltage}" for g in day.profiled]
        now += [f"{m.meter} {m.voltage}" for m in day.telemetered]
        if now != before:
            found[day.day.day] = before = now
    return found


def state(district, number, day, *, dated=True, **said):
    with district.gateway.write() as work:
        customer = load_customer(work, number)
        customer.state(Statement(effective=april(day), dated=dated, **said), work)
        save_customers(work, [customer])


def store(district, start, end, used, *, meter="M1", **columns):
    """A read of account 1, as the reads feed and billing leave it."""
    row = {"account": "1", "meter": meter, "start": start, "end": end, "kwh": used, "estimated": False}
    with district.gateway.write() as work:
        work.add(Read, **row | {"reason": "regular", "status": "billed", "loaded_at": work.now} | columns)


def test_class_voltage_and_telemetering_hold_from_their_dates(month):
    month.account("1", "B-1")
    month.intervals("1", 7, APRIL, days=30)
    state(month, "1", 25, services={"M1": {"telemetered": True}})
    state(month, "1", 5, services={"M1": {"max_kw": D(80)}})
    state(month, "1", 10, services={"M1": {"terms": {"voltage": "primary"}}})
    state(month, "1", 20, services={"M1": {"rate": "A"}})
    assert changes(month) == {
        1: ["1 small secondary"],
        5: ["1 large secondary"],
        10: ["1 large primary"],
        20: ["1 residential primary"],
        25: ["M1 primary"],
    }


def test_a_read_across_a_change_of_class_is_settled_whole(month):
    month.account("1")
    month.profiles(lambda name, _, kind, hour: 9 if (name, kind) == ("small", "weekend") else 1)
    state(month, "1", 11, services={"M1": {"rate": "B-1"}})
    store(month, APRIL, date(2022, 5, 1), 900)
    assert kwh(month) == {STANDARD: 900}


@pytest.mark.parametrize(
    ("rate", "columns", "expected"),
    [
        ("B-1", {}, "1 small secondary"),
        ("M-2", {}, "1 large secondary"),
        ("M-1", {}, "1 large primary"),
        ("M-1", {"max_kw": 20, "voltage": "secondary"}, "1 small secondary"),
        ("D-4", {}, "M1 primary"),
        ("SB-L5", {}, "M1 primary"),
    ],
)
def test_the_rates_sheet_gives_what_the_feed_does_not(month, rate, columns, expected):
    month.account("1", rate, **columns)
    month.intervals("1", 7, APRIL, days=30)
    assert changes(month) == {1: [expected]}


def test_a_high_demand_changes_the_class_from_its_own_read(month):
    month.account("1", "M-2")
    store(month, date(2022, 3, 12), april(11), 900, max_kw=20)
    store(month, april(11), date(2022, 5, 11), 900, max_kw=80)
    assert changes(month) == {1: ["1 small secondary"], 11: ["1 large secondary"]}


def test_a_new_account_begins_at_the_earliest_of_its_load_intervals_and_reads(month):
    month.account("1")
    with month.gateway.write() as work:
        work.update(Account, col(Account.number) == "1", first_loaded=april(21))
    assert changes(month) == {1: [], 21: ["1 residential secondary"]}
    month.intervals("1", 1, april(12))
    assert list(changes(month)) == [1, 12]
    store(month, april(7), date(2022, 5, 7), 300)
    assert list(changes(month)) == [1, 7]
    assert kwh(month) == {STANDARD: 240}


@pytest.mark.parametrize(("dated", "begins"), [(True, 10), (False, 8)])
def test_a_meter_is_settled_from_when_it_is_added_until_it_is_removed(month, dated, begins):
    month.account("1")
    state(month, "1", 10, dated=dated, services={"SHOP": {"rate": "B-1"}}, also=["M1"])
    state(month, "1", 20, also=["SHOP"])
    store(month, april(8), april(28), 500, meter="SHOP")
    assert changes(month) == {
        1: ["1 residential secondary"],
        begins: ["1 residential secondary", "1 small secondary"],
        20: ["1 small secondary"],
    }


def test_a_final_read_ends_its_own_service_until_something_says_that_it_goes_on(month):
    month.account("1")
    state(month, "1", 1, services={"SHOP": {"rate": "B-1"}}, also=["M1"])
    store(month, date(2022, 3, 12), april(11), 300, reason="correction", corrects="final")
    both, shop = ["1 residential secondary", "1 small secondary"], ["1 small secondary"]
    assert changes(month) == {1: both, 11: shop}
    store(month, april(25), date(2022, 5, 11), 100)
    assert changes(month) == {1: both, 11: shop, 25: both}
    state(month, "1", 13, dated=False, services={"NEW": {"rate": "A"}}, also=["SHOP"])
    assert 11 not in changes(month)  # it was the last read of a meter that was exchanged


def test_an_account_that_reopens_after_its_final_read_is_settled_again(month):
    month.account("1")
    store(month, date(2022, 3, 22), april(11), 200, reason="final")
    month.event("1", april(11), "closed")
    month.event("1", april(21), "reconnected")
    assert kwh(month) == {STANDARD: 100 + 100}  # ten days at 10 kWh, twice


@pytest.fixture
def dropped(month):
    """pine has account 1 for April's first ten days, four of which use the heavy weekend profile."""
    month.account("1", supplier="pine", supplier_since="2022-01-01")
    month.profiles(lambda *key: 5 if key[2] == "weekend" else 1, months=(3, 4, 5))
    month.event("1", april(11), "supplier-drop", leaver="pine")
    return month


def test_a_read_is_shared_by_days_in_service(dropped):
    store(dropped, APRIL, date(2022, 5, 1), 900)
    assert kwh(dropped) == {"pine": 300, STANDARD: 600}
    dropped.event("1", april(16), "disconnected")
    dropped.event("1", april(26), "reconnected")
    assert kwh(dropped) == {"pine": 450, STANDARD: 450}


@pytest.mark.parametrize(
    ("actual", "whole", "pine", "offer"),
    [
        ({"status": "held"}, {"status": "waiting"}, 700, 200),
        ({"status": "divided"}, {}, 700, 200),
        ({"status": "held", "generated_kwh": 100}, {"status": "waiting", "generated_kwh": 500}, 400, 0),
        ({"status": "held"}, {"status": "waiting", "generated_kwh": 150}, 650, 100),
        ({"status": "divided", "net_kwh": 90}, {"net_kwh": 120}, 90, 30),
    ],
)
def test_an_actual_read_divides_net_usage(dropped, actual, whole, pine, offer):
    store(dropped, APRIL, date(2022, 5, 1), 900, **whole)
    store(dropped, APRIL, april(11), 700, reason="off-cycle", **actual)
    assert kwh(dropped) == {"pine": pine, STANDARD: offer}


def test_neither_the_order_of_reads_nor_their_cutting_by_corrections_matters(dropped):
    start, end = date(2022, 3, 27), date(2022, 5, 6)
    pieces = [
        ((start, april(5), 90), {"remnant": "after"}),
        ((april(5), date(2022, 5, 2), 270), {"reason": "correction", "corrects": "regular"}),
        ((date(2022, 5, 2), end, 40), {"remnant": "before"}),
    ]
    with dropped.gateway.rehearse():
        store(dropped, start, end, 400)
        whole = [day.profiled for day in each_day(dropped)]
    for order in permutations(pieces):
        with dropped.gateway.rehearse():
            for figures, columns in order:
                store(dropped, *figures, **columns)
            assert [day.profiled for day in each_day(dropped)] == whole


@pytest.fixture
def solar(month):
    """It draws 10 kWh an hour for twelve hours of each day, and sends out 4 in each of the others."""
    month.account("1", "M-2", "pine", telemetered="yes", net_billing="yes", supplier_since="2022-01-01")
    month.intervals("1", lambda at: -4 if 6 <= at.hour < 18 else 10, date(2022, 3, 22), days=40)
    month.at("2022-05-02T09:00")
    return month


def sent(district, **days):
    return [
        D(row["kwh"]) for row in rows_of(interval_history(district.gateway, "1", partner="pine", **days).csv)
    ]


def test_a_telemetered_net_billing_customer_adds_up_to_its_net_usage(solar):
    store(solar, date(2022, 3, 22), april(11), 2400, generated_kwh=960, status="waiting")  # 72 a day
    store(solar, april(11), date(2022, 5, 1), 2400, generated_kwh=960, net_kwh=1000)  # 440 came from the bank
    assert kwh(solar) == {"pine": 720 + 1000}
    assert each_day(solar)[0].telemetered[0].micro_kwh[5:7] == [6_000_000, 0]
    assert sum(sent(solar)) == 1440 + 1000
    assert sent(solar, start=APRIL, end=april(2)) == [6] * 6 + [0] * 12 + [6] * 6


def test_a_surplus_for_the_period_is_no_load_at_all(solar):
    store(solar, APRIL, date(2022, 5, 1), 3600, generated_kwh=3601)
    assert kwh(solar) == {"pine": 0}
    assert set(sent(solar, start=APRIL)) == {0}


def test_interval_history_is_of_one_customer(solar):
    state(solar, "1", 29, account={"name": "NEWCOMER"}, new_customer=True)
    assert len(sent(solar, start=APRIL)) == interval_history(solar.gateway, "1").intervals == 48
    assert interval_history(solar.gateway, "1", start=april(26), end=april(29)).intervals == 72


def test_each_load_asset_holds_from_its_own_date(month):
    month.account("1", supplier="pine", supplier_since="2022-01-01")
    old = 'load_asset = "70001"\neffective = 2017-01-01'
    for asset, day in (("70003", "05-01"), ("70009", "04-21"), ("70002", "04-21")):
        month.partner("pine", change=(old, f'load_asset = "{asset}"\neffective = 2022-{day}'))
    loads = settle_month(month.gateway, "BHD", "2022-04").loads
    assert {(h.load_asset, h.date.day > 20) for h in loads if h.partner == "pine"} == {
        ("70001", False),
        ("70002", True),
    }


def test_a_service_removed_with_no_date_is_settled_up_to_its_last_read(month):
    row = {"account": "1", "name": "TEST", "district": "BHD", "rate": "A", "cycle": "07"}
    month.load("accounts", [row | {"meter": "M1"}, row | {"meter": "M2"}])
    store(month, APRIL, april(12), 400, meter="M2")
    store(month, APRIL, date(2022, 5, 1), 600)
    month.at("2022-04-15T09:00")
    month.account("1")
    assert kwh(month) == {STANDARD: 1000}
