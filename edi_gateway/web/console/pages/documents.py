"""The list of documents, and one document."""

from starlette.responses import Response

from edi_gateway.desk.documents import SEGMENTS_A_PAGE, document_story
from edi_gateway.desk.links import link_to
from edi_gateway.desk.traffic import Direction, DocumentRow, latest_documents
from edi_gateway.desk.words import DOCUMENT_KINDS
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.tables import Table
from edi_gateway.web.console.visit import Visit
from transactions import ExplainedSegment

routes = Routes()


def document_table(rows: list[DocumentRow]) -> Table:
    return Table(
        ("When", "Document", "Partner", "=Reference", "=Account", "Status"),
        (
            (
                row.at,
                row.link,
                link_to("partner", row.partner, f"{row.partner} (test)" if row.test else row.partner),
                row.reference,
                link_to("account", row.account) if row.account and not row.test else row.account,
                row.standing,
            )
            for row in rows
        ),
    )


@routes.page("/documents")
def show_documents(visit: Visit) -> Response:
    direction: Direction = "outbound" if visit.query["direction"] == "outbound" else "inbound"
    asked = visit.query.read(
        partner=optional(forms.identifier),
        kind=optional(one_of(DOCUMENT_KINDS)),
        first=optional(forms.day),
        last=optional(forms.day),
        before=optional(forms.whole),
    )
    rows = visit.paged(latest_documents(visit.gateway, direction, **asked, limit=visit.limit))
    kinds = [(kind, f"{kind} {name}") for kind, name in DOCUMENT_KINDS.items()]
    return visit.page(
        "documents.html", documents=document_table(list(rows)), direction=direction, kinds=kinds
    )


@routes.page("/documents/inbound/{number:id}")
def show_received(visit: Visit, number: int) -> Response:
    return _show(visit, "inbound", number)


@routes.page("/documents/outbound/{number:id}")
def show_sent(visit: Visit, number: int) -> Response:
    return _show(visit, "outbound", number)


def _show(visit: Visit, direction: Direction, number: int) -> Response:
    skip = visit.query.read(skip=optional(forms.whole))["skip"] or 0
    story = document_story(visit.gateway, direction, number, skip)
    listings = {}
    for at, listing in enumerate(story.reading.listings, 1):
        words = len(listing.headings) - listing.figures
        headings = [*listing.headings[:words], *(f"#{heading}" for heading in listing.headings[words:])]
        listings[f"table{at}"] = Table(headings, listing.rows)
    x12 = {"skip": skip, "step": SEGMENTS_A_PAGE, "marked": _marked, "gloss": _gloss}
    return visit.page("document.html", story=story, listings=listings, **listings, **x12)


def _marked(segment: ExplainedSegment) -> list[tuple[str, bool]]:
    """A segment's text in pieces, each with whether it is at fault. A missing element is shown as a gap."""
    if not any(element.findings for element in segment.elements):
        return [(segment.text, False)]
    present = {int(element.designator[-2:]): element for element in segment.elements}
    pieces = [(segment.id, False)]
    for at in range(1, max(present) + 1):
        pieces.append(("*", False))
        if element := present.get(at):
            pieces.append((element.value or "\N{NO-BREAK SPACE}", bool(element.findings)))
    return pieces


def _gloss(segment: ExplainedSegment) -> str:
    meanings = [element.meaning for element in segment.elements if element.meaning]
    return " · ".join(meanings) or segment.name or "Not a segment of the standard"
