import pytest

from tests.market.billing.customers import FLAT, with_flat_account


@pytest.fixture
def flat(market):
    """The sample market, with the account FLAT. Whatever a test does to it, the books must agree at the end."""
    yield with_flat_account(market)
    market.assert_books_agree()


@pytest.fixture
def billed(flat):
    """FLAT has its bill of 04-14, B0000001: 61.31 to the utility and 50.00 to pine, due 05-09. pine has seen it."""
    flat.bill(FLAT, "03-15", "04-14", 500)
    flat.received("pine")
    return flat
