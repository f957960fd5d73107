from tests.market.billing.conftest import billed, flat
from tests.support.unattended import cli

__all__ = ["billed", "cli", "flat"]
