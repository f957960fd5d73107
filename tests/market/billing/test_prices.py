"""Exhibit A: Standard Rate Structures, and Provider Bill Code and Price Changes."""

from decimal import Decimal

import pytest

from edi_gateway.imports.prices import preview_prices
from edi_gateway.market.billing.run import rebill
from tests.market.billing.customers import FLAT, add_account, add_prices, charges, invoices, price_file
from tests.support.market import day
from tests.transactions.judges import assert_judges_accept

TOU = {"peak_kwh": 100, "shoulder_kwh": 150, "offpeak_kwh": 250}
STRUCTURES = {
    "flat, with a monthly charge": (
        ["kwh,0.08765", "month,4.95"],
        {},
        [("500", "0.08765", "43.83"), ("1", "4.95", "4.95")],  # 43.825, half up
    ),
    "blocked": (
        ["kwh,0.10,,,0,200", "kwh,0.08,,,200,400", "kwh,0.05,,,400,"],
        {},
        [("200", "0.1", "20.00"), ("200", "0.08", "16.00"), ("100", "0.05", "5.00")],
    ),
    "time of use": (
        ["kwh,0.15,peak", "kwh,0.10,shoulder", "kwh,0.06,offpeak"],
        {"rate": "A-4"} | TOU,
        [("100", "0.15", "15.00"), ("150", "0.1", "15.00"), ("250", "0.06", "15.00")],
    ),
    "seasonal": (  # 17 of the 30 days are in March: 283.333 kWh
        ["kwh,0.15,,11 12 1 2 3", "kwh,0.09,,4 5 6 7 8 9 10"],
        {},
        [("283.333", "0.15", "42.50"), ("216.667", "0.09", "19.50")],
    ),
    "demand and reactive": (
        ["kwh,0.07", "kw,3.50", "kvar,0.40", "kvarh,0.002"],
        {"rate": "M-2", "kw": 18, "kvar": "7.5", "kvarh": 1234},
        [("500", "0.07", "35.00"), ("18", "3.5", "63.00"), ("7.5", "0.4", "3.00"), ("1234", "0.002", "2.47")],
    ),
    "more digits than an 810's rate holds": (
        ["kwh,0.12345678", "month,1234.56789012"],
        {},
        None,
    ),
}


@pytest.mark.parametrize(("rows", "read", "expected"), STRUCTURES.values(), ids=STRUCTURES)
def test_each_rate_structure(market, rows, read, expected):
    add_prices(market, *(f"pine,X,2022-01-01,{row}" for row in rows))
    add_account(market, code="X", rate=read.get("rate", "A"))
    market.bill(FLAT, "03-15", "04-14", 500, **read)
    (invoice,) = invoices(market)
    if expected:
        assert sorted(charges(invoice)) == sorted(expected)
    else:
        assert invoice.total == Decimal("61.73") + Decimal("1234.57")
    for path in (market.home / "mailboxes/pine/from-utility").glob("*.x12"):
        assert_judges_accept(path.read_bytes())


def test_a_price_change_is_prorated_with_its_blocks_and_monthly_charge(market):
    old, new = "pine,X,2022-01-01", "pine,X,2022-04-04"
    add_prices(market, f"{old},kwh,0.10,,,0,300", f"{old},kwh,0.08,,,300,", f"{old},month,6")
    add_prices(market, f"{new},kwh,0.12,,,0,300", f"{new},kwh,0.09,,,300,", f"{new},month,9")
    add_account(market, code="X")
    market.bill(FLAT, "03-15", "04-14", 900)
    # 20 days: 600 kWh, a block of 200, two thirds of a month. 10 days: 300 kWh, a block of 100, a third.
    amounts = sorted(amount for *_, amount in charges(*invoices(market)))
    assert amounts == sorted(["20.00", "32.00", "4.00", "12.00", "18.00", "3.00"])


@pytest.mark.parametrize(
    ("received", "time", "april"),
    [
        ("04-12", "17:00", [("400", "0.1", "40.00"), ("200", "0.12", "24.00")]),
        ("04-12", "17:01", [("600", "0.1", "60.00")]),
    ],
)
def test_a_price_change_needs_two_business_days_or_starts_with_the_next_period(flat, received, time, april):
    result = add_prices(flat.at(received, time), "pine,FLAT,2022-04-04,kwh,0.12")
    warnings = [problem.message for problem in result.problems]
    assert ["for 1 account this starts with the next billing period" in w for w in warnings] == [True] * (
        len(april) == 1
    )
    flat.bill(FLAT, "03-15", "04-14", 600)
    flat.bill(FLAT, "04-14", "05-16", 500)
    assert [charges(each) for each in invoices(flat)] == [april, [("500", "0.12", "60.00")]]


def test_a_second_price_change_in_a_period_starts_with_the_next(flat):
    result = add_prices(flat, "pine,FLAT,2022-03-25,kwh,0.12", "pine,FLAT,2022-04-04,kwh,0.15")
    (warning,) = result.problems
    assert "a second change in one billing period" in warning.message
    flat.bill(FLAT, "03-15", "04-14", 600)
    flat.bill(FLAT, "04-14", "05-16", 500)
    assert [charges(each) for each in invoices(flat)] == [
        [("200", "0.1", "20.00"), ("400", "0.12", "48.00")],
        [("500", "0.15", "75.00")],
    ]


def test_a_change_of_bill_code_prices_the_whole_period_and_is_its_one_change(billed):
    add_prices(billed, "pine,NEW,2022-01-01,kwh,0.07")
    answer = billed.at("05-02").ask("pine", "change", FLAT, code="NEW")
    assert (answer.action, answer.effective) == ("change-accepted", day("04-14"))
    add_prices(billed.at("05-03"), "pine,NEW,2022-05-05,kwh,0.20")
    billed.bill(FLAT, "04-14", "05-16", 500)
    billed.bill(FLAT, "05-16", "06-15", 500)
    assert [charges(each) for each in invoices(billed)] == [
        [("500", "0.07", "35.00")],
        [("500", "0.2", "100.00")],
    ]


@pytest.mark.parametrize("since", ["2022-03-15", "2022-01-14"])
def test_a_change_of_code_before_any_bill_is_that_periods_one_change(market, since):
    """HOME1 rises from 0.10 to 0.12 on 04-04."""
    add_prices(market, "pine,FLAT,2022-01-01,kwh,0.05")
    add_account(market, supplier_since=since)
    assert market.at("03-25").ask("pine", "change", FLAT, code="HOME1").effective == day(since)
    market.bill(FLAT, "03-15", "04-14", 500)
    market.bill(FLAT, "04-14", "05-16", 500)
    assert [charges(each) for each in invoices(market)] == [
        [("500", "0.1", "50.00")],
        [("500", "0.12", "60.00")],
    ]


def test_in_a_replay_prices_loaded_on_a_later_clock_are_not_late(flat):
    add_prices(flat.at("2026-01-05"), "pine,FLAT,2022-04-04,kwh,0.12")
    flat.bill(FLAT, "03-15", "04-14", 900)
    assert [charges(each) for each in invoices(flat)] == [[("600", "0.1", "60.00"), ("300", "0.12", "36.00")]]


def test_no_change_reprices_an_issued_bill_even_when_it_is_rebilled(billed):
    add_prices(billed.at("04-20"), "pine,FLAT,2022-03-01,kwh,0.50")
    rebill(billed.gateway, 1)
    billed.run()
    assert [str(each.total) for each in invoices(billed)] == ["50.00", "50.00"]


def test_standard_offer_changes_need_no_notice_and_are_prorated(market):
    add_account(market, supplier=None)
    offer = "standard-offer,BHD-small"
    add_prices(market.at("04-14"), f"{offer},2022-03-25,kwh,0.12", f"{offer},2022-04-04,kwh,0.15")
    market.bill(FLAT, "03-15", "04-14", 600)
    assert market.balances(FLAT) == {"utility": "73.56", "standard-offer": "76.00"}  # 22 + 24 + 30


def test_a_preview_shows_who_is_reached_and_when_and_stores_nothing(flat):
    flat.load("cycles", "district,cycle,read_date\nBHD,09,2022-03-18\nBHD,09,2022-04-19\nBHD,09,2022-05-18")
    add_account(flat, "0200002", cycle="09")
    add_account(flat, "0200003", cycle="09")
    add_account(flat, "0200004", code="HOME1")
    text = price_file("pine,FLAT,2022-04-04,kwh,0.12", "standard-offer,BHD-small,2022-05-01,kwh,0.13")
    preview = preview_prices(flat.at("04-13").gateway, text.encode(), "prices.csv")
    assert [(r.partner, r.starts, r.accounts, r.why_later) for r in preview.reach] == [
        ("pine", day("04-04"), 2, None),
        ("pine", day("04-14"), 1, "less than two business days before the read"),
        ("standard-offer", day("05-01"), 2, None),
    ]
    assert flat.load("prices", text).loaded == 2
    assert flat.load("prices", text).unchanged == 2


@pytest.mark.sqlite_only
def test_a_faulty_price_list_is_refused_whole_and_the_others_load(market):
    result = market.attempt(
        "prices",
        price_file(
            "oak,X,2022-01-01,kwh,0.10",
            "standard-offer,BHD-tiny,2022-01-01,kwh,0.10",
            "pine,GAP,2022-01-01,kwh,0.10,,,0,200",
            "pine,GAP,2022-01-01,kwh,0.10,,,300,",
            "pine,HALF,2022-01-01,kwh,ten",
            "pine,HALF,2022-01-01,month,5",
            "pine,CENTS,2022-01-01,kwh,11.5",
        ),
    )
    assert (result.loaded, result.refused) == (1, 6)
    said = " ".join(problem.message for problem in result.problems)
    for words in ("no partner 'oak'", "BHD-small", "gap from 200 to 300", "load them together", "not cents"):
        assert words in said
