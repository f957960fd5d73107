"""Suppliers' requests for non-standard rates, meters and bill formats."""

from collections.abc import Mapping
from typing import Any, get_args

from starlette.responses import Response

from edi_gateway.basics.clock import maine_date
from edi_gateway.desk.links import link_to
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import sentence
from edi_gateway.market.suppliers import nonstandard as requests
from edi_gateway.market.suppliers.nonstandard import SupplierRequest
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.rendering import path_of
from edi_gateway.web.console.routing import Done, Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

_KINDS = get_args(requests.Kind)


def request_table(found: list[SupplierRequest]) -> Table:
    return Table(
        ("Request", "Partner", "Received", "Estimate due", "Status", "$Price"),
        (
            (
                link_to("request", each.id, f"{each.id}. {sentence(each.kind)}"),
                link_to("partner", each.partner),
                *(maine_date(each.received_at), each.estimate_due, _standing(each), each.price),
            )
            for each in found
        ),
    )


@routes.page("/requests")
def show_queue(visit: Visit) -> Response:
    found = requests.list_requests(visit.gateway, closed_too=visit.query["show"] == "all")
    return visit.page(
        "requests.html", requests=request_table(found), kinds=[(k, sentence(k)) for k in _KINDS]
    )


@routes.page("/requests/{number:id}")
def show_request(visit: Visit, number: int) -> Response:
    request = requests.find_request(visit.gateway, number)
    return visit.page("request.html", request=request, status=_standing(request))


@routes.action("/requests", "request add", show_queue)
def add(visit: Visit) -> Done:
    typed = visit.form.read(
        partner=forms.identifier,
        kind=one_of(_KINDS),
        description=forms.note,
        account=optional(forms.identifier),
        received=optional(forms.day),
    )
    return _done(requests.receive(visit.gateway, **typed), typed)


@routes.action("/requests/{number:id}/estimate", "request estimate", show_request)
def estimate(visit: Visit, number: int) -> Done:
    typed = visit.form.read(price=forms.money, ready_by=forms.day)
    typed["in_advance"] = bool(visit.form["in_advance"])
    return _done(requests.estimate(visit.gateway, number, **typed), typed)


@routes.action("/requests/{number:id}/accept", "request accept", show_request)
def accept(visit: Visit, number: int) -> Done:
    typed = visit.form.read(price=forms.money)
    return _done(requests.accept(visit.gateway, number, **typed), typed)


@routes.action("/requests/{number:id}/complete", "request complete", show_request)
def complete(visit: Visit, number: int) -> Done:
    typed = visit.form.read(cost=optional(forms.money))
    return _done(requests.complete(visit.gateway, number, **typed), typed)


@routes.action("/requests/{number:id}/close", "request close", show_request)
def close(visit: Visit, number: int) -> Done:
    typed = visit.form.read(note=forms.note)
    return _done(requests.close(visit.gateway, number, **typed), typed)


def _done(request: SupplierRequest, typed: Mapping[str, Any]) -> Done:
    notice = f"Request {request.id} is {request.status}."
    return Done(notice, path_of("request", request.id), request.id, typed)


def _standing(request: SupplierRequest) -> Standing:
    if request.overdue:
        return Standing("Estimate overdue", "bad")
    return Standing(sentence(request.status), "plain" if request.closed_on else "wait")
