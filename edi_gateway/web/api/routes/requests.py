from dataclasses import replace

from edi_gateway.desk.links import link_to
from edi_gateway.market.suppliers import nonstandard as requests
from edi_gateway.market.suppliers.nonstandard import SupplierRequest
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Id, Key, Money, Prose
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import Routes

routes = Routes("Non-standard requests")


class NewRequest(Body):
    partner: Key
    kind: requests.Kind
    description: Prose
    account: Key | None = None
    """Needed for a meter."""
    received: Day | None = None
    """If it reached the utility before today. Not for a supplier's token."""


class Estimate(Body):
    price: Money
    ready_by: Day
    in_advance: bool = False
    """Charge it on acceptance, not on completion."""


class Acceptance(Body):
    price: Money
    """The estimate being agreed to."""


class Completion(Body):
    cost: Money | None = None
    """The whole charge, if it is not the estimate."""


class Closing(Body):
    note: Prose


@routes.get("/requests", suppliers=True)
def list_requests(
    call: Call,
    partner: Key | None = None,
    closed_too: bool = False,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[SupplierRequest]:
    """The queue of requests for non-standard rates, meters and bill formats, in order of receipt"""
    found = requests.list_requests(call.gateway, partner=call.whose(partner), closed_too=closed_too)
    return part_of(found, limit, cursor)


def _status(request: SupplierRequest) -> Notice:
    return Notice(f"Request {request.id} is {request.status}.", link_to("request", request.id))


@routes.change(
    "/requests",
    "request add",
    status=201,
    suppliers=True,
    form=[
        Form(
            "requests",
            "Add it to the queue",
            _status,
            labels={"description": "What it asks for", "received": "Received on"},
            hints={"received": "If it came before today."},
            at="",
            placed=True,
        ),
        Form(
            "portal-requests",
            "Send the request",
            _status,
            labels={"description": "What you ask for"},
            at="",
            placed=True,
        ),
    ],
)
def add_request(call: Call, body: NewRequest) -> SupplierRequest:
    """Put a request in the queue"""
    partner = call.as_partner(body.partner)
    if body.received:
        call.require_staff("only the utility can date a request earlier")
    return requests.receive(
        call.gateway, partner, body.kind, body.description, account=body.account, received=body.received
    )


@routes.get("/requests/{request_id}", suppliers=True)
def show_request(call: Call, request_id: Id) -> SupplierRequest:
    """Show a request"""
    return call.own(f"request {request_id}", lambda: requests.find_request(call.gateway, request_id))


@routes.change(
    "/requests/{request_id}/estimate",
    "request estimate",
    form=Form(
        "request",
        "Record the estimate",
        _status,
        when=lambda request: request.status in ("received", "estimated"),
    ),
)
def estimate_request(call: Call, request_id: Id, body: Estimate) -> SupplierRequest:
    """Give the price and the date, or revise them

    For a rate or a bill format they are due within 15 business days (Terms and Conditions 19-G).
    """
    return requests.estimate(call.gateway, request_id, body.price, body.ready_by, in_advance=body.in_advance)


_ACCEPTING = Form(
    "request",
    "Record its acceptance",
    _status,
    when=lambda request: request.status == "estimated",
    fills=lambda request: {"price": request.price},
    placed=True,
)


@routes.change(
    "/requests/{request_id}/accept",
    "request accept",
    suppliers=True,
    key="required",
    form=[_ACCEPTING, replace(_ACCEPTING, on="portal-request", button="Accept the estimate")],
)
def accept_request(call: Call, request_id: Id, body: Acceptance) -> SupplierRequest:
    """The supplier agrees to the estimate"""
    return requests.accept(call.gateway, show_request(call, request_id).id, body.price)


@routes.change(
    "/requests/{request_id}/complete",
    "request complete",
    key="required",
    form=Form(
        "request",
        "Complete it and charge the fee",
        _status,
        when=lambda request: request.status == "accepted",
    ),
)
def complete_request(call: Call, request_id: Id, body: Completion) -> SupplierRequest:
    """Mark the work as done, and add it to the supplier's fee statement"""
    return requests.complete(call.gateway, request_id, body.cost)


@routes.change(
    "/requests/{request_id}/close",
    "request close",
    suppliers=True,
    key="required",
    form=[
        Form(
            "request",
            "Close the request",
            _status,
            when=lambda request: not request.closed_on,
            labels={"note": "Why"},
        ),
        Form(
            "portal-request",
            "Withdraw the request",
            _status,
            when=lambda request: request.status in ("received", "estimated"),
            labels={"note": "Why"},
            placed=True,
        ),
    ],
)
def close_request(call: Call, request_id: Id, body: Closing) -> SupplierRequest:
    """Withdraw or decline a request

    Anything charged in advance is credited.
    """
    if show_request(call, request_id).status == "accepted":
        call.require_staff("work on an accepted request may have begun; ask the utility to close it")
    return requests.close(call.gateway, request_id, body.note)
