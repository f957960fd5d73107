"""Allocation, credit, deposits, arrangements and returns. FLAT's first bill is 61.31 and pine's 50.00, due 05-09."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.ledger import adjustments
from edi_gateway.market.ledger.explanation import explain_payment
from tests.market.billing.customers import FLAT, bounce, owe, remittances, went, with_flat_account
from tests.support.market import day

ARREARS = (
    "pine,2022-01-03,7.00",
    "standard-offer,2022-01-14,20.00",
    "standard-offer,2022-02-14,30.00",
    "utility,2022-02-14,40.00",
    "standard-offer,2022-03-01,5.00",
    "utility,2022-03-01,6.00",
)


def test_a_payment_goes_in_the_standing_order_and_each_cent_names_its_rule(flat):
    owe(flat, *ARREARS, "pine,2022-02-28,8.00")
    payment = flat.at("03-20").pay(FLAT, "120.00")
    assert went(flat, payment) == [
        ("standard-offer", "20.00", "past-due-utility"),
        ("utility", "40.00", "past-due-utility"),  # the utility wins a tie
        ("standard-offer", "30.00", "past-due-utility"),
        ("pine", "7.00", "past-due-supplier"),
        ("utility", "6.00", "current-utility"),
        ("pine", "8.00", "current-supply"),
        ("standard-offer", "5.00", "current-supply"),
    ]
    story = explain_payment(flat.gateway, payment)
    assert all(entry.why and entry.item for entry in story.entries if entry.kind == "payment")
    assert str(story.unapplied) == "4.00"
    assert [(r.partner, str(r.amount), r.reference) for r in story.remitted] == [
        ("pine", "15.00", "T0000001")
    ]


def test_the_order_is_a_setting(new_market):
    order = '["past-due-supplier", "past-due-utility", "current-supply", "current-utility"]'
    market = with_flat_account(new_market(f"billing.payment_order = {order}").with_sample())
    owe(market, *ARREARS)
    market.at("03-20").pay(FLAT, "100.00")
    assert market.balances(FLAT) == {"utility": "6.00", "standard-offer": "2.00"}


def test_a_payment_of_the_day_of_a_bill_pays_that_bill(flat):
    flat.at("04-14").read(FLAT, "03-15", "04-14", 500)
    assert went(flat, flat.pay(FLAT, "70.00")) == [
        ("utility", "61.31", "current-utility"),
        ("pine", "8.69", "current-supply"),
    ]


def test_an_overpayment_pays_later_bills_and_reaches_the_supplier_only_then(billed):
    billed.at("04-25").pay(FLAT, "200.00")
    assert billed.balances(FLAT) == {"utility": "-88.69"}
    billed.bill(FLAT, "04-14", "05-16", 500)
    assert [total for _, total, _ in remittances(billed)] == ["50.00", "27.38"]
    assert billed.balances(FLAT) == {"pine": "22.62"}


def test_credit_is_refunded_and_no_more_than_there_is(billed):
    billed.pay(FLAT, "150.00")
    with pytest.raises(InputError, match=r"has 38\.69 of credit"):
        adjustments.refund(billed.gateway, FLAT, Decimal("38.70"))
    adjustments.refund(billed.gateway, FLAT, Decimal(10))
    assert str(adjustments.refund(billed.gateway, FLAT)) == "28.69"
    assert billed.balances(FLAT) == {}


def test_an_unpaid_deposit_comes_first_and_is_credit_when_released(billed):
    adjustments.require_deposit(billed.at("05-11").gateway, FLAT, Decimal(100))
    assert went(billed, billed.pay(FLAT, "80.00")) == [("utility", "80.00", "deposit")]
    assert billed.account(FLAT).deposit_held == 80
    assert adjustments.release_deposit(billed.gateway, FLAT) == 80
    assert billed.balances(FLAT) == {"pine": "31.31"}
    with pytest.raises(InputError, match="has no deposit"):
        adjustments.release_deposit(billed.gateway, FLAT)


def test_a_deposit_given_back_is_owed_again_if_its_payment_is_returned(flat):
    adjustments.require_deposit(flat.gateway, FLAT, Decimal(100))
    payment = flat.pay(FLAT, "100.00")
    adjustments.release_deposit(flat.gateway, FLAT)
    adjustments.refund(flat.gateway, FLAT)
    bounce(flat, payment)
    adjustments.require_deposit(flat.gateway, FLAT, Decimal(50))
    assert adjustments.release_deposit(flat.gateway, FLAT) == 0
    assert flat.balances(FLAT) == {"utility": "105.00"}


def test_under_an_arrangement_its_instalment_comes_first_and_then_the_supplier(flat):
    owe(flat, "utility,2022-01-14,400.00", "pine,2022-01-14,100.00")
    adjustments.arrange(flat.gateway, FLAT, Decimal(60), 2, day("03-20"))
    instalment, supplier = "arrangement", "supplier-after-arrangement"
    assert went(flat, flat.pay(FLAT, "70.00")) == [
        ("utility", "60.00", instalment),
        ("pine", "10.00", supplier),
    ]
    assert went(flat, flat.at("03-25").pay(FLAT, "5.00")) == [("pine", "5.00", supplier)]
    second = flat.at("03-26").pay(FLAT, "60.00")  # 25 days before 04-20
    assert went(flat, second) == [("utility", "60.00", instalment)]
    bounce(flat, second)
    assert went(flat, flat.pay(FLAT, "61.00")) == [
        ("utility", "60.00", instalment),
        ("pine", "1.00", supplier),
    ]
    assert went(flat, flat.pay(FLAT, "9.00")) == [("utility", "9.00", "past-due-utility")]  # it is paid off


def test_an_ended_arrangement_has_no_say(flat):
    owe(flat, "utility,2022-01-14,400.00", "pine,2022-01-14,100.00")
    adjustments.arrange(flat.gateway, FLAT, Decimal(60), 6, day("03-20"))
    adjustments.end_arrangement(flat.gateway, FLAT)
    assert went(flat, flat.pay(FLAT, "70.00")) == [("utility", "70.00", "past-due-utility")]


def test_a_return_undoes_exactly_its_own_allocation_and_costs_five_dollars(billed):
    first = billed.at("04-20").pay(FLAT, "70.00")  # 61.31 and 8.69
    billed.at("04-21").pay(FLAT, "30.00")
    bounce(billed.at("04-26"), first)
    assert billed.balances(FLAT) == {"utility": "66.31", "pine": "20.00"}
    assert explain_payment(billed.gateway, first).status == "returned"


def test_what_was_refunded_of_a_returned_payment_is_owed(billed):
    payment = billed.pay(FLAT, "150.00")
    adjustments.refund(billed.gateway, FLAT)
    bounce(billed, payment)
    assert billed.balances(FLAT) == {"utility": "105.00", "pine": "50.00"}  # 61.31 + 38.69 + 5.00
