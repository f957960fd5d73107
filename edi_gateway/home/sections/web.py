from pydantic import Field

from partners.strict import Strict


class Web(Strict):
    """The API, the console and the portal."""

    public_url: str = Field(
        default="",
        pattern=r"^(https?://[A-Za-z0-9.:/_~\[\]-]+)?$",
        description='Where people reach `serve`, for invitation links, as "https://edi.example.com".',
    )
    invitation_days: int = Field(default=7, ge=1, le=90, description="How long an invitation link works.")
    upload_megabytes: int = Field(default=64, ge=1, le=1024, description="A larger upload is rejected.")
    failed_sign_ins: int = Field(
        default=10, ge=1, le=10_000, description="Wrong tokens or passwords before an address is slowed."
    )
    failed_sign_in_minutes: int = Field(
        default=15, ge=1, le=1440, description="How long they count against the address."
    )
    failed_sign_in_pause: float = Field(
        default=0.25,
        ge=0,
        le=10,
        description="Seconds that each further one waits. For passwords it doubles, five times.",
    )
