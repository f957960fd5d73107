"""Payments and balances that are taken back. A bill for 500 kWh is 61.31 to the utility and 50.00 to pine."""

from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.daily.exception_handling import close
from edi_gateway.desk.timeline import account_timeline
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.billing.printing import bill_page
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.ledger import balances
from edi_gateway.market.ledger.adjustments import refund
from edi_gateway.market.ledger.explanation import explain_payment
from edi_gateway.market.ledger.payment_corrections import (
    move_payment,
    read_shares,
    split_payment,
    void_payment,
)
from tests.market.billing.customers import (
    FLAT,
    add_account,
    bounce,
    charged,
    collect,
    owe,
    remittances,
    with_flat_account,
)

sqlite_only = pytest.mark.sqlite_only
OTHER, WHY = "0200002", "keyed wrong"
OWED = {"utility": "61.31", "pine": "50.00"}


@pytest.fixture
def two(market):
    """Two accounts of one summary account, each billed on 04-14."""
    with_flat_account(market, summary_account="SHOPS")
    add_account(market, OTHER, summary_account="SHOPS", meter="M2")
    read(market, "03-15", "04-14")
    yield market.at("04-20")
    market.assert_books_agree()


def read(market, start, end):
    market.at(end).read(OTHER, start, end, 500, meter="M2")
    market.bill(FLAT, start, end, 500)


def load(market, *rows):
    lines = (row + "," * (4 - row.count(",")) for row in rows)
    return market.attempt("payments", "\n".join(["payment_id,account,date,amount,returns", *lines]))


def owed(market):
    return [str(sum(market.account(each).balances.values())) for each in (FLAT, OTHER)]


def lines(market):
    market.run()
    return [line for *_, some in remittances(market) for line in some]


def next_bill(market):
    read(market, "04-14", "05-16")
    page = bill_page(market.gateway, market.account(FLAT).bills[-1].id)
    assert "Adjustments<" not in page  # what no other line explains
    return page


@sqlite_only
def test_a_voided_payment_is_reversed_on_the_wire_and_its_id_takes_only_a_corrected_row(two):
    wrong, right = (f"Y,{FLAT},2022-04-20,{amount}" for amount in ("311.11", "111.31"))
    load(two, wrong)
    assert lines(two) == [("payment", "50.00")]
    assert "payment void" in str(load(two, right).problems[0])
    for _ in range(2):
        void_payment(two.gateway, "Y", WHY)
    assert load(two, wrong).unchanged == 1
    assert two.balances(FLAT) == OWED
    assert (load(two, right).loaded, load(two, right).unchanged, load(two, wrong).unchanged) == (1, 1, 1)
    two.pay(OTHER, "111.31")
    assert lines(two) == [("voided-payment", "-50.00"), ("payment", "50.00"), ("payment", "50.00")]
    assert (owed(two), explain_payment(two.gateway, "Y").amount) == (["0.00", "0.00"], Decimal("111.31"))
    assert [m.title for m in account_timeline(two.gateway, FLAT).moments].count("Payment Y voided") == 1
    assert "Payment entered in error" in next_bill(two)


@sqlite_only
def test_lines_that_have_not_left_are_never_sent(two):
    payment = two.pay(FLAT, "111.31")
    assert lines(two) == [("payment", "50.00")]
    move_payment(two.gateway, payment, OTHER, WHY)
    move_payment(two.gateway, payment, FLAT, WHY)
    two.pay(OTHER, "71.31")
    assert lines(two) == [("payment", "10.00")]


@sqlite_only
def test_a_moved_payment_counts_from_its_own_date(two):
    payment = two.pay(OTHER, "111.31")
    read(two, "04-14", "05-16")
    assert owed(two) == ["223.73", "111.31"]  # 0.61 and 0.50 of late charges
    for _ in range(2):
        move_payment(two.gateway, payment, FLAT, WHY)
    assert owed(two) == ["111.31", "222.62"]
    assert load(two, f"{payment},{OTHER},2022-04-20,111.31").unchanged == 1
    story = explain_payment(two.gateway, payment)
    assert (story.account, story.status) == (FLAT, "posted")


@sqlite_only
@pytest.mark.parametrize("account", [FLAT, "NOBODY"])
def test_a_return_follows_its_payment_with_one_fee_and_can_itself_be_voided(two, account):
    returning = bounce(two, payment := two.pay(account, "222.62"))
    read(two, "04-14", "05-16")
    split_payment(two.gateway, payment, read_shares([f"{OTHER}=111.31", f"{FLAT} = 111.31"]), WHY)
    assert owed(two) == ["223.73", "228.73"]
    void_payment(two.gateway, returning, WHY)
    assert owed(two) == ["111.31", "111.31"]
    bounce(two, payment)
    void_payment(two.gateway, payment, WHY)
    assert (owed(two), two.exceptions("payment-in-suspense")) == (["222.62", "222.62"], [])


@sqlite_only
def test_what_was_refunded_of_a_voided_payment_is_owed(two):
    payment = two.pay(FLAT, "131.31")
    refund(two.gateway, FLAT)
    void_payment(two.gateway, bounce(two, payment), WHY)
    assert two.balances(FLAT) == {}
    void_payment(two.gateway, payment, WHY)
    assert two.balances(FLAT) == {"utility": "81.31", "pine": "50.00"}
    assert "Fee for returned" not in next_bill(two)


@sqlite_only
def test_a_bad_correction_changes_nothing(two):
    payment = two.pay(FLAT, "10.00")
    for why, shares in {
        "add up to 9.00": [f"{FLAT}=9"],
        "named twice": [f"{FLAT}=5", f"{FLAT}=5"],
        "no account": [f"{FLAT}=5", "NOBODY=5"],
        "like 0100001": ["ten"],
    }.items():
        with pytest.raises(InputError, match=why):
            split_payment(two.gateway, payment, read_shares(shares), WHY)
    assert owed(two) == ["101.31", "111.31"]


def test_a_summary_payment_is_shared_again_when_an_earlier_one_is_undone(two):
    wrong = load(two, "A,SHOPS,2022-04-20,150.00")
    two.run()
    assert (wrong.problems, owed(two)) == ([], ["22.62", "50.00"])  # the utility's charges win the tie
    load(two.at("04-21"), "B,SHOPS,2022-04-21,222.62")
    two.run()
    assert owed(two) == ["-150.00", "0.00"]
    undo_load(two.gateway, wrong.load, WHY)
    assert owed(two) == ["0.00", "0.00"]
    assert [str(part.amount) for part in explain_payment(two.gateway, "B").parts] == ["111.31", "111.31"]
    bounce(two, "B")
    assert owed(two) == ["116.31", "111.31"]


def test_a_load_of_payments_is_undone_and_later_loads_stand(two):
    rows = [f"A,{FLAT},2022-04-20,10.00", f"B,{FLAT},2022-04-20,20.00", f"C,{OTHER},2022-04-20,40.00"]
    first = load(two, *rows, "D,NOBODY,2022-04-20,1.00")
    two.run()
    assert load(two, rows[0], f"B,{OTHER},2022-04-20,25.00").refused == 1
    returns = load(two, f"R,{OTHER},2022-04-20,40.00,C")
    two.run()
    with pytest.raises(InputError, match=f"first undo load {returns.load}"):
        undo_load(two.gateway, first.load, WHY)
    undo_load(two.gateway, returns.load, WHY)
    assert owed(two) == ["81.31", "71.31"]
    assert (
        "Payments taken off their accounts: 2, for $60.00." in undo_load(two.gateway, first.load, WHY).effects
    )
    two.run()
    assert (owed(two), two.exceptions("payment-in-suspense")) == (["101.31", "86.31"], [])
    assert load(two, rows[2], f"R,{OTHER},2022-04-20,40.00,C").loaded == 2
    two.run()
    assert owed(two) == ["101.31", "91.31"]


def test_opening_balances_are_undone_and_loaded_again_after_a_bill(market):
    with_flat_account(market)
    wrong = owe(market, "pine,2022-02-14,800.00", "utility,2022-02-14,-5.00")
    market.pay(FLAT, "80.00")
    market.bill(FLAT, "03-15", "04-14", 500)
    undo_load(market.gateway, wrong.load, WHY)
    assert market.balances(FLAT) == {"pine": "31.31"}
    market.assert_books_agree()
    owe(market, "pine,2022-02-14,80.00")
    assert market.balances(FLAT) == OWED
    market.assert_books_agree()


@sqlite_only
def test_opening_balances_that_an_exhibit_d_credit_paid_name_it(market):
    opening = owe(with_flat_account(market), "pine,2022-01-14,80.00")
    collect(market, "30.00")
    with pytest.raises(InputError, match="exhibit-d correct 1"):
        undo_load(market.gateway, opening.load, WHY)


@sqlite_only
def test_banked_kwh_that_were_undone_are_not_used(market):
    bank = owe(with_flat_account(market, net_billing="yes"), "utility,2022-02-14,300,banked-kwh")
    undo_load(market.gateway, bank.load, WHY)
    owe(market, "utility,2022-02-14,100,banked-kwh")
    market.bill(FLAT, "03-15", "04-14", 600, generated_kwh=0)
    assert charged(market) == OWED


@sqlite_only
def test_adjustments_reach_the_supplier_the_bill_and_the_statement_and_survive_a_rebill(two):
    made = [balances.adjust(two.gateway, FLAT, "pine", Decimal(n), WHY) for n in (-10, -10, 4)]
    assert [each.repeated for each in made] == [False, True, False]
    assert two.balances(FLAT) == {"utility": "61.31", "pine": "44.00"}
    two.run()
    assert remittances(two) == [("NON", "6.00", [("adjustment", "10.00"), ("adjustment", "-4.00")])]
    april = statement(two.gateway, "pine", "2022-04")
    assert (april.credited, april.of_which_adjustments, april.collected, april.closing_balance) == (
        6,
        6,
        0,
        94,
    )
    assert charged(two) == OWED
    page = next_bill(two)
    assert "Balance adjusted" in page and "Adjustment to supply charges" in page
    two.read(FLAT, "03-15", "04-14", 600, reason="correction")
    two.run()
    assert two.balances(FLAT)["pine"] == "104.40"  # 60 + 50 - 6, and 1% of the 40 that was late
    for each in made:
        balances.reverse_adjustment(two.gateway, each.id, WHY)
    assert two.balances(FLAT)["pine"] == "110.40"


@sqlite_only
def test_a_suppliers_credit_on_a_paid_bill_comes_out_of_its_cash(two):
    two.pay(FLAT, "111.31")
    lines(two)
    balances.adjust(two.gateway, FLAT, "pine", Decimal(-10), WHY)
    two.pay(OTHER, "111.31")
    assert remittances(two) == [
        ("ACH", "40.00", [("adjustment", "-10.00"), ("payment", "50.00")]),
        ("NON", "10.00", [("adjustment", "10.00")]),
    ]
    assert owed(two) == ["-10.00", "0.00"]


@sqlite_only
def test_a_fee_is_waived_and_a_debt_written_off_and_both_are_reversed(two):
    bounce(two, two.pay(FLAT, "10.00"))
    waiver = balances.waive_fee(two.gateway, FLAT, WHY)
    assert balances.waive_fee(two.gateway, FLAT, WHY).repeated and two.balances(FLAT) == OWED
    written_off = balances.write_off(two.gateway, FLAT, "bankrupt")
    assert (two.balances(FLAT), lines(two)) == ({}, [("handed-back", "50.00")])
    balances.reverse_adjustment(two.gateway, waiver.id, WHY)
    page = next_bill(two)
    assert "Written off" in page and "Fee for returned" in page
    balances.reverse_adjustment(two.gateway, written_off.id, WHY)
    assert (owed(two)[0], lines(two)) == ("227.62", [("handed-back", "-50.00")])


def test_a_large_adjustment_waits_for_a_second_person(two):
    large, dropped = (
        balances.adjust(two.gateway, FLAT, "utility", Decimal(n), WHY) for n in ("1000.01", -2000)
    )
    balances.reject_adjustment(two.gateway, dropped.id)
    close(two.gateway, [item.id for item in two.exceptions("adjustment-waiting")], "later")
    two.run()
    assert (len(two.exceptions("adjustment-waiting")), two.balances(FLAT)) == (1, OWED)
    with pytest.raises(InputError, match="someone else"):
        balances.approve_adjustment(two.gateway, large.id)
    for _ in range(2):
        balances.approve_adjustment(two.gateway.acting_as("bob"), large.id)
    assert (two.exceptions("adjustment-waiting"), two.balances(FLAT)["utility"]) == ([], "1061.32")
    assert balances.reverse_adjustment(two.gateway, large.id, WHY).status == "waiting"
