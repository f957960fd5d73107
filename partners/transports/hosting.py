"""The `[sftp_server]` settings. They stand apart from the server, which is slow to import."""

from pydantic import Field

from partners.strict import Strict


class Hosting(Strict):
    """Our own SFTP server, for the hosted mailboxes. `serve` and `worker` start it."""

    enabled: bool = False
    host: str = Field(default="127.0.0.1", min_length=1, description='"0.0.0.0" for every IPv4 interface.')
    port: int = Field(default=2222, ge=1, le=65535)
    file_megabytes: int = Field(default=256, ge=1, le=256, description="A larger upload is rejected.")
    mailbox_megabytes: int = Field(
        default=1024, ge=1, description="Of one partner's uploads not yet collected."
    )
    mailbox_files: int = Field(default=5000, ge=1)
    sessions: int = Field(default=50, ge=1, le=1000, description="Connections at once, of all partners.")
    sessions_per_partner: int = Field(default=5, ge=1, le=1000)
    sign_in_seconds: float = Field(default=20, gt=0, le=600)
    idle_seconds: float = Field(default=300, gt=0, le=86400)
