"""The list of documents, and one document."""

from starlette.responses import Response

from edi_gateway.basics.money import LARGEST_AMOUNT
from edi_gateway.desk.documents import SEGMENTS_A_PAGE, DocumentStory, document_story
from edi_gateway.desk.words import DOCUMENT_KINDS
from edi_gateway.exchange.archive import Direction, list_documents
from edi_gateway.exchange.outcomes import OUTCOMES
from edi_gateway.feeds import numbers
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import one_of, optional
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import Offer, offers
from edi_gateway.web.console.pages.archive import document_table, listed
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit
from transactions import ExplainedSegment

routes = Routes()

_AMOUNT = optional(numbers.number(2, -LARGEST_AMOUNT, LARGEST_AMOUNT))
DOCUMENT_FILTERS = {"outcome": optional(one_of(OUTCOMES)), "least": _AMOUNT, "most": _AMOUNT}
KIND_CHOICES = [
    (kind, "814 of any kind" if kind == "814" else f"{kind} {name}") for kind, name in DOCUMENT_KINDS.items()
]


@routes.page("/documents")
def show_documents(visit: Visit) -> Response:
    documents = document_table(listed(visit, list_documents, DOCUMENT_KINDS, **DOCUMENT_FILTERS))
    return visit.page("archive.html", noun="document", rows=documents, types=KIND_CHOICES, outcomes=OUTCOMES)


@routes.place("outbound-document", direction="out")
@routes.page("/documents/{direction:way}/{document_id:id}")
def show(visit: Visit, direction: Direction, document_id: int) -> Response:
    skip = visit.filters(skip=optional(forms.whole))["skip"] or 0
    story = document_story(visit.gateway, direction, document_id, skip)
    offered = (
        offers(visit, "outbound-document", story.summary, document_id=document_id)
        if direction == "out"
        else {}
    )
    return document_page(visit, story, skip, offered)


def document_page(visit: Visit, story: DocumentStory, skip: int, offered: dict[str, Offer]) -> Response:
    listings = {}
    for at, listing in enumerate(story.reading.listings, 1):
        words = len(listing.headings) - listing.figures
        headings = [*listing.headings[:words], *(f"#{heading}" for heading in listing.headings[words:])]
        listings[f"table{at}"] = Table(headings, listing.rows)
    x12 = {"skip": skip, "step": SEGMENTS_A_PAGE, "marked": _marked, "gloss": _gloss}
    return visit.page("document.html", story=story, offers=offered, listings=listings, **listings, **x12)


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
    if not meanings or not meanings[0][0].isalpha():  # a bare date or amount does not say what it is
        meanings.insert(0, segment.name or "Not a segment of the standard")
    return " · ".join(meanings)
