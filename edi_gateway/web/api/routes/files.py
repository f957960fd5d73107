from datetime import datetime
from typing import Any, Literal

from fastapi import Response

from edi_gateway.exchange import intake
from edi_gateway.exchange import tables as received
from edi_gateway.web.api.fields import Day, Id, Key
from edi_gateway.web.api.paging import Cursor, Limit, Page, between, newest_first, one_of
from edi_gateway.web.api.replies import BYTES, Reply, download
from edi_gateway.web.api.routing import Call, Routes
from outbound import outbox
from outbound import tables as sent

routes = Routes("Files")


class _File(Reply):
    id: int
    name: str
    sha256: str


class InboundFile(_File):
    partner: str | None
    source: str
    received_at: datetime
    size: int
    status: str


class OutboundFile(_File):
    partner: str
    test: bool
    set_type: str | None
    control: int | None
    documents: int
    created_at: datetime
    state: str
    delivered_at: datetime | None
    acknowledgment: str | None


@routes.get("/files/inbound", suppliers=True)
def list_inbound_files(
    call: Call,
    partner: Key | None = None,
    status: Literal["waiting", "read", "held"] | None = None,
    since: Day | None = None,
    until: Day | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[InboundFile]:
    """List the files received, newest first"""
    table, asked = received.InboundFile, {"partner": call.whose(partner), "status": status}
    return newest_first(
        call.gateway, table, InboundFile, limit, cursor, asked, *between(table.received_at, since, until)
    )


@routes.get("/files/outbound", suppliers=True)
def list_outbound_files(
    call: Call,
    partner: Key | None = None,
    acknowledgment: Literal["awaited", "overdue", "accepted", "partly-refused", "refused"] | None = None,
    since: Day | None = None,
    until: Day | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[OutboundFile]:
    """List the files sent or waiting to go, newest first, each with the state of its 997"""
    table, asked = sent.OutboundFile, {"partner": call.whose(partner), "acknowledgment": acknowledgment}
    return newest_first(
        call.gateway, table, OutboundFile, limit, cursor, asked, *between(table.created_at, since, until)
    )


@routes.get("/files/inbound/{file_id}", suppliers=True)
def show_inbound_file(call: Call, file_id: Id) -> InboundFile:
    """Show a file received"""
    return InboundFile.model_validate(_own(call, received.InboundFile, file_id))


@routes.get("/files/outbound/{file_id}", suppliers=True)
def show_outbound_file(call: Call, file_id: Id) -> OutboundFile:
    """Show a file sent"""
    return OutboundFile.model_validate(_own(call, sent.OutboundFile, file_id))


@routes.get("/files/inbound/{file_id}/content", suppliers=True, gives=BYTES)
def download_inbound_file(call: Call, file_id: Id) -> Response:
    """A file exactly as it came"""
    file = _own(call, received.InboundFile, file_id)
    return download(file.name, intake.content_of(file))


@routes.get("/files/outbound/{file_id}/content", suppliers=True, gives=BYTES)
def download_outbound_file(call: Call, file_id: Id) -> Response:
    """A file exactly as it went"""
    file = _own(call, sent.OutboundFile, file_id)
    return download(file.name, outbox.content_of(file))


def _own(call: Call, table: Any, file_id: int) -> Any:
    return call.own(f"file {file_id}", lambda: one_of(call.gateway, table, file_id, "file"))
