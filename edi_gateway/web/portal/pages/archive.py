"""The supplier's files and documents, what was rejected of them, and checking a file before it is sent."""

import io
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from starlette.responses import Response

import transactions
from edi_gateway.basics.errors import NotFoundError
from edi_gateway.desk.documents import Related, document_story
from edi_gateway.desk.files import file_story
from edi_gateway.desk.links import Link, file_link
from edi_gateway.desk.rejections import faults_of_file, latest_rejections
from edi_gateway.desk.standing import of_file
from edi_gateway.desk.words import DOCUMENT_KINDS
from edi_gateway.exchange import archive
from edi_gateway.exchange.archive import Direction, DocumentSummary, Filter, Page
from edi_gateway.exchange.outcomes import OUTCOMES
from edi_gateway.exchange.showing import file_content
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.html_tables import PAGE_ROWS, Table
from edi_gateway.web.console.pages import archive as console
from edi_gateway.web.console.pages.documents import DOCUMENT_FILTERS, KIND_CHOICES, document_page
from edi_gateway.web.console.pages.files import FILE_TYPES
from edi_gateway.web.portal.visit import PortalVisit, portal_routes

routes = portal_routes()

_DOCUMENTS_SHOWN = 15


def own_documents(visit: PortalVisit, limit: int, **wanted: Any) -> list[DocumentSummary]:
    return list(_only_own(visit, archive.list_documents)(visit.gateway, Filter(**wanted), limit=limit).items)


def _only_own(visit: PortalVisit, lister: Callable[..., Page[Any]]) -> Callable[..., Page[Any]]:
    def own(gateway: object, wanted: Filter, **paging: object) -> Page[Any]:
        return lister(gateway, replace(wanted, partner=visit.partner, in_files=True), **paging)

    return own


def _is_own(visit: PortalVisit, direction: Direction, noun: str, number: int) -> bool:
    """A file that joins several suppliers' interchanges is nobody's. A document is theirs once it is in a file."""
    with visit.gateway.read() as work:
        if noun == "file":
            return any(f.partner == visit.partner for f in archive.file_summaries(work, direction, [number]))
        found = archive.document_summaries(work, direction, [number])
        return any(each.partner == visit.partner and each.file_id for each in found)


def _require_own(visit: PortalVisit, direction: Direction, noun: str, number: int) -> None:
    """What is another's is no different from what does not exist."""
    if not _is_own(visit, direction, noun, number):
        raise NotFoundError(f"you have no such {noun}")


def is_own(visit: PortalVisit, link: Link) -> bool:
    """Whether it leads to a file or a document of this supplier's."""
    way, _, noun = link.target.partition("bound-")
    return bool(noun) and _is_own(visit, "in" if way == "in" else "out", noun, int(link.key))


def _own_related(visit: PortalVisit, related: list[Related]) -> list[Related]:
    return [replace(r, role=r.role.replace("Their", "Your")) for r in related if is_own(visit, r.link)]


def _way(direction: Direction, _: str | None = None, *, test: bool = False) -> str:
    return ("From you" if direction == "in" else "To you") + " (test)" * test


def document_table(documents: Iterable[DocumentSummary]) -> Table:
    return console.document_table(documents, _way, "Direction")


@routes.page("/documents")
def show_documents(visit: PortalVisit) -> Response:
    found = console.listed(
        visit, _only_own(visit, archive.list_documents), DOCUMENT_KINDS, **DOCUMENT_FILTERS
    )
    return visit.page(
        "archive.html", noun="document", rows=document_table(found), types=KIND_CHOICES, outcomes=OUTCOMES
    )


@routes.page("/documents/{direction:way}/{document_id:id}")
def show_document(visit: PortalVisit, direction: Direction, document_id: int) -> Response:
    _require_own(visit, direction, "document", document_id)
    skip = visit.filters(skip=optional(forms.whole))["skip"] or 0
    story = document_story(visit.gateway, direction, document_id, skip)
    return document_page(
        visit, replace(story, related=_own_related(visit, story.related), exceptions=[]), skip, {}
    )


@routes.page("/files")
def show_files(visit: PortalVisit) -> Response:
    found = console.listed(visit, _only_own(visit, archive.list_files), FILE_TYPES)
    files = Table(
        ("When", "File", "Direction", "Status"),
        ((each.at, file_link(each), _way(each.direction), of_file(each)) for each in found),
    )
    return visit.page("archive.html", noun="file", rows=files, types=FILE_TYPES)


@routes.page("/files/{direction:way}/{file_id:id}")
def show_file(visit: PortalVisit, direction: Direction, file_id: int) -> Response:
    _require_own(visit, direction, "file", file_id)
    story = file_story(
        visit.gateway, direction, file_id, visit.limit if visit.exporting else _DOCUMENTS_SHOWN
    )
    faults = (
        faults_of_file(visit.gateway, visit.partner, file_id, _DOCUMENTS_SHOWN) if direction == "in" else []
    )
    return visit.page(
        "file.html",
        story=replace(story, related=_own_related(visit, story.related), exceptions=[]),
        documents=document_table(each for each in story.documents if each.partner == visit.partner),
        faults=faults,
    )


@routes.page("/files/{direction:way}/{file_id:id}/content")
def download_file(visit: PortalVisit, direction: Direction, file_id: int) -> Response:
    _require_own(visit, direction, "file", file_id)
    with visit.gateway.read() as work:
        (file,) = archive.file_summaries(work, direction, [file_id])
    return visit.download(file.name, file_content(visit.gateway, direction, file_id))


@routes.page("/rejections")
def show_rejections(visit: PortalVisit) -> Response:
    found = latest_rejections(visit.gateway, visit.partner, visit.limit - 1 if visit.exporting else PAGE_ROWS)
    table = Table(("When", "What", "Account", "Why"), ((r.at, r.what, r.account, r.why) for r in found))
    return visit.page("rejections.html", rejections=found, table=table, most=PAGE_ROWS)


@routes.page("/validate")
def show_validator(visit: PortalVisit) -> Response:
    return visit.page("validate.html", report=None)


@routes.action("/validate", show_validator)
def validate(visit: PortalVisit) -> Response:
    """With the supplier's own codes. Nothing is stored."""
    file = visit.form.upload("file")
    with visit.gateway.read() as work:
        codes = work.codes(visit.partner)
    report = transactions.validate(io.BytesIO(file.content), codes)
    return visit.page("validate.html", report=report, name=file.name)
