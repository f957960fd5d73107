import pytest

from tests.market.enrollment.premises import PREMISES, PRICES


@pytest.fixture
def town(market):
    """The sample market with larger premises, an empty house, and more bill codes."""
    market.load("accounts", PREMISES)
    market.load("prices", PRICES)
    market.names |= {line.split(",")[0]: line.split(",")[1] for line in PREMISES.split("\n")[1:-1]}
    return market
