"""The `[settlement]` settings."""

from datetime import date, time
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from partners.profile import Email, Text
from partners.strict import Strict

OPERATORS = {"BHD": "ISO-NE", "MPD": "NMISA"}

Sharing = Literal["profiled", "all"]

BLANK_IS_UNSET = BeforeValidator(lambda value: value or None)


class DistrictSettlement(Strict):
    """One district's reports to its market operator."""

    standard_offer_load_asset: Text = Field(default="", description="As the operator assigned it.")
    due_time: time = Field(default=time(13), description="Of the daily report, on the second business day.")
    operator_email: Annotated[Email | None, BLANK_IS_UNSET] = Field(
        default=None, description="Where the operator's report is also sent."
    )
    first_day: Annotated[date | None, BLANK_IS_UNSET] = Field(
        default=None, description="Reports are owed from this day. Unset: from the first day of system load."
    )


class Settlement(Strict):
    """Chapter 321 settlement."""

    remainder: Sharing = Field(
        default="profiled", description="Whose load shares the remainder: profiled, or all."
    )
    remainder_warning_percent: Decimal = Field(
        default=Decimal(10), ge=0, description="Of an hour's system load."
    )
    at_risk_hours: int = Field(
        default=6, ge=0, le=240, description="A report not made this near its due time."
    )
    monthly_after_days: int = Field(
        default=40, ge=1, le=365, description="A month is settled this long after it."
    )
    monthly_due_days: int = Field(
        default=60, ge=1, le=365, description="Its report is due this long after it."
    )
    catch_up_days: int = Field(
        default=45, ge=1, le=3650, description="Reports overdue for longer are left alone."
    )
    BHD: DistrictSettlement = DistrictSettlement()
    MPD: DistrictSettlement = DistrictSettlement()

    def district(self, district: str) -> DistrictSettlement:
        return {"BHD": self.BHD, "MPD": self.MPD}[district]
