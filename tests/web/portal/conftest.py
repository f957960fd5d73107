import pytest

from tests.web.console.conftest import ann, month, one_event_loop
from tests.web.console.person import SupplierPerson

__all__ = ["ann", "month", "one_event_loop"]


@pytest.fixture
def pine(market):
    return SupplierPerson(market, "pine")
