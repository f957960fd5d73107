from dataclasses import dataclass
from datetime import datetime
from typing import Any

from edi_gateway.exchange import tables as received
from edi_gateway.exchange.receiving import findings_of
from edi_gateway.web.api.fields import Day, Id, Key
from edi_gateway.web.api.paging import Cursor, Limit, Page, between, newest_first, one_of
from edi_gateway.web.api.replies import Reply
from edi_gateway.web.api.routes.x12 import Finding
from edi_gateway.web.api.routing import Call, Routes
from outbound import tables as sent
from transactions import parse_body, show_body

routes = Routes("Documents")


class _Document(Reply):
    id: int
    partner: str
    test: bool
    kind: str
    reference: str | None
    account: str | None


class InboundDocument(_Document):
    received_at: datetime
    status: str
    group_control: str
    control: str


class OutboundDocument(_Document):
    created_at: datetime
    answers: int | None
    note: str | None
    refused: str | None
    file_id: int | None


@dataclass(frozen=True)
class InboundText:
    document: InboundDocument
    file_id: int
    x12: str
    content: dict[str, Any] | None
    findings: list[Finding]
    answered_by: list[int]


@dataclass(frozen=True)
class OutboundText:
    document: OutboundDocument
    x12: str
    content: dict[str, Any] | None


@routes.get("/documents/inbound", suppliers=True)
def list_inbound_documents(
    call: Call,
    partner: Key | None = None,
    kind: Key | None = None,
    account: Key | None = None,
    reference: Key | None = None,
    test: bool | None = None,
    since: Day | None = None,
    until: Day | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[InboundDocument]:
    """List the documents received, newest first

    A `kind` is as coordinators say it: 814-1, 824, 997. `since` and `until` are days in Maine, both included.
    """
    table = received.InboundDocument
    asked = {
        "partner": call.whose(partner),
        "kind": kind,
        "account": account,
        "reference": reference,
        "test": test,
    }
    days, by = between(table.received_at, since, until), None if account or reference else "received_at"
    return newest_first(call.gateway, table, InboundDocument, limit, cursor, asked, *days, by=by)


@routes.get("/documents/outbound", suppliers=True)
def list_outbound_documents(
    call: Call,
    partner: Key | None = None,
    kind: Key | None = None,
    account: Key | None = None,
    reference: Key | None = None,
    file_id: Id | None = None,
    test: bool | None = None,
    since: Day | None = None,
    until: Day | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[OutboundDocument]:
    """List the documents sent or waiting to go, newest first

    `answers` is the inbound document that one answers; for a 997 or a TA1, the interchange.
    """
    table = sent.OutboundDocument
    few = {"account": account, "reference": reference, "file_id": file_id}
    many = {"partner": call.whose(partner), "kind": kind}
    by = "created_at" if any(many.values()) and not any(few.values()) else None
    days, asked = between(table.created_at, since, until), few | many | {"test": test}
    return newest_first(call.gateway, table, OutboundDocument, limit, cursor, asked, *days, by=by)


@routes.get("/documents/inbound/{document_id}", suppliers=True)
def show_inbound_document(call: Call, document_id: Id) -> InboundText:
    """A document received: its X12, its typed `content`, its faults and its answers"""
    row = _own(call, received.InboundDocument, document_id)
    interchange = one_of(call.gateway, received.InboundInterchange, row.interchange_id, "interchange")
    ours = sent.OutboundDocument
    with call.gateway.read() as work:
        answers = work.all(ours, ours.answers == row.id)
    return InboundText(
        InboundDocument.model_validate(row),
        interchange.file_id,
        show_body(row.set_type, row.body),
        None if row.status == "rejected" else _content(call, row),
        [Finding.model_validate(each) for each in findings_of(row)],
        [each.id for each in answers if each.set_type not in ("997", "TA1")],
    )


@routes.get("/documents/outbound/{document_id}", suppliers=True)
def show_outbound_document(call: Call, document_id: Id) -> OutboundText:
    """A document sent: its X12 and its typed `content`"""
    row = _own(call, sent.OutboundDocument, document_id)
    content = None if row.set_type == "TA1" else _content(call, row)
    return OutboundText(OutboundDocument.model_validate(row), show_body(row.set_type, row.body), content)


def _own(call: Call, table: Any, document_id: int) -> Any:
    return call.own(f"document {document_id}", lambda: one_of(call.gateway, table, document_id, "document"))


def _content(call: Call, row: Any) -> Any:
    with call.gateway.read() as work:
        return parse_body(row.set_type, row.body, work.codes(row.partner))
