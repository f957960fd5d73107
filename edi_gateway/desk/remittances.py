"""From money in the ledger to the 820 that told of it."""

from collections.abc import Collection

from edi_gateway.desk.links import Link, document_link
from edi_gateway.desk.traffic import documents_where
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.ledger.tables import RemitLine, Remittance
from outbound.tables import OutboundDocument
from stored import col

_MOST = 5000


def advice_links(work: Work, references: Collection[str]) -> dict[str | None, Link]:
    """By trace number. Of an 820 that was sent again, the last."""
    rows = documents_where(work, "out", col(OutboundDocument.reference).in_(references), limit=_MOST)
    return {
        row.reference: document_link(row, f"820 {row.reference}")
        for row in rows
        if row.kind == "820" and not row.test
    }


def remittance_links(work: Work, remittance_ids: Collection[int | None]) -> dict[int | None, Link]:
    found = list(work.among(Remittance, col(Remittance.id), [each for each in remittance_ids if each]))
    links = advice_links(work, [remittance.reference for remittance in found])
    return {each.id: links[each.reference] for each in found if each.reference in links}


def advices_of_credit(gateway: Gateway, credit_id: int) -> list[Link]:
    """The 820s that have told of an Exhibit D credit: none until the next run."""
    with gateway.read() as work:
        sent = work.distinct(col(RemitLine.remittance_id), RemitLine.direct_payment_id == credit_id)
        return list(remittance_links(work, sent).values())
