"""The `[exchange]` settings."""

from pydantic import Field

from partners.strict import Strict


class Exchange(Strict):
    """Collection, delivery and acknowledgments."""

    still_seconds: float = Field(
        default=1.0, ge=0, le=600, description="A file is collected once it has not changed for this long."
    )
    stalled_sweeps: int = Field(
        default=3,
        ge=0,
        le=1000,
        description="A file on a partner's server that is empty, or lacks its IEA, is left for this many sweeps.",
    )
    acknowledgment_days: int = Field(
        default=1, ge=0, le=3650, description="Business days a partner has to send its 997."
    )
    duplicate_days: int = Field(
        default=180,
        ge=1,
        le=36500,
        description="After this many days, a partner may use an interchange number or a BGN02 for new content.",
    )
    first_retry_seconds: int = Field(
        default=60,
        ge=1,
        le=86400,
        description="How long the scheduler waits to retry a mailbox that failed. Each failure doubles it.",
    )
    longest_retry_seconds: int = Field(default=900, ge=1, le=86400)
    home_folders: bool = Field(
        default=True,
        description="False on a second machine that lacks the mailboxes, feeds and bank folders.",
    )
