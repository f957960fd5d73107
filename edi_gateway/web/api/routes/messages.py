from edi_gateway.market.billing import messages
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Id, Key, Prose, Reasoned
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import Routes
from partners.profile import District

routes = Routes("Messages on bills")


class NewMessage(Body):
    text: Prose
    """Plain text, printed as one paragraph."""
    start: Day
    through: Day
    audience: messages.Audience
    """Consolidated: customers whose supplier's charges are on the utility's bill."""
    partner: Key | None = None
    """Only this supplier's customers."""
    district: District | None = None
    customer_class: messages.MessageClass | None = None
    """Small includes residential."""


@routes.get("/messages")
def list_messages(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[messages.Message]:
    """List the messages for bills, newest first"""
    return part_of(messages.list_messages(call.gateway), limit, cursor)


@routes.change(
    "/messages",
    "message add",
    status=201,
    form=Form(
        "messages",
        "Add a message",
        lambda added: f"Message {added.id} goes on new bills dated {added.start} through {added.through}.",
        labels={"start": "First bill date", "through": "Last bill date", "customer_class": "Class"},
        at="add",
    ),
)
def add_message(call: Call, body: NewMessage) -> messages.Message:
    """Put a message on the bills of some dates

    A bill that is already issued never changes.
    """
    return messages.add_message(call.gateway, messages.Wording(**dict(body)))


@routes.change(
    "/messages/{message_id}/undo",
    "message undo",
    form=Form(
        "messages",
        "Undo a message",
        lambda undone: f"Message {undone.id} is undone.",
        when=lambda listed: any(not each.undone_at for each in listed),
        labels={"message_id": "Message"},
        hints={"message_id": "Its number, from the table.", "reason": "Why. It is kept on record."},
    ),
)
def undo_message(call: Call, message_id: Id, body: Reasoned) -> messages.Message:
    """Keep a message off all later bills

    Those already issued keep it.
    """
    return messages.undo_message(call.gateway, message_id, body.reason)
