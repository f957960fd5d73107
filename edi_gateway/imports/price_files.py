"""The run's step for suppliers' prices that came by mailbox."""

from edi_gateway.exchange.intake import PRICE_FILES, holding_on_failure
from edi_gateway.exchange.tables import InboundFile
from edi_gateway.home.gateway import Gateway


def take_price_files(gateway: Gateway) -> int:
    """Submit them in order of receipt, and say how many."""
    with gateway.read() as work:
        files = work.all(InboundFile, *PRICE_FILES)
    if not files:
        return 0
    from edi_gateway.imports.supplier_prices import take_file  # slow to load, and most runs have none

    return sum(holding_on_failure(gateway, file, take_file) for file in files)
