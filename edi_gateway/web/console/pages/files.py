"""The list of files, and one file: to download, send again, read again or release."""

from starlette.responses import Response

from edi_gateway.desk.files import file_story
from edi_gateway.desk.links import file_link
from edi_gateway.desk.standing import of_file, standing
from edi_gateway.exchange import resending
from edi_gateway.exchange.archive import Direction, list_files
from edi_gateway.exchange.showing import FileView, file_content, show_file
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.pages.archive import counterpart, document_table, listed
from edi_gateway.web.console.rendering import path_of
from edi_gateway.web.console.routing import Done, Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

_DOCUMENTS_SHOWN = 15
_TYPES = ("814", "810", "820", "824", "867", "997", "report")


@routes.page("/files")
def show_files(visit: Visit) -> Response:
    files = Table(
        ("When", "File", "Partner", "Status"),
        (
            (each.at, file_link(each), counterpart(each.direction, each.partner), of_file(each))
            for each in listed(visit, list_files, _TYPES)
        ),
    )
    return visit.page("archive.html", noun="file", rows=files, types=_TYPES)


@routes.page("/files/{direction:way}/{number:id}")
def show(visit: Visit, direction: Direction, number: int) -> Response:
    story = file_story(visit.gateway, direction, number, visit.limit if visit.exporting else _DOCUMENTS_SHOWN)
    attempts = Table(
        ("When", "Result", "Cause"),
        (
            (a.at, standing("failed" if a.error else "delivered"), a.error)
            for a in reversed(story.view.attempts)
        ),
    )
    return visit.page("file.html", story=story, documents=document_table(story.documents), attempts=attempts)


@routes.page("/files/{direction:way}/{number:id}/content")
def download(visit: Visit, direction: Direction, number: int) -> Response:
    name = show_file(visit.gateway, direction, number).file.name
    return visit.download(name, file_content(visit.gateway, direction, number))


@routes.action("/files/out/{number:id}/resend", "file resend", show, how="runs", direction="out")
def resend(visit: Visit, number: int) -> Done:
    view = resending.resend_file(visit.gateway, number)
    if view.file.status == "delivered":
        return _done(view, "is delivered again, exactly as before")
    return _done(view, "could not be delivered yet, and will be tried again", settled=False)


@routes.action("/files/in/{number:id}/reprocess", "file reprocess", show, how="runs", direction="in")
def reprocess(visit: Visit, number: int) -> Done:
    return _read(resending.reprocess_file(visit.gateway, number))


@routes.action("/files/in/{number:id}/release", "file release", show, how="runs", direction="in")
def release(visit: Visit, number: int) -> Done:
    typed = visit.form.read(partner=optional(forms.identifier))
    return _read(resending.release_file(visit.gateway, number, **typed))


def _read(view: FileView) -> Done:
    if view.file.status == "held":
        return _done(view, "is still held", settled=False)
    return _done(view, "is read. The next run answers any request in it that is new")


def _done(view: FileView, outcome: str, *, settled: bool = True) -> Done:
    link = file_link(view.file)
    notice, then = f"{link.label} {outcome}.", path_of(link.target, link.key)
    return Done(notice, then, view.file.id, {"name": link.label}, "good" if settled else "wait")
