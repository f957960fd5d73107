"""The Arrearage Management Program of Terms and Conditions 31-G."""

from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

import pytest

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.errors import InputError
from edi_gateway.market.billing.printing import bill_page
from edi_gateway.market.charges.managing import end_charge, void_charge
from edi_gateway.market.ledger.adjustments import arrange
from tests.market.charges.conftest import PERIODS, USAGE, add, bill, contents, extras, on_a_budget
from tests.support.market import BAKERY, HOME, day

pytestmark = pytest.mark.sqlite_only


def owing(market, amount, billed="2021-10-01", account=HOME):
    market.load("balances", f"account,owner,bill_date,amount\n{account},utility,{billed},{amount}")
    return market


def join(market, account=HOME):
    return add(market, account, kind="arrearage-program")


def forgiven(market):
    return [-sum(Decimal(n) for words, n in lines if words == "Arrears forgiven") for lines in extras(market)]


def pay_the_bill(market):
    return market.at(market.today + timedelta(days=10)).pay(HOME, contents(market)[-1].amount_due)


def test_each_bill_paid_on_time_forgives_a_twelfth_until_nothing_is_left(market):
    join(owing(market.with_later_reads(), "1000.00"))
    later = [str(add_months(day("08-15"), n)) for n in range(8)]
    for start, end in [*PERIODS, *pairwise(later)]:
        market.bill(HOME, start, end, 500)
        assert (contents(market)[-1].amount_due, contents(market)[-1].past_due) == (USAGE, 0)
        pay_the_bill(market)
    assert forgiven(market)[:4] == [0, Decimal("83.33"), Decimal("83.34"), Decimal("83.33")]
    assert (sum(forgiven(market)), market.balances(HOME)) == (1000, {})
    assert "$916.67 of this is in the Arrearage" in bill_page(
        market.gateway, market.account(HOME).bills[1].id
    )
    market.assert_books_agree()


def test_at_most_500_a_month_is_forgiven_and_a_larger_debt_may_have_a_second_year(market):
    join(owing(market, "7200.00"))
    arrange(market.gateway, HOME, Decimal(100), 12, day("03-20"))  # the program takes its place
    bill(market, 0)
    pay_the_bill(market)
    assert bill(market, 1) == [("Arrears forgiven", "-500.00")]
    with pytest.raises(InputError, match="runs until 2023-03-01"):
        join(market)
    assert join(market.at("2023-03-01")).status == "open"


def test_paying_the_budget_amount_earns_every_month(market):
    join(owing(on_a_budget(market), "1200.00"))
    for number in range(4):
        bill(market, number)
        market.pay(HOME, "100.00")
    assert (forgiven(market), market.exceptions()) == ([0, 100, 100, 100], [])
    assert [(each.past_due, each.shares[0].late_charge) for each in contents(market)] == [(0, 0)] * 4


def test_paying_the_months_bill_is_enough_while_a_supplier_is_owed_from_before(market):
    market.load("balances", f"account,owner,bill_date,amount\n{HOME},pine,2021-10-01,300")
    join(owing(market, "1200.00"))
    bill(market, 0)
    market.pay(HOME, USAGE + 20)
    assert market.balances(HOME) == {"utility": "1200.00", "pine": "280.00"}
    assert bill(market, 1) == [("Arrears forgiven", "-100.00")]


def test_a_missed_month_is_forgiven_once_it_is_paid_with_its_late_charge(market):
    join(owing(market, "1200.00"))
    bill(market, 0)
    assert bill(market, 1) == []
    assert contents(market)[-1].extras == Decimal("1.16")  # 0.61 + 0.55: none on the arrears
    (item,) = market.exceptions("arrearage-default")
    assert "missed the payments due on 2022-04-09" in item.cause
    pay_the_bill(market)
    assert (bill(market, 2), market.exceptions()) == ([("Arrears forgiven", "-200.00")], [])
    market.assert_books_agree()


def test_a_third_missed_payment_ends_it_for_six_years_from_the_second(market):
    join(owing(market, "1200.00"))
    for number in range(4):
        bill(market, number)
    assert "out of the program" in market.exceptions("arrearage-default")[0].fix
    assert market.account(HOME).charges[0].end == day("06-10")
    bill(market, 4)
    assert forgiven(market) == [0] * 5
    assert contents(market)[-1].shares[0].late_charge == Decimal("14.45")  # 1% of 1,200 + 4 x 61.31
    with pytest.raises(InputError, match="may not join again before 2028-05-09"):
        join(market)


def test_a_returned_payment_takes_its_forgiveness_back(market):
    join(owing(market, "1200.00"))
    bill(market, 0)
    paid = pay_the_bill(market)
    assert bill(market, 1) == [("Arrears forgiven", "-100.00")]
    market.pay(HOME, USAGE, returns=paid)
    bill(market, 2)
    assert contents(market)[-1].arrears == 1200
    market.assert_books_agree()


def test_a_rebill_is_no_new_month_and_voiding_the_enrollment_restores_the_arrears(market):
    program = join(owing(market, "1200.00"))
    bill(market, 0)
    pay_the_bill(market)
    bill(market, 1, kwh=400)
    assert bill(market, 1, reason="correction") == [("Arrears forgiven", "-100.00")]
    assert sum(market.account(HOME).balances.values()) == 1100 + USAGE
    void_charge(market.gateway, program.id, "the wrong account")
    assert market.balances(HOME) == {"utility": "1206.31", "standard-offer": "110.00"}  # oldest first again
    market.assert_books_agree()


def test_a_customer_who_withdraws_keeps_what_was_earned_and_waits_six_years(market):
    program = join(owing(market, "1200.00"))
    bill(market, 0)
    pay_the_bill(market)
    end_charge(market.at("04-12").gateway, program.id, "withdrew")
    assert bill(market, 1) == [("Arrears forgiven", "-100.00")]
    pay_the_bill(market)
    assert bill(market, 2) == []
    with pytest.raises(InputError, match="before 2028-04-12"):
        join(market)
    with pytest.raises(InputError, match="was not in the arrearage program on 2022-12-31"):
        add(market, on="2023-03-01", kind="expired-kwh", amount="-12.00")


def test_a_participant_of_december_31_may_have_a_share_of_expired_kwh(market):
    join(owing(market, "1200.00"))
    assert add(market, on="2023-03-01", kind="expired-kwh", amount="-12.00").status == "open"


@pytest.mark.parametrize(
    ("account", "amount", "billed", "why"),
    [
        (HOME, "499.99", "2021-10-01", "its arrears on 2022-03-01 are 499.99, and the program needs 500.00"),
        (HOME, "500.00", "2021-11-07", "none of its arrears is 90 days past due"),  # due on December 2
        (BAKERY, "500.00", "2021-10-01", "needs a residential rate"),
    ],
)
def test_who_is_not_eligible_is_told_why(market, account, amount, billed, why):
    with pytest.raises(InputError, match=f"account {account} is not eligible: .*{why}"):
        join(owing(market, amount, billed, account), account)
