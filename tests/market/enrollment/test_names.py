"""Who must name the customer, and what a former supplier may learn. harbor has HARDWARE, "DEMO HARDWARE"."""

from dataclasses import replace

import pytest

from edi_gateway.market.accounts.customers import load_customer, save_customers
from edi_gateway.market.accounts.statements import Statement
from tests.market.enrollment.premises import answer
from tests.support.market import HARDWARE, day
from transactions.documents import Enrollment

pytestmark = pytest.mark.sqlite_only


def nameless(market, partner, action, **details):
    market.send(partner, replace(market.request(partner, action, HARDWARE, **details), customer_name=None))
    market.run()
    (document,) = market.received(partner, Enrollment)
    return document.items[0].refusals or document.items[0].action


def test_a_supplier_need_not_name_its_own_customer(market):
    assert nameless(market, "pine", "enroll") == nameless(market, "pine", "history") == ("name-mismatch",)
    assert answer(market, "harbor", "drop", name="OTHER") == ("name-mismatch",)
    assert nameless(market, "harbor", "change", supplier_account="H-4") == "change-accepted"
    assert nameless(market, "harbor", "drop") == "drop-confirmed"
    assert nameless(market, "harbor", "cancel-drop") == "cancel-confirmed"


def test_a_former_supplier_learns_nothing_of_the_new_customer(market):
    with market.gateway.write() as work:
        customer = load_customer(work, HARDWARE)
        customer.timeline.add(day("02-20"), "closed")
        customer.timeline.add(day("02-25"), "reconnected")
        customer.state(Statement(effective=day("02-25"), dated=True, account={"name": "DEMOS DINER"}), work)
        save_customers(work, [customer])
    expected = {
        "enroll": "name-mismatch",
        "history": "name-mismatch",
        "interval-history": "name-mismatch",
        "change": "no-such-account",
        "drop": "no-such-account",
        "cancel-drop": "no-drop-to-cancel",
    }
    for action, reason in expected.items():
        assert nameless(market, "harbor", action) == answer(market, "harbor", action) == (reason,)
    delivered = (market.home / "mailboxes" / "harbor").rglob("*")
    assert not any(b"DINER" in file.read_bytes() for file in delivered if file.is_file())
    assert answer(market, "harbor", "enroll", name="DEMOS DINER") == ("enroll-accepted", "03-15")
