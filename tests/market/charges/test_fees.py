"""The fees that the Terms and Conditions name. Each figure is its clause's."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.charges.managing import void_charge
from edi_gateway.market.enrollment.moves import move
from edi_gateway.market.enrollment.service_status import activate, deactivate
from edi_gateway.market.undoing.supply import undo_event
from tests.market.charges.conftest import add, bill, contents, errors, extras, feed, on_a_budget, owed
from tests.support.market import BAKERY, HOME, day

pytestmark = pytest.mark.sqlite_only

FLAT = "0100020"
# The kind, its quantity, its price, and whether that is for each month.
FEES = [
    ("connection", None, "18.00", False),
    ("same-day-connection", None, "61.00", False),
    ("reconnection", None, "18.00", False),
    ("after-hours-reconnection", None, "61.00", False),
    ("transfer", None, "18.00", False),
    ("same-day-transfer", None, "61.00", False),
    ("collection", None, "10.00", False),
    ("returned-check", None, "5.00", False),
    ("landlord-collection", None, "50.00", False),
    ("payment-agency", None, "1.00", False),
    ("rental-meter", 2, "2.00", True),
    ("opt-out", 2, "47.64", False),
    ("opt-out-monthly", None, "11.45", True),
    ("opt-out-liap", None, "11.91", False),
    ("opt-out-monthly-liap", None, "5.73", True),
    ("opt-out-disconnection", None, "23.82", False),
    ("opt-out-reconnection", None, "23.82", False),
    ("plus-single-phase", 3, "15.00", True),
    ("plus-polyphase", 3, "22.50", True),
    ("upgrade-maintenance", 50_000, "56.50", True),
    ("interconnection-maintenance", 12_345, "66.29", True),
]


def test_each_fee_is_priced_as_its_clause_says(market):
    market.at("2025-07-01")
    for kind, quantity, price, monthly in FEES:
        made = add(market, kind=kind, quantity=quantity and Decimal(quantity))
        assert (kind, str(made.amount), made.bills is None) == (kind, price, monthly)


def test_a_fee_that_the_terms_do_not_bear_out_is_rejected(market):
    market.load("accounts", "account,name,district,rate,cycle,meter\n0100030,MILL,BHD,M-2,07,M30")
    bad = {
        f"B1,{HOME},2022-03-01,20.00,,connection": "connection is 18.00",
        f"B2,{HOME},2022-03-01,10.01,,collection": "at most 10.00",
        f"B3,{HOME},2022-03-01,,,electronic-payment": "needs its amount",
        f"B4,{HOME},2022-03-01,,,rental-meter": "the sheet that we have is of 2022-08-12",
        f"B5,{HOME},2022-03-01,,,plus-polyphase": "needs a quantity, in poles",
        f"B6,{HOME},2022-03-01,,,plus-polyphase,,,1.5": "no whole number of poles",
        "B7,0100030,2022-03-01,,,opt-out": "a rate of the small class",
        f"B8,{BAKERY},2022-03-01,,,opt-out-liap": "a residential rate",
    }
    good = (f"G1,{HOME},2022-03-01,7.50,,collection", f"G2,{HOME},2022-03-01,1.00,,rental-meter")
    result = market.attempt("charges", feed(*bad, *good))
    for (_, message), words in zip(errors(result), bad.values(), strict=True):
        assert words in message
    assert bill(market, 0) == [("Collection charge", "7.50"), ("Rental meter", "1.00")]


def test_a_new_price_reaches_a_monthly_fee_from_its_date_and_a_one_time_fee_keeps_its_own(new_market):
    market = new_market(
        "[[fees]]\neffective = 2022-03-16\nplus_pole = 6\nlater_connection = 20"
    ).with_sample()
    add(market, kind="plus-single-phase", quantity=Decimal(2))
    assert [amount for _, amount in bill(market, 0)] == ["10.00"]
    add(market, kind="connection")
    assert [amount for _, amount in bill(market, 1)] == ["12.00", "18.00"]


def test_a_reconnection_charges_its_fee_and_undoing_it_takes_that_back(market):
    deactivate(market.gateway, HOME, "disconnected")
    activate(market.at("03-02").gateway, HOME, fee="after-hours-reconnection")
    market.bill(HOME, "03-02", "03-15", 500)
    assert extras(market) == [[("After-hours reconnection", "61.00")]]
    before, event = owed(market), market.account(HOME).history[-1].event
    effects = undo_event(market.gateway, HOME, "wrong account", event).effects
    assert "The $61.00 fee for after-hours reconnection is voided." in effects
    assert (before - owed(market), market.account(HOME).charges[0].status) == (61, "voided")


def test_a_move_charges_the_new_accounts_first_bill_and_undoing_it_takes_that_back(market):
    market.load("accounts", f"account,name,district,rate,cycle,meter\n{FLAT},SAMPLE HOUSEHOLD,BHD,A,07,M1")
    move(market.gateway, HOME, FLAT, day("03-15"), fee="same-day-transfer")
    undo_event(market.gateway, HOME, "the wrong fee")
    move(market.gateway, HOME, FLAT, day("03-15"), fee="transfer")
    assert bill(market, 0, FLAT) == []  # for the days before the move
    assert bill(market, 1, FLAT) == [("Transfer of service", "18.00")]
    assert [each.status for each in market.account(FLAT).charges] == ["voided", "billed"]


@pytest.mark.parametrize("amount", ["250.00", "-50.00"])
def test_a_charge_taken_back_leaves_a_budget_plan_late_by_just_what_it_asked_for(market, amount):
    wrong = add(on_a_budget(market), amount=amount, description="Wrong")
    bill(market, 0)
    market.pay(HOME, "100.00")
    void_charge(market.gateway, wrong.id, "another account's")
    bill(market, 1)  # never paid
    bill(market, 2)
    assert [(each.past_due, each.extras) for each in contents(market)[1:]] == [(0, 0), (100, 1)]


def test_an_account_in_service_cannot_be_charged_for_activation(market):
    with pytest.raises(InputError, match="already in service"):
        activate(market.gateway, HOME, fee="connection")
    assert market.account(HOME).charges == []
