"""FLAT's first bill is 61.31 to the utility and 50.00 to pine, due 05-09."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.ledger.adjustments import cancel_late_charges
from tests.market.billing.customers import FLAT, invoices, owe, remittances, with_flat_account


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
