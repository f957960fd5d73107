"""FLAT's first bill is 61.31 to the utility and 50.00 to pine, due 05-09."""

from decimal import Decimal
from itertools import pairwise

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.ledger.adjustments import cancel_late_charges
from edi_gateway.market.undoing.reads import void_read
from tests.market.billing.customers import FLAT, invoices, meters, owe, remittances, with_flat_account
from tests.support.market import day


def late(market):
    return [(e.owner, str(e.amount)) for e in market.account(FLAT).ledger if e.kind == "late-charge"]


@pytest.mark.parametrize(
    ("read", "expected"), [("05-09", []), ("05-10", [("utility", "0.61"), ("pine", "0.50")])]
)
def test_a_bill_is_late_after_25_days(billed, read, expected):
    billed.bill(FLAT, "04-14", read, 500)
    assert late(billed) == expected


def test_late_charges_are_on_the_810_and_bear_none_themselves(flat):
    owe(
        flat,
        "pine,2022-01-14,200.00",
        "pine,2022-02-14,100.00,late-charge",
        "utility,2022-02-14,300.00,deposit",
    )
    flat.bill(FLAT, "03-15", "04-14", 500)
    flat.bill(FLAT, "04-14", "05-16", 500)
    assert late(flat) == [("pine", "2.00"), ("utility", "0.61"), ("pine", "2.50")]
    assert [(i.balance_before, str(i.account_charges[0].amount), str(i.total)) for i in invoices(flat)] == [
        (300, "2.00", "52.00"),
        (352, "2.50", "52.50"),
    ]


def test_a_payment_made_before_the_bill_and_loaded_with_it_bears_none(billed):
    billed.at("05-16").read(FLAT, "04-14", "05-16", 500)
    billed.pay(FLAT, "91.31", date="2022-05-13")
    assert late(billed) == [("pine", "0.20")]


def test_one_lateness_is_charged_once_in_15_days(billed):
    billed.bill(FLAT, "04-14", "05-06", 300)
    billed.bill(FLAT, "05-06", "05-16", 200)  # soon after a bill, but that one charged none
    billed.bill(FLAT, "05-16", "05-25", 200, reason="final")
    assert late(billed) == [("utility", "0.61"), ("pine", "0.50")]


def test_what_an_opening_credit_covers_is_not_late(flat):
    owe(flat, "pine,2022-01-14,200.00", "utility,2022-02-14,-150.00")
    flat.bill(FLAT, "03-15", "04-14", 500)
    assert late(flat) == [("pine", "0.50")]


def test_arrears_in_the_arrearage_management_program_bear_none(market):
    with_flat_account(market, arrearage_program="2022-02-01")
    owe(market, "utility,2022-01-14,600.00", "utility,2022-02-14,70.00")
    market.bill(FLAT, "03-15", "04-14", 500)
    assert late(market) == [("utility", "0.70")]


def test_unpaid_late_charges_are_cancelled_and_the_supplier_is_told_with_no_cash(billed):
    billed.bill(FLAT, "04-14", "05-16", 500)
    assert cancel_late_charges(billed.gateway, FLAT, owner="pine") == Decimal("0.50")
    assert cancel_late_charges(billed.gateway, FLAT) == Decimal("0.61")
    billed.run()
    assert remittances(billed) == [("NON", "0.50", [("late-charge-cancelled", "0.50")])]
    assert billed.balances(FLAT) == {"utility": "122.62", "pine": "100.00"}
    with pytest.raises(InputError, match="no late charge on bill B0000002"):
        cancel_late_charges(billed.gateway, FLAT, 2)


def test_a_paid_late_charge_that_is_cancelled_becomes_credit(billed):
    billed.bill(FLAT, "04-14", "05-16", 500)
    billed.pay(FLAT, "223.73")
    assert cancel_late_charges(billed.gateway, FLAT, 2) == Decimal("1.11")
    assert billed.balances(FLAT) == {"utility": "-1.11"}


def test_a_payment_loaded_after_a_late_charge_that_it_would_have_prevented_cancels_it(billed):
    billed.bill(FLAT, "04-14", "05-16", 500)
    billed.at("05-18").pay(FLAT, "91.31", date="2022-05-09")  # leaves 20.00 of pine's
    assert billed.balances(FLAT) == {"utility": "61.31", "pine": "70.20"}
    assert remittances(billed) == [
        ("ACH", "30.00", [("payment", "30.00")]),
        ("NON", "0.30", [("late-charge-cancelled", "0.30")]),
    ]


def test_a_payment_loaded_after_a_later_one_takes_its_place_before_it(billed):
    billed.bill(FLAT, "04-14", "05-16", 500)
    billed.at("05-17").pay(FLAT, "100.00")  # 61.31 and 38.69, so far
    billed.received("pine")
    billed.at("05-18").pay(FLAT, "111.31", date="2022-05-02")
    assert billed.balances(FLAT) == {"pine": "11.31"}
    assert remittances(billed)[0] == ("ACH", "50.00", [("payment", "50.00")])


@pytest.mark.parametrize(
    ("paid", "expected"),
    [
        (["70.00", "70.00"], []),
        (["70.00", "50.00"], [("utility", "0.10"), ("pine", "0.10")]),  # 20.00, over 52.62 and 50.00
        (["40.00", "100.00"], [("utility", "0.09"), ("pine", "0.21")]),  # 30.00, over 21.31 and 50.00
    ],
)
def test_a_budget_plan_is_late_only_by_what_was_asked_and_unpaid(market, paid, expected):
    with_flat_account(market, budget_plan="yes", budget_amount="70.00")
    market.bill(FLAT, "03-15", "04-14", 500)
    market.at("04-20").pay(FLAT, paid[0])
    market.bill(FLAT, "04-14", "05-16", 500)
    market.at("05-20").pay(FLAT, paid[1])
    market.bill(FLAT, "05-16", "06-15", 500)
    assert late(market) == expected


@pytest.mark.parametrize("corrected", [300, 700])
def test_a_rebill_on_a_budget_plan_asks_for_no_more_and_no_less(market, corrected):
    with_flat_account(market, budget_plan="yes", budget_amount="40.00")
    market.bill(FLAT, "03-15", "04-14", 500)
    market.at("04-20").pay(FLAT, "40.00")
    market.bill(FLAT, "04-14", "05-16", 500)
    market.at("05-18").read(FLAT, "03-15", "04-14", corrected, reason="correction")
    market.run()
    market.bill(FLAT, "05-16", "06-15", 500)
    assert sum(Decimal(amount) for _, amount in late(market)) == Decimal("0.40")  # May's 40.00


@pytest.mark.sqlite_only
def test_a_mistaken_increase_lends_its_age_to_no_other_months_correction(flat):
    """The two meters are read on different days, so the bills overlap, and a moved read rebills them together."""
    meters(flat, M1="A", M2="A")
    periods = {"M1": ("02-14", "03-15", "04-14"), "M2": ("02-14", "03-16", "04-14")}
    flat.at("04-14")
    for meter, days in periods.items():
        for start, end in pairwise(days):
            flat.read(FLAT, start, end, 100, meter=meter)
    flat.run()
    flat.pay(FLAT, sum(flat.account(FLAT).balances.values()))
    flat.read(FLAT, "03-15", "04-14", 300, reason="correction")  # the mistake, due on 05-09
    flat.run()
    flat.at("05-02").read(FLAT, "02-14", "03-15", 300, reason="correction")  # true, and due on 05-27
    moved = (f"{FLAT},M2,2022-{a},2022-{b},100,correction" for a, b in pairwise(("02-14", "03-17", "04-14")))
    flat.load("reads", "\n".join(["account,meter,start,end,kwh,reason", *moved]))
    flat.run()
    void_read(flat.at("05-03").gateway, FLAT, "M1", day("04-14"), "misread")
    flat.run()
    assert flat.at("05-16").account(FLAT).past_due == 0
