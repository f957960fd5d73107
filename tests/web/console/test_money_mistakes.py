"""The forms that correct a payment or a balance."""

import pytest

from tests.support.market import BAKERY, HOME
from tests.web.console.person import Person
from tests.web.console.test_operations import actions_of

pytestmark = pytest.mark.sqlite_only


def test_a_payment_is_split_moved_and_voided(market, ann):
    ann.open(f"/payments/{market.pay(HOME, '30.00')}")
    page = ann.press("Split the payment", shares=f"{HOME}=10\r\n{BAKERY}=20", reason="two accounts")
    assert "$20.00 of it is on" in page.text
    assert f"now on account {BAKERY}" in ann.press("Move the payment", account=BAKERY, reason="one").text
    assert market.account(BAKERY).credit == 30
    assert "is voided" in ann.press("Void it", reason="keyed twice").text
    assert market.account(BAKERY).credit == 0


def test_a_large_credit_is_approved_by_someone_else_and_its_reversal_rejected(market, ann):
    actions_of(ann, HOME)
    assert (
        "waits for a second"
        in ann.press("Adjust the balance", owner="utility", amount="-1,500", reason="x").text
    )
    bob = Person(market, "bob", "coordinator")
    bob.open(f"/exceptions/{market.exceptions('adjustment-waiting')[0].id}")
    assert "is posted" in bob.press("Approve it").text
    actions_of(ann, HOME)
    assert (
        "-$1,500.00"
        in ann.press("Preview: reverse an adjustment", adjustment_id="1", reason="wrong account").text
    )
    assert "waits for a second" in ann.press("Reverse an adjustment").text
    bob.open(f"/exceptions/{market.exceptions('adjustment-waiting')[0].id}")
    assert "is rejected" in bob.press("Reject it").text
    assert market.account(HOME).credit == 1500
