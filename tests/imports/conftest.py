from tests.market.billing.conftest import billed, flat
from tests.market.settlement.conftest import district, empty_home

__all__ = ["billed", "district", "empty_home", "flat"]
