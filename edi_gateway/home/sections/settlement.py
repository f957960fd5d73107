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
    due_time: time = Field(
        default=time(13), description="When the daily report is due, on the second business day."
    )
    operator_email: Annotated[Email | None, BLANK_IS_UNSET] = Field(
        default=None, description="Where the operator's report is also sent."
    )
    first_day: Annotated[date | None, BLANK_IS_UNSET] = Field(
        default=None, description="Reports are owed from this day. Unset: from the first day of system load."
    )


class Settlement(Strict):
    """Chapter 321 settlement."""

    remainder: Sharing = Field(
        default="profiled", description="Whose load shares unaccounted-for energy (UFE): profiled, or all."
    )
    remainder_warning_percent: Decimal = Field(
        default=Decimal(10), ge=0, description="Warn when UFE is over this percent of an hour's system load."
    )
    at_risk_hours: int = Field(
        default=6,
        ge=0,
        le=240,
        description="Open an exception if a report is still not made this close to its due time.",
    )
    monthly_after_days: int = Field(
        default=40, ge=1, le=365, description="Days after a month ends until it is settled."
    )
    monthly_due_days: int = Field(
        default=60, ge=1, le=365, description="Days after a month ends until its report is due."
    )
    catch_up_days: int = Field(
        default=45,
        ge=1,
        le=3650,
        description="Stop trying to make a report once it is overdue by more days than this.",
    )
    BHD: DistrictSettlement = DistrictSettlement()
    MPD: DistrictSettlement = DistrictSettlement()

    def district(self, district: str) -> DistrictSettlement:
        return {"BHD": self.BHD, "MPD": self.MPD}[district]
