"""A partner sees its own invoices and payments, and nobody else's."""

import pytest

from tests.support.invoices import a_generator_is_partly_paid
from tests.web.console.person import SupplierPerson

pytestmark = pytest.mark.sqlite_only


def test_the_statements_page_leads_to_each_invoice(market):
    a_generator_is_partly_paid(market.at("05-02"))
    pine, harbor = SupplierPerson(market, "pine"), SupplierPerson(market, "harbor")
    statements = pine.open("/statements").text
    assert "you owe $0.00" in statements and "<b>W-1" in statements
    assert "$600.00" in pine.follow("N0000001").text
    assert "N0000001" not in harbor.open("/statements").text
    assert harbor.open("/invoices/N0000001").status == 404
