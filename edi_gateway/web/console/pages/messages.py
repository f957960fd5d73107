"""Dated messages on customers' bills."""

from starlette.responses import Response

from edi_gateway.desk.standing import Standing
from edi_gateway.market.billing.messages import Message, list_messages
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.place("messages")
@routes.page("/messages")
def show_messages(visit: Visit) -> Response:
    found = list_messages(visit.gateway)
    messages = Table(
        ("=No.", "From", "Through", "For", "Status", "Text"),
        ((str(m.id), m.start, m.through, m.readers, _status(visit, m), m.text) for m in found),
    )
    return visit.page("messages.html", messages=messages, offers=offers(visit, "messages", found))


def _status(visit: Visit, message: Message) -> Standing:
    today = visit.gateway.clock.today()
    if message.undone_at or message.through < today:
        return Standing("Undone" if message.undone_at else "Over", "plain")
    return Standing("Coming", "wait") if message.start > today else Standing("Current", "good")
