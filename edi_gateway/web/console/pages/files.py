"""The list of files, and one file: to download, send again, read again or release."""

from starlette.responses import Response

from edi_gateway.desk.files import file_story
from edi_gateway.desk.links import file_link
from edi_gateway.desk.standing import of_file, standing
from edi_gateway.exchange.archive import Direction, list_files
from edi_gateway.exchange.showing import file_content, show_file
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.pages.archive import counterpart, document_table, listed
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

_DOCUMENTS_SHOWN = 15
FILE_TYPES = ("814", "810", "820", "824", "867", "997", "report")


@routes.page("/files")
def show_files(visit: Visit) -> Response:
    files = Table(
        ("When", "File", "Partner", "Status"),
        (
            (each.at, file_link(each), counterpart(each.direction, each.partner), of_file(each))
            for each in listed(visit, list_files, FILE_TYPES)
        ),
    )
    return visit.page("archive.html", noun="file", rows=files, types=FILE_TYPES)


@routes.place("inbound-file", direction="in")
@routes.place("outbound-file", direction="out")
@routes.page("/files/{direction:way}/{file_id:id}")
def show(visit: Visit, direction: Direction, file_id: int) -> Response:
    story = file_story(
        visit.gateway, direction, file_id, visit.limit if visit.exporting else _DOCUMENTS_SHOWN
    )
    attempts = Table(
        ("When", "Result", "Cause"),
        (
            (a.at, standing("failed" if a.error else "delivered"), a.error)
            for a in reversed(story.view.attempts)
        ),
    )
    offered = offers(
        visit, "inbound-file" if direction == "in" else "outbound-file", story.view.file, file_id=file_id
    )
    return visit.page(
        "file.html", story=story, offers=offered, documents=document_table(story.documents), attempts=attempts
    )


@routes.page("/files/{direction:way}/{file_id:id}/content")
def download(visit: Visit, direction: Direction, file_id: int) -> Response:
    name = show_file(visit.gateway, direction, file_id).file.name
    return visit.download(name, file_content(visit.gateway, direction, file_id))
