"""Exhibit D. FLAT's first bill is 61.31 and pine's 50.00, past due from Tuesday 05-10."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.ledger.adjustments import refund
from edi_gateway.market.ledger.direct_payments import (
    correct,
    dispute,
    find_direct_payment,
    remove_late_charges,
    report_direct_payment,
    uphold,
)
from tests.market.billing.customers import FLAT, NAME, add_account, bounce, collect, owe, remittances
from tests.support.market import day


def state(market, credit):
    found = find_direct_payment(market.gateway, credit.id)
    return found.status, found.deadline


def test_a_credit_goes_to_the_suppliers_own_past_due_charges_oldest_first(flat):
    owe(flat, "pine,2022-02-01,2.00,late-charge", "pine,2022-01-14,30.00", "pine,2022-02-14,99.00")
    owe(flat, "utility,2022-01-03,70.00", "harbor,2022-01-03,80.00")
    credit = collect(flat, "40.00")
    assert (str(credit.applied), str(credit.unapplied)) == ("32.00", "8.00")  # the 99.00 is not yet due
    assert [str(e.amount) for e in flat.account(FLAT).ledger if e.kind == "direct-payment"] == [
        "30.00",
        "2.00",
    ]
    flat.run()
    assert remittances(flat) == [("NON", "32.00", [("direct-payment", "32.00")])]
    assert flat.balances(FLAT) == {"utility": "70.00", "harbor": "80.00", "pine": "99.00"}
    assert not list(flat.home.glob("bank/*.ach"))


@pytest.mark.parametrize(
    ("partner", "account", "name", "why"),
    [
        ("pine", FLAT, "SOMEONE ELSE", "is not the name on account"),
        ("harbor", FLAT, NAME, "harbor has no customer"),
        ("pine", "0999999", NAME, "pine has no customer"),
    ],
)
def test_a_report_with_the_wrong_name_or_supplier_credits_nothing(billed, partner, account, name, why):
    with pytest.raises(InputError, match=why):
        report_direct_payment(billed.at("05-11").gateway, partner, account, name, Decimal(10))
    billed.run()
    assert billed.balances(FLAT) == {"utility": "61.31", "pine": "50.00"}
    assert billed.received(partner) == []


def test_a_report_repeated_under_its_reference_credits_once(billed):
    assert collect(billed.at("05-11"), "10.00", reference="R1") == collect(billed, "10.00", reference="R1")
    with pytest.raises(InputError, match="has reported R1 already"):
        collect(billed, "11.00", reference="R1")
    assert billed.balances(FLAT)["pine"] == "40.00"


def test_silence_for_two_business_days_from_delivery_is_acceptance(billed):
    credit = collect(billed.at("05-25"), "50.00")
    assert state(billed, credit) == ("credited", None)
    billed.at("05-27").run()  # a Friday, before Memorial Day
    assert state(billed.at("06-01"), credit) == ("credited", day("06-01"))
    assert state(billed.at("06-02"), credit) == ("accepted", day("06-01"))
    with pytest.raises(InputError, match="counts as accepted"):
        dispute(billed.gateway, credit.id, "too late")


def test_a_dispute_gives_the_utility_two_business_days_and_a_correction_moves_the_credit(billed):
    add_account(billed, "0200002", name="OTHER PERSON")
    owe(billed, "pine,2022-02-14,45.00", account="0200002")
    credit = collect(billed.at("05-11"), "50.00")
    billed.run()
    billed.received("pine")
    assert dispute(billed.at("05-13").gateway, credit.id, "wrong account").deadline == day("05-17")
    billed.at("05-18").run()
    (trouble,) = billed.exceptions()
    assert "OVERDUE" in trouble.cause
    with pytest.raises(InputError, match="is not the name"):
        correct(billed.gateway, credit.id, account="0200002")
    assert billed.balances(FLAT) == {"utility": "61.31"}
    new = correct(billed.gateway, credit.id, account="0200002", name="OTHER")
    billed.run()
    assert (new.applied, new.unapplied, billed.exceptions()) == (45, 5, [])
    assert remittances(billed) == [
        ("NON", "-5.00", [("direct-payment", "-50.00"), ("direct-payment", "45.00")])
    ]
    assert (billed.balances(FLAT)["pine"], billed.balances("0200002")) == ("50.00", {})
    with pytest.raises(InputError, match="already corrected"):
        correct(billed.gateway, credit.id, amount=Decimal(1))


def test_a_dispute_can_end_with_the_credit_upheld(billed):
    credit = collect(billed.at("05-11"), "50.00")
    dispute(billed.gateway, credit.id, "not sure")
    assert uphold(billed.gateway, credit.id).status == "upheld"
    assert (billed.balances(FLAT), billed.exceptions()) == ({"utility": "61.31"}, [])


def test_late_charges_on_money_already_collected_are_removed_once(billed):
    billed.bill(FLAT, "04-14", "05-16", 500)  # 0.50 on pine's 50.00
    credit = collect(billed.at("05-18"), "30.00")
    with pytest.raises(InputError, match="no late charge was billed"):
        remove_late_charges(billed.gateway, credit.id, day("05-17"))
    assert str(remove_late_charges(billed.gateway, credit.id, day("05-12"))) == "0.30"
    billed.run()
    assert remittances(billed) == [
        ("NON", "30.30", [("direct-payment", "30.00"), ("late-charge-cancelled", "0.30")])
    ]
    for report in (credit, correct(billed.gateway, credit.id, amount=Decimal(31))):
        with pytest.raises(InputError, match="removed already"):
            remove_late_charges(billed.gateway, report.id, day("05-12"))


def test_a_late_charge_billed_after_the_credit_was_not_on_that_money(billed):
    credit = collect(billed.at("05-16"), "30.00")
    billed.bill(FLAT, "04-14", "05-16", 500)  # 0.20 on the other 20.00
    with pytest.raises(InputError, match="no late charge was billed"):
        remove_late_charges(billed.gateway, credit.id, day("05-12"))


def test_if_the_utility_was_paid_first_the_report_is_not_applied_or_kept(billed):
    billed.at("05-11").load("payments", f"payment_id,account,date,amount\nA,{FLAT},2022-05-10,111.31")
    credit = collect(billed, "50.00")  # before any run has posted it
    assert (credit.status, credit.applied, credit.unapplied) == ("unapplied", 0, 50)
    with pytest.raises(InputError, match="nothing to dispute"):
        dispute(billed.gateway, credit.id, "why?")
    billed.bill(FLAT, "04-14", "05-16", 500)
    assert remittances(billed) == [("ACH", "50.00", [("payment", "50.00")])]
    assert billed.balances(FLAT) == {"utility": "61.31", "pine": "50.00"}


def test_if_the_supplier_was_paid_first_the_duplicate_stays_with_the_utility(billed):
    collect(billed.at("05-11"), "50.00")
    billed.at("05-12").pay(FLAT, "115.31")  # 50.00 twice, and 4.00 too much
    billed.bill(FLAT, "04-14", "05-16", 200)
    assert remittances(billed) == [
        ("NON", "50.00", [("direct-payment", "50.00")]),
        ("ACH", "4.00", [("payment", "4.00")]),
    ]
    assert billed.balances(FLAT) == {"utility": "-25.48", "pine": "16.00"}  # 50.00 - 24.52
    assert str(refund(billed.gateway, FLAT)) == "25.48"
    assert billed.balances(FLAT) == {"pine": "16.00"}


def test_a_returned_duplicate_is_undone_and_the_next_is_a_duplicate_again(billed):
    collect(billed.at("05-11"), "50.00")
    bounce(billed, billed.pay(FLAT, "111.31"))
    billed.pay(FLAT, "116.31")
    billed.bill(FLAT, "04-14", "05-16", 200)
    assert billed.balances(FLAT) == {"utility": "-25.48", "pine": "20.00"}


def test_when_a_credit_is_taken_back_the_duplicate_was_none_and_pays_the_supplier(billed):
    credit = collect(billed.at("05-11"), "50.00")
    billed.pay(FLAT, "111.31")
    billed.received("pine")
    correct(billed.gateway, credit.id, amount=Decimal(20))
    billed.run()
    assert remittances(billed)[0] == ("ACH", "30.00", [("payment", "30.00")])
    assert billed.balances(FLAT) == {"utility": "-20.00"}
