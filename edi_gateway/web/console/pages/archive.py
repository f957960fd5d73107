"""What the lists of documents and of files share: their filters, their paging and their rows."""

from collections.abc import Callable, Iterable
from typing import Any

from edi_gateway.desk.links import Link, document_link, link_to
from edi_gateway.desk.standing import of_document
from edi_gateway.desk.words import capital
from edi_gateway.exchange.archive import DIRECTIONS, MOST_A_PAGE, Direction, DocumentSummary, Filter, Page
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import Reader, one_of, optional
from edi_gateway.web.console.html_tables import PAGE_ROWS, Table
from edi_gateway.web.console.visit import Visit

WAYS: dict[Direction, str] = {"in": "From", "out": "To"}


def listed(visit: Visit, lister: Callable[..., Page[Any]], types: Iterable[str], **more: Reader) -> list[Any]:
    """One page or, for a CSV, all the pages that it can hold."""
    asked = visit.filters(
        direction=optional(one_of(DIRECTIONS)),
        partner=optional(one_of(visit.partner_ids())),
        type=optional(one_of(list(types))),
        since=optional(forms.day),
        until=optional(forms.day),
        before=optional(forms.identifier),
        **more,
    )
    cursor, wanted = asked.pop("before"), Filter(**asked)
    page = lister(visit.gateway, wanted, cursor=cursor, limit=MOST_A_PAGE if visit.exporting else PAGE_ROWS)
    visit.older, items = page.next and visit.here(before=page.next), page.items
    while visit.exporting and page.next and len(items) < visit.limit:
        page = lister(visit.gateway, wanted, cursor=page.next, limit=MOST_A_PAGE)
        items += page.items
    return items


def counterpart(direction: Direction, partner: str | None, *, test: bool = False) -> Link | str:
    if partner is None:
        return "From an unknown sender"
    return link_to("partner", partner, f"{WAYS[direction]} {partner}{' (test)' * test}")


def document_table(
    documents: Iterable[DocumentSummary],
    party: Callable[..., Link | str] = counterpart,
    heading: str = "Partner",
) -> Table:
    return Table(
        ("When", "Document", heading, "=Reference", "=Account", "$Amount", "Outcome", "Why"),
        (
            (
                each.at,
                document_link(each),
                party(each.direction, each.partner, test=each.test),
                each.reference,
                link_to("account", each.account) if each.account and not each.test else each.account,
                each.amount,
                of_document(each),
                each.why and capital(each.why),
            )
            for each in documents
        ),
    )
