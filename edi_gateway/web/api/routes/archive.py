from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Query, Response

from edi_gateway.desk.links import document_link
from edi_gateway.exchange import archive, resending, showing
from edi_gateway.exchange.archive import Direction, DocumentSummary, FileSummary
from edi_gateway.exchange.outcomes import Outcome
from edi_gateway.exchange.showing import DocumentView, FileView
from edi_gateway.exchange.tables import InboundDocument
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Day, Id, Key, SignedMoney
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import KeyCursor, Limit, Page, one_of
from edi_gateway.web.api.replies import BYTES, download
from edi_gateway.web.api.routing import Routes
from outbound.tables import OutboundDocument
from transactions import parse_body

routes = Routes("Documents and files")


class Wanted(Body):
    direction: Direction | None = None
    partner: Key | None = None
    type: Key | None = None
    """A set, as 814; or one kind of it, as 814-4."""
    account: Key | None = None
    since: Day | None = None
    until: Day | None = None
    """That day included."""
    limit: Limit = 100
    cursor: KeyCursor = None


class WantedDocuments(Wanted):
    reference: Key | None = None
    """BGN02, BIG02, or an 820's TRN02."""
    outcome: Outcome | None = None
    """A request that an 814-6 answered is rejected, and so is that 814-6."""
    least: SignedMoney | None = None
    """Only 810s and 820s whose total is at least this. A cancel's is negative."""
    most: SignedMoney | None = None


class Release(Body):
    partner: Key | None = None
    """Whose part to accept, if the file names several senders."""


@dataclass(frozen=True)
class TypedDocument(DocumentView):
    content: dict[str, Any] | None


@routes.get("/documents", suppliers=True)
def list_documents(call: Call, wanted: Annotated[WantedDocuments, Query()]) -> Page[DocumentSummary]:
    """List the documents received and sent, newest first"""
    page = archive.list_documents(
        call.gateway, _filter(call, wanted), cursor=wanted.cursor, limit=wanted.limit
    )
    return Page(page.items, page.next)


@routes.get("/documents/{direction}/{document_id}", suppliers=True)
def show_document(call: Call, direction: Direction, document_id: Id) -> TypedDocument:
    """A document's X12, its faults, and what it says

    `content` has the form that `to-json` gives a set. A set rejected for its syntax has none.
    """
    view = call.own(
        f"{direction}bound document {document_id}",
        lambda: showing.show_document(call.gateway, direction, document_id),
        lambda found: found.document.partner if _is_cleared(call, found.document) else None,
    )
    content: Any = None
    if view.document.status != "rejected" and view.document.kind != "TA1":
        table: Any = InboundDocument if direction == "in" else OutboundDocument
        row = one_of(call.gateway, table, document_id, "document")
        with call.gateway.read() as work:
            content = parse_body(row.set_type, row.body, work.codes_of(row))
    return TypedDocument(**vars(view), content=content)


def _is_cleared(call: Call, document: DocumentSummary) -> bool:
    """A supplier must not book an 810 that was withdrawn, nor an 820 whose payment nobody has released."""
    if document.direction == "in" or document.file_id:
        return True
    row = one_of(call.gateway, OutboundDocument, document.id, "document")
    return not (row.withdrawn_at or row.held)


def _document_resent(copy: DocumentView) -> Notice:
    then = document_link(copy.document)
    if copy.document.status in ("queued", "sending"):
        return Notice("It could not be delivered yet, and will be tried again.", then, "wait")
    return Notice("It is sent again, with the same reference, in a new file.", then)


@routes.change(
    "/documents/out/{document_id}/resend",
    "document resend",
    one_commit=False,
    form=Form(
        "outbound-document",
        "Send it again",
        _document_resent,
        when=lambda document: document.file_id,
        placed=True,
    ),
)
def resend_document(call: Call, document_id: Id) -> DocumentView:
    """Send a document again, with the same reference, in a new file

    It is for one that the partner rejected or lost, and moves no money. The reply is the copy.
    """
    return resending.resend_document(call.gateway, document_id)


@routes.get("/files", suppliers=True)
def list_files(call: Call, wanted: Annotated[Wanted, Query()]) -> Page[FileSummary]:
    """List the files received and sent, newest first

    The `type` of a file that is not X12 is `report`.
    """
    page = archive.list_files(call.gateway, _filter(call, wanted), cursor=wanted.cursor, limit=wanted.limit)
    return Page(page.items, page.next)


@routes.get("/files/{direction}/{file_id}", suppliers=True)
def show_file(call: Call, direction: Direction, file_id: Id) -> FileView:
    """A file's documents, deliveries and open exceptions"""
    return call.own(
        f"{direction}bound file {file_id}",
        lambda: showing.show_file(call.gateway, direction, file_id),
        lambda found: found.file.partner,
    )


@routes.get("/files/{direction}/{file_id}/content", suppliers=True, gives=BYTES)
def download_file(call: Call, direction: Direction, file_id: Id) -> Response:
    """A file exactly as it came or went"""
    name = show_file(call, direction, file_id).file.name
    return download(name, showing.file_content(call.gateway, direction, file_id))


def _file_resent(view: FileView) -> Notice:
    if view.file.status == "delivered":
        return Notice(f"{view.file.name} is delivered again, exactly as before.")
    return Notice(f"{view.file.name} could not be delivered yet, and will be tried again.", tone="wait")


@routes.change(
    "/files/out/{file_id}/resend",
    "file resend",
    one_commit=False,
    form=Form("outbound-file", "Send it again", _file_resent, placed=True),
)
def resend_file(call: Call, file_id: Id) -> FileView:
    """Send the same bytes again, under the same control number"""
    return resending.resend_file(call.gateway, file_id)


def _file_read(view: FileView) -> Notice:
    if view.file.status == "held":
        return Notice(f"{view.file.name} is still held.", tone="wait")
    return Notice(f"{view.file.name} is read. The next run answers any request in it that is new.")


@routes.change(
    "/files/in/{file_id}/reprocess",
    "file reprocess",
    one_commit=False,
    form=Form("inbound-file", "Read it again", _file_read, placed=True),
)
def reprocess_file(call: Call, file_id: Id) -> FileView:
    """Read a file again

    Documents that were already processed are skipped.
    """
    return resending.reprocess_file(call.gateway, file_id)


@routes.change(
    "/files/in/{file_id}/release",
    "file release",
    one_commit=False,
    form=Form(
        "inbound-file",
        "Release the file",
        _file_read,
        when=lambda file: file.status == "held",
        labels={"partner": "As from"},
        hints={"partner": "Blank is the sender that it names. Ask the partner first."},
    ),
)
def release_file(call: Call, file_id: Id, body: Release) -> FileView:
    """Accept a held file as its sender's, whatever mailbox, receiver or control number it has"""
    return resending.release_file(call.gateway, file_id, body.partner)


def _filter(call: Call, wanted: Wanted) -> archive.Filter:
    asked = wanted.model_dump(exclude={"limit", "cursor", "partner"})
    return archive.Filter(partner=call.whose(wanted.partner), cleared=bool(call.caller.partner), **asked)
