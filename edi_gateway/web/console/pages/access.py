"""The ways in and out: people's tokens, and the mailboxes on partners' servers."""

from starlette.responses import Response

from edi_gateway.access.tokens import list_tokens
from edi_gateway.basics.errors import NotFoundError
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import sentence
from edi_gateway.exchange.connections import list_attempts, list_connections
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.place("tokens")
@routes.page("/tokens", role="admin")
def show_tokens(visit: Visit) -> Response:
    tokens, now = list_tokens(visit.gateway), visit.gateway.clock.now()
    return visit.page("tokens.html", tokens=tokens, now=now, offers=offers(visit, "tokens"))


@routes.page("/connections")
def show_connections(visit: Visit) -> Response:
    return visit.page("connections.html", connections=list_connections(visit.gateway))


@routes.place("connection")
@routes.page("/connections/{mailbox}")
def show_connection(visit: Visit, mailbox: str) -> Response:
    view = next((each for each in list_connections(visit.gateway) if each.mailbox == mailbox), None)
    if view is None:
        raise NotFoundError(f"there is no connection {mailbox}")
    attempts = Table(
        ("When", "Purpose", "Result", "Cause"),
        (
            (
                a.at,
                sentence(a.purpose),
                Standing("Failed", "bad") if a.error else Standing("Done", "good"),
                a.error,
            )
            for a in list_attempts(visit.gateway, mailbox)
        ),
    )
    offered = offers(visit, "connection", view, mailbox=mailbox)
    return visit.page("connection.html", view=view, attempts=attempts, offers=offered)
