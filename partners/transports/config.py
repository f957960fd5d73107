"""The `[transport]` table of a profile. It never holds a password or a private key."""

import posixpath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from partners.strict import Strict
from partners.transports import keys

VanName = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,29}$")]
_Folder = Annotated[str, Field(pattern=r"^[^\x00-\x1f\x7f]{1,500}$"), AfterValidator(posixpath.normpath)]
_KeyText = Annotated[str, Field(max_length=4000)]
_PublicKeys = Annotated[
    tuple[Annotated[_KeyText, AfterValidator(keys.public_key)], ...], Field(max_length=20)
]


class SftpServer(Strict):
    """Someone else's SFTP server, and our two folders on it."""

    host: str = Field(pattern=r"^[A-Za-z0-9:][A-Za-z0-9.:_-]{0,252}$")
    port: int = Field(default=22, ge=1, le=65535)
    username: str = Field(pattern=r"^[^\x00-\x1f\x7f]{1,100}$")
    host_keys: tuple[Annotated[_KeyText, AfterValidator(keys.pin)], ...] = Field(default=(), max_length=20)
    collect_from: _Folder = "to-utility"
    deliver_to: _Folder = "from-utility"
    upload: Literal["rename", "direct"] = "rename"
    stage_in: _Folder | None = None  # unset: in `deliver_to`, under a hidden name
    after_collecting: Literal["delete", "move", "leave"] = "delete"
    move_to: _Folder | None = None
    still_seconds: float = Field(default=15, ge=0, le=600)
    timeout_seconds: float = Field(default=30, gt=0, le=600)

    @property
    def address(self) -> str:
        return f"{self.username}@{self.host.lower()}:{self.port}"

    @model_validator(mode="before")
    @classmethod
    def _no_secrets(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.keys() & {"password", "private_key", "key", "passphrase"}:
            raise ValueError("must hold no secret: store it with `connection password` or `connection key`")
        return values

    @model_validator(mode="after")
    def _folders_apart(self) -> Self:
        if self.collect_from in (self.deliver_to, self.stage_in, self.move_to):
            raise ValueError(
                "collect_from must be a folder of its own, or we would collect what we put there"
            )
        if (self.after_collecting == "move") != (self.move_to is not None):
            raise ValueError('after_collecting = "move" and move_to go together')
        return self


class MailboxConfig(Strict):
    """A mailbox that we host: two folders in the home."""

    kind: Literal["mailbox"] = "mailbox"
    public_keys: _PublicKeys = ()  # with which the partner signs in to our SFTP server


class SftpConfig(SftpServer):
    """The partner's own server."""

    kind: Literal["sftp"]


class VanConfig(Strict):
    """The utility's mailbox at a VAN, which routes by ISA ids. Reports have none, so they stay with us."""

    kind: Literal["van"]
    van: VanName  # a [vans.NAME] table of gateway.toml
    public_keys: _PublicKeys = ()


TransportConfig = Annotated[
    MailboxConfig | SftpConfig | VanConfig,
    Field(discriminator="kind"),
    BeforeValidator(lambda values: {"kind": "mailbox"} | values if isinstance(values, dict) else values),
]
