from dataclasses import replace

from pydantic import BaseModel, ConfigDict, Field

from edi_gateway.exchange import connections
from edi_gateway.exchange.connections import ConnectionAttempt, ConnectionTest, ConnectionView
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, FileText, Key, Line
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import Routes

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


def _tested(test: ConnectionTest) -> Notice:
    if test.ok:
        return Notice(f"The connection to {test.mailbox} works.")
    return Notice(f"The connection fails: {test.problem}", tone="bad")


_TEST = Form("connection", "Test the connection", _tested)


@routes.change(
    "/connections/{mailbox}/test",
    "connection test",
    one_commit=False,
    form=[
        _TEST,
        replace(_TEST, on="partner", fills=lambda view: {"mailbox": view.profile.id}),
        replace(
            _TEST,
            on="exception",
            when=lambda item: item.kind in ("collection-failed", "delivery-failed"),
            fills=lambda item: {"mailbox": item.subject},
            placed=True,
        ),
    ],
)
def try_connection(call: Call, mailbox: Key) -> ConnectionTest:
    """Test each step of an exchange, without collecting a file or leaving one behind"""
    return connections.try_connection(call.gateway, mailbox)


@routes.change(
    "/connections/{mailbox}/password",
    "connection password",
    method="PUT",
    role="admin",
    key="no",
    form=Form("connection", "Store a password", lambda _: "The password is stored."),
)
def set_password(call: Call, mailbox: Key, secret: Password) -> ConnectionView:
    """Store the password for a server, encrypted"""
    return connections.set_password(call.gateway, mailbox, secret.password)


@routes.change(
    "/connections/{mailbox}/key",
    "connection key",
    method="PUT",
    role="admin",
    key="no",
    form=Form("connection", "Store a private key", lambda _: "The key is stored.", at="private-key"),
)
def set_key(call: Call, mailbox: Key, secret: PrivateKey) -> ConnectionView:
    """Store a private key for a server, encrypted"""
    return connections.set_key(call.gateway, mailbox, secret.private_key.encode(), secret.passphrase)


@routes.change(
    "/connections/{mailbox}/key",
    "connection key",
    role="admin",
    form=Form(
        "connection",
        "Make a key pair",
        lambda _: "The key is made. Give its public half to the server's owner.",
        labels={"rsa": "Use RSA"},
    ),
)
def make_key(call: Call, mailbox: Key, body: NewKey) -> ConnectionView:
    """Make a key pair for a server, and show the public half to give to its owner"""
    return connections.make_key(call.gateway, mailbox, rsa=body.rsa, renew=body.renew)


@routes.change(
    "/connections/{mailbox}/forget",
    "connection forget",
    role="admin",
    form=Form("connection", "Forget the password and key", lambda _: "The password and key are forgotten."),
)
def forget_secrets(call: Call, mailbox: Key) -> ConnectionView:
    """Forget a server's password and key"""
    return connections.forget_secrets(call.gateway, mailbox)
