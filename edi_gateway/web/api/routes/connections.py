from pydantic import BaseModel, ConfigDict, Field

from edi_gateway.exchange import connections
from edi_gateway.exchange.connections import ConnectionTest, ConnectionView
from edi_gateway.exchange.tables import ConnectionAttempt
from edi_gateway.web.api.fields import Body, FileText, Key, Line
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import Call, Routes

routes = Routes("Connections")


class _Secret(BaseModel):
    """Not a `Body`, so it stays out of the audit log."""

    model_config = ConfigDict(extra="forbid")


class Password(_Secret):
    password: str = Field(min_length=1, max_length=1024)


class PrivateKey(_Secret):
    private_key: FileText
    passphrase: Line | None = None


class NewKey(Body):
    rsa: bool = False
    """For a server that does not take Ed25519."""
    renew: bool = False
    """Replace a key that is stored already."""


@routes.get("/connections")
def list_connections(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[ConnectionView]:
    """List the mailboxes on partners' servers and at VANs

    A mailbox is named by its partner's id, or as `van:NAME`.
    """
    return part_of(connections.list_connections(call.gateway), limit, cursor)


@routes.get("/connections/{mailbox}/attempts")
def list_attempts(
    call: Call, mailbox: Key, limit: Limit = 100, cursor: Cursor = None
) -> Page[ConnectionAttempt]:
    """List the latest thousand visits to a mailbox, newest first"""
    return part_of(connections.list_attempts(call.gateway, mailbox, limit=1000), limit, cursor)


@routes.change("/connections/{mailbox}/test", "connection test", one_commit=False)
def try_connection(call: Call, mailbox: Key) -> ConnectionTest:
    """Go through all that an exchange would do, but take no file and leave none"""
    return connections.try_connection(call.gateway, mailbox)


@routes.change("/connections/{mailbox}/password", "connection password", method="PUT", role="admin", key="no")
def set_password(call: Call, mailbox: Key, secret: Password) -> ConnectionView:
    """Store the password for a server, encrypted"""
    return connections.set_password(call.gateway, mailbox, secret.password)


@routes.change("/connections/{mailbox}/key", "connection key", method="PUT", role="admin", key="no")
def set_key(call: Call, mailbox: Key, secret: PrivateKey) -> ConnectionView:
    """Store a private key for a server, encrypted"""
    return connections.set_key(call.gateway, mailbox, secret.private_key.encode(), secret.passphrase)


@routes.change("/connections/{mailbox}/key", "connection key", role="admin")
def make_key(call: Call, mailbox: Key, body: NewKey) -> ConnectionView:
    """Make a key pair for a server, and show the public half to give to its owner"""
    return connections.make_key(call.gateway, mailbox, rsa=body.rsa, renew=body.renew)


@routes.change("/connections/{mailbox}/forget", "connection forget", role="admin")
def forget_secrets(call: Call, mailbox: Key) -> ConnectionView:
    """Forget a server's password and key"""
    return connections.forget_secrets(call.gateway, mailbox)
