from datetime import date

from pydantic import Field

from partners.strict import Strict


class Readiness(Strict):
    """What you have taken care of, so that `readiness` no longer lists it."""

    codes_confirmed: bool = Field(
        default=False, description="The X12 codes in force have been checked against Appendix C."
    )
    tariffs_confirmed: date = Field(
        default=date.min,
        description="The day on which the tariffs were last found current. It holds for a year.",
    )
    old_layout_partners: tuple[str, ...] = Field(
        default=(), description="Partners that stay on the first release's X12 layout by agreement."
    )
    backups_elsewhere: bool = Field(
        default=False, description="Another system backs up the home directory and the database."
    )
    alerts_elsewhere: bool = Field(default=False, description="Something else watches for exceptions.")
    calendar_days: int = Field(
        default=60, ge=0, le=3650, description="How far ahead each cycle must have a scheduled read."
    )
