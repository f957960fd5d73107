"""The `[transport]` table of a profile."""

from typing import Literal

from partners.strict import Strict


class MailboxConfig(Strict):
    """A mailbox that we host: two folders in the home."""

    kind: Literal["mailbox"] = "mailbox"


TransportConfig = MailboxConfig
