"""A customer who pays what a budget plan asks, on time, is not late. 500 kWh is 111.31, and 700 kWh 155.83."""

import pytest

from edi_gateway.market.ledger.adjustments import refund
from edi_gateway.market.undoing.bills import cancel_bill
from edi_gateway.market.undoing.reads import void_read
from tests.market.billing.customers import FLAT, restate
from tests.support.market import day

pytestmark = pytest.mark.sqlite_only


def late(market):
    return str(sum(each.amount for each in market.account(FLAT).ledger if each.kind == "late-charge"))


def on_a_plan(market, amount):
    restate(market, budget_plan="yes", budget_amount=amount)


@pytest.mark.parametrize(("paid", "expected"), [("140.00", "0"), ("120.00", "0.20")])
def test_a_month_paid_ahead_counts_although_it_leaves_the_account_in_credit(flat, paid, expected):
    on_a_plan(flat, "70.00")
    flat.bill(FLAT, "03-15", "04-14", 500)
    flat.pay(FLAT, paid)
    flat.bill(FLAT, "04-14", "05-16", 500)
    flat.bill(FLAT, "05-16", "06-15", 500)
    assert late(flat) == expected


@pytest.mark.parametrize("paid_first", [True, False])
def test_a_bill_canceled_with_no_rebill_asks_for_nothing(flat, paid_first):
    flat.with_later_reads(1)
    on_a_plan(flat, "70.00")
    flat.bill(FLAT, "03-15", "04-14", 500)
    flat.pay(FLAT, "70.00")
    flat.bill(FLAT, "04-14", "05-16", 500)
    if paid_first:
        flat.pay(FLAT, "70.00")
    cancel_bill(flat.gateway, 2, "a wrong read")
    flat.bill(FLAT, "05-16", "06-15", 500)
    if not paid_first:
        flat.pay(FLAT, "70.00")
    flat.bill(FLAT, "06-15", "07-15", 500)
    assert late(flat) == "0"


def test_credit_that_is_refunded_is_not_asked_for_again(flat):
    on_a_plan(flat, "150.00")
    flat.bill(FLAT, "03-15", "04-14", 500)
    flat.pay(FLAT, "150.00")
    refund(flat.gateway, FLAT)
    flat.bill(FLAT, "04-14", "05-16", 700)
    flat.pay(FLAT, "150.00")
    flat.bill(FLAT, "05-16", "06-15", 500)
    assert late(flat) == "0"


def test_a_final_bill_that_was_a_mistake_does_not_end_the_plan(flat):
    on_a_plan(flat, "70.00")
    flat.bill(FLAT, "03-15", "04-14", 500)
    flat.pay(FLAT, "70.00")
    flat.bill(FLAT, "04-14", "05-16", 500, reason="final")
    void_read(flat.gateway, FLAT, None, day("05-16"), "the customer has not left")
    flat.bill(FLAT, "04-14", "05-16", 700)
    flat.pay(FLAT, "70.00")
    flat.bill(FLAT, "05-16", "06-15", 500)
    assert late(flat) == "0"
