from pydantic import Field

from partners.strict import Strict


class Web(Strict):
    """The API and the console."""

    upload_megabytes: int = Field(default=64, ge=1, le=1024, description="A larger upload is rejected.")
    failed_sign_ins: int = Field(
        default=10, ge=1, le=10_000, description="Wrong tokens from one address before it is slowed down."
    )
    failed_sign_in_minutes: int = Field(
        default=15, ge=1, le=1440, description="How long a wrong token counts against its address."
    )
    failed_sign_in_pause: float = Field(
        default=0.25,
        ge=0,
        le=10,
        description="Seconds that each further wrong token waits for its rejection.",
    )
