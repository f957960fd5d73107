from tests.market.billing.conftest import billed, flat

__all__ = ["billed", "flat"]
