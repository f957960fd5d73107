"""Exceptions, each with a way to what it is about."""

from dataclasses import dataclass

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.desk.documents import Related, named_documents, named_files
from edi_gateway.desk.links import Target, link_to
from edi_gateway.home.exceptions import OPEN
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.market.accounts.tables import Account
from stored import col

# The kinds whose subject is the id of something that has a page.
_SUBJECTS: dict[str, tuple[Target, str]] = {
    "payment-in-suspense": ("payment", "Payment"),
    "direct-payment-disputed": ("credit", "Credit"),
    "direct-payment-shortfall": ("credit", "Credit"),
    "held-payment": ("payment", "Payment"),
    "prices-waiting": ("price-submission", "Submission"),
    "estimate-overdue": ("request", "Request"),
}


@dataclass(frozen=True)
class ExceptionStory:
    item: ExceptionItem
    related: list[Related]


def latest_exceptions(
    gateway: Gateway,
    *,
    kind: str | None = None,
    partner: str | None = None,
    closed: bool = False,
    before: int | None = None,
    limit: int = 50,
) -> list[ExceptionItem]:
    """The open ones or the closed ones, newest first."""
    where = [
        ~OPEN if closed else OPEN,
        *([col(ExceptionItem.kind) == kind] if kind else []),
        *([col(ExceptionItem.partner) == partner] if partner else []),
        *([col(ExceptionItem.id) < before] if before else []),
    ]
    with gateway.read() as work:
        return work.all(ExceptionItem, *where, order=[col(ExceptionItem.id).desc()], limit=limit)


def exception_story(gateway: Gateway, number: int) -> ExceptionStory:
    with gateway.read() as work:
        item = work.get(ExceptionItem, number)
        if item is None:
            raise NotFoundError(f"there is no exception {number}")
        related = []
        if item.kind in _SUBJECTS:
            target, noun = _SUBJECTS[item.kind]
            related.append(Related(noun, link_to(target, item.subject)))
        if item.partner in work.partners:
            related.append(
                Related("Partner", link_to("partner", item.partner, work.partner(item.partner).profile.name))
            )
        if item.account and (account := work.get(Account, item.account)):
            related.append(
                Related("Account", link_to("account", account.number, f"{account.number} {account.name}"))
            )
        related += named_documents(work, "Their document", "in", [item.inbound_document_id])
        related += named_documents(work, "Our document", "out", [item.outbound_document_id])
        related += named_files(work, "Their file", "in", [item.inbound_file_id])
        related += named_files(work, "Our file", "out", [item.outbound_file_id])
        return ExceptionStory(item, related)
