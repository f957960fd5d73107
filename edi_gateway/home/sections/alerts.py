"""The `[alerts]` settings."""

from pydantic import Field

from partners.profile import Email
from partners.strict import Strict

WEBHOOK_VARIABLE = "EDI_GATEWAY_ALERT_WEBHOOK"


class Alerts(Strict):
    """Who hears of new exceptions. A webhook's URL is a secret, and comes from EDI_GATEWAY_ALERT_WEBHOOK."""

    email: tuple[Email, ...] = Field(default=(), description="Sent through [mail].")
    quiet_kinds: tuple[str, ...] = Field(default=(), description="Kinds of exception that are not announced.")
    causes: bool = Field(
        default=True, description="False: send only counts, for a channel that must not see account numbers."
    )
