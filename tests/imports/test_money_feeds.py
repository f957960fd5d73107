"""The `payments` and `balances` feeds, and what is wrong with them."""

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.daily.exception_handling import close
from edi_gateway.market.ledger.payments import place_payment
from tests.market.billing.customers import FLAT, add_account, bounce, owe

HEADER = "payment_id,account,date,amount,returns\n"


def refusals(result):
    return [problem.message for problem in result.problems if problem.severity == "error"]


def test_a_repeated_payment_id_posts_once(billed):
    text = f"{HEADER}A,{FLAT},2022-04-14,20.00,\nA,{FLAT},2022-04-14,20.00,"
    first = billed.load("payments", text)
    billed.run()
    again = billed.load("payments", text)
    billed.run()
    assert [(first.loaded, first.unchanged), (again.loaded, again.unchanged)] == [(1, 1), (0, 2)]
    assert billed.balances(FLAT) == {"utility": "41.31", "pine": "50.00"}


def test_each_bad_payment_is_refused_with_its_cause_and_the_good_ones_post(billed):
    billed.load("payments", f"{HEADER}A,{FLAT},2022-04-14,20.00,")
    bad = {
        f"A,{FLAT},2022-04-14,20.01,": "already loaded with amount 20.00, not 20.01",
        "A,0100001,2022-04-14,20.00,": f"already loaded with account {FLAT}",
        f"B,{FLAT},2022-04-14,-5.00,": "a return names its payment",
        f"C,{FLAT},2022-04-14,0,": "is not from 0.01",
        f"D,{FLAT},2022-04-14,1.005,": "column amount",
        "E,200001,2022-04-14,5.00,": "leading zeros",
        f"deposit#2,{FLAT},2022-04-14,5.00,": "the gateway's own",
        f"F,{FLAT},2022-04-14,20.00,Z": "no payment Z to return",
        f"G,{FLAT},2022-04-14,19.00,A": "returned whole or not at all",
        "H,0100001,2022-04-14,20.00,A": f"was for account {FLAT}",
        f"I,{FLAT},2022-04-13,20.00,A": "after this return",
    }
    result = billed.attempt("payments", HEADER + "\n".join([*bad, f"OK,{FLAT},2022-04-14,1.00,"]))
    assert (result.loaded, result.refused) == (1, len(bad))
    for row, cause in enumerate(bad.values(), start=2):
        assert any(f"row {row}," in said and cause in said for said in refusals(result)), cause
    billed.run()
    assert billed.balances(FLAT) == {"utility": "40.31", "pine": "50.00"}


def test_a_return_may_stand_before_its_payment_and_happens_once(billed):
    rows = f"R,{FLAT},2022-04-14,-70.00,A\nA,{FLAT},2022-04-14,70.00,\nR2,{FLAT},2022-04-14,70.00,A"
    (refusal,) = refusals(billed.attempt("payments", HEADER + rows))
    assert "already returned, by R" in refusal
    billed.run()
    assert billed.balances(FLAT) == {"utility": "66.31", "pine": "50.00"}
    assert billed.received("pine") == []


def test_a_payment_of_a_day_to_come_waits_for_it(billed):
    billed.pay(FLAT, "111.31", date="2022-04-20")
    assert billed.balances(FLAT) == {"utility": "61.31", "pine": "50.00"}
    billed.at("04-20").run()
    assert billed.balances(FLAT) == {}


def test_a_payment_for_an_unknown_account_waits_in_suspense_until_there_is_one(flat):
    flat.pay("0999999", "25.00")
    flat.run()
    (trouble,) = flat.exceptions()
    assert (trouble.kind, trouble.account) == ("payment-in-suspense", "0999999")
    flat.assert_books_agree()
    add_account(flat, "0999999")
    flat.run()
    assert (flat.balances("0999999"), flat.exceptions()) == ({"utility": "-25.00"}, [])


def test_money_in_suspense_cannot_be_put_out_of_sight(flat):
    flat.pay("0999999", "25.00")
    close(flat.gateway, [flat.exceptions()[0].id], "not ours")
    flat.run()
    assert [trouble.kind for trouble in flat.exceptions()] == ["payment-in-suspense"]
    flat.assert_books_agree()


def test_a_payment_placed_from_suspense_is_known_again_and_can_be_returned(billed):
    text = f"{HEADER}A,0999999,2022-04-14,70.00,"
    billed.load("payments", text)
    billed.run()
    place_payment(billed.gateway, "A", FLAT)
    assert (billed.balances(FLAT), billed.exceptions()) == ({"pine": "41.31"}, [])
    assert billed.load("payments", text).unchanged == 1
    with pytest.raises(InputError, match="not in suspense"):
        place_payment(billed.gateway, "A", "0100001")
    billed.pay("0999999", "70.00", returns="A")
    assert billed.balances(FLAT) == {"utility": "66.31", "pine": "50.00"}


def test_a_payment_returned_from_suspense_cannot_be_placed(flat):
    payment = flat.pay("0999999", "25.00")
    its_return = bounce(flat, payment)
    assert flat.exceptions() == []
    for payment_id, why in ((payment, "the bank returned it"), (its_return, "is the return of")):
        with pytest.raises(InputError, match=why):
            place_payment(flat.gateway, payment_id, FLAT)


def test_opening_balances_load_once_and_send_nothing(flat):
    rows = ("pine,2022-01-14,40.00", "pine,2022-01-14,40.00", "pine,2022-01-14,0", "utility,2022-02-14,-5.00")
    assert (owe(flat, *rows).loaded, owe(flat, *rows).loaded) == (3, 0)
    flat.run()
    assert flat.balances(FLAT) == {"utility": "-5.00", "pine": "80.00"}
    assert flat.received("pine") == []


def test_each_bad_opening_balance_is_refused_with_its_cause(billed):
    owe(billed, "harbor,2022-01-14,40.00", account="0100003")
    bad = {
        "0999999,utility,2022-01-14,5.00,": "no account 0999999",
        "0100003,oak,2022-01-14,5.00,": "add the partner first",
        "0100003,harbor,2022-01-14,41.00,": "already loaded as 40.00",
        "0100003,harbor,2022-02-14,-5.00,": "credit is held by the utility",
        "0100003,harbor,2022-02-14,5.00,deposit": "owed to the utility",
        "0100003,utility,2022-04-15,5.00,": "still to come",
        f"{FLAT},utility,2022-01-14,5.00,": "has been billed here",
    }
    result = billed.attempt("balances", "\n".join(["account,owner,bill_date,amount,kind", *bad]))
    assert [cause in said for cause, said in zip(bad.values(), refusals(result), strict=True)] == [
        True
    ] * len(bad)
