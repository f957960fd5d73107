"""A former supplier's arrears. pine's final bill is 50.00, of 04-14."""

import pytest

from tests.market.billing.customers import FLAT, bounce, owe, remittances


@pytest.fixture
def left(flat):
    flat.at("04-01").ask("harbor", "enroll", FLAT)
    flat.bill(FLAT, "03-15", "04-14", 500)
    return flat


def handed_back(market, on, partner="pine"):
    market.at(on).run()
    return [total for method, total, _ in remittances(market, partner) if method == "NON"]


def test_arrears_go_back_three_business_days_after_the_bill_after_the_final_one_falls_due(left):
    left.bill(FLAT, "04-14", "05-16", 500)
    assert handed_back(left, "06-14") == []  # it fell due on Friday 06-10
    assert handed_back(left, "06-15") == ["50.50"]  # with its late charge
    assert handed_back(left, "06-16") == []
    assert left.balances(FLAT) == {"utility": "123.23", "harbor": "45.00"}


def test_a_late_run_hands_back_what_one_on_the_day_would_have(left):
    """On 06-09, 61.31 is past due to the utility and 50.00 to pine; pine's late charge of 0.50 is not yet."""
    left.bill(FLAT, "04-14", "05-16", 500)  # due on 06-10
    left.at("06-17").load(
        "payments", f"payment_id,account,date,amount\nA,{FLAT},2022-06-09,81.31\nB,{FLAT},2022-06-16,500"
    )
    left.bill(FLAT, "05-16", "06-17", 500)
    assert sorted(total for _, total, _ in remittances(left, "pine")) == ["20.00", "30.50"]
    assert "pine" not in left.balances(FLAT)
    left.assert_books_agree()


def test_a_payment_in_transit_reaches_the_supplier(left):
    assert handed_back(left, "06-08") == []
    left.at("06-09").pay(FLAT, "111.31", date="2022-06-08")
    assert remittances(left) == [("ACH", "50.00", [("payment", "50.00")])]


@pytest.mark.parametrize(
    ("paid", "told", "balances"),
    [
        ("06-13", [("ACH", "30.00"), ("NON", "-30.00")], {}),
        ("06-14", [], {"utility": "-30.00"}),
    ],
)
def test_a_payment_loaded_after_the_hand_back_takes_it_back_if_it_was_made_in_time(
    left, paid, told, balances
):
    assert handed_back(left, "06-13") == ["50.00"]
    left.at("06-21").pay(FLAT, "91.31", date=f"2022-{paid}")
    assert [each[:2] for each in remittances(left)] == told
    assert left.balances(FLAT) == balances


def test_with_no_further_bill_they_go_back_after_55_days(left):
    assert (handed_back(left, "06-12"), handed_back(left, "06-13")) == ([], ["50.00"])


def test_what_a_return_reopens_goes_back_too(left):
    payment = left.at("04-20").pay(FLAT, "111.31")
    bounce(left.at("06-20"), payment)
    assert handed_back(left, "06-20") == ["50.00"]


def test_a_present_suppliers_arrears_stay(billed):
    assert handed_back(billed, "12-01") == []


def test_a_supplier_known_only_from_opening_balances_counts_from_the_load(flat):
    owe(flat, "harbor,2021-11-14,33.00")
    assert (handed_back(flat, "04-27", "harbor"), handed_back(flat, "04-28", "harbor")) == ([], ["33.00"])


def test_a_supplier_that_left_before_any_bill_here_counts_from_the_first(flat):
    owe(flat, "pine,2022-03-01,33.00")
    flat.ask("harbor", "enroll", FLAT)  # from 03-15
    flat.at("03-16").read(FLAT, "03-15", "03-16", 10, reason="final")
    flat.run()
    assert (handed_back(flat, "05-12"), handed_back(flat, "05-13")) == ([], ["33.00"])
