"""The numbers that renumbered accounts had."""

from collections.abc import Collection

from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import FormerNumber
from stored import col


def present_numbers(work: Work, accounts: Collection[str] | None = None) -> dict[str, str]:
    """Each former number's account: of some accounts, or of all."""
    rows = (
        work.all(FormerNumber)
        if accounts is None
        else work.among(FormerNumber, col(FormerNumber.account), accounts)
    )
    return {row.number: row.account for row in rows}
