"""The `[invoices]` settings."""

from datetime import date
from typing import Annotated

from pydantic import Field

from edi_gateway.home.sections.settlement import BLANK_IS_UNSET
from partners.strict import Strict


class Invoices(Strict):
    """Invoices to partners: for their fees, and for small generators' output (Terms and Conditions 29)."""

    fees_from: Annotated[date | None, BLANK_IS_UNSET] = Field(
        default=None, description="Fees from this day on are invoiced each month. Unset: none are."
    )
    due_days: int = Field(
        default=25, ge=0, le=365, description="An invoice for fees is due after this many days."
    )
    zone: str = Field(
        default=".Z.MAINE", min_length=1, description="The Maine Zone's location in the clearing-prices feed."
    )
