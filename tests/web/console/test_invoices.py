"""The console's pages for invoices, small generators and customers' records."""

import pytest

from tests.support.invoices import PLANT, a_generator_is_partly_paid
from tests.support.market import HOME
from tests.web.console.person import Person

pytestmark = pytest.mark.sqlite_only


def test_a_coordinator_pays_a_generator_and_voids_and_records_a_providers_payment(month):
    ann = Person(a_generator_is_partly_paid(month), "ann", "coordinator")
    assert "<b>W-1" in ann.open("/invoices").text
    ann.follow(PLANT)
    assert "$0.00 is now payable" in ann.press("Record a payment", amount="500", reference="C-2").text
    ann.open("/invoices")
    voided = ann.press("Void a payment", partner="pine", reference="<b>W-1", reason="returned")
    assert "pine owes $600.00" in voided.text
    assert "12,000" in ann.follow("N0000001").text
    assert "pine owes $0.00" in ann.press("Record a payment", amount="600", reference="W-2").text
    month.assert_books_agree()


def test_the_copy_of_the_records_for_others_has_no_money_in_it(month):
    ann = Person(month, "ann", "coordinator")
    ann.open(f"/accounts/{HOME}")
    assert "B0000001" in ann.follow("Customer's records").text
    others = ann.follow("For others").text
    assert "900" in others and "$" not in others
