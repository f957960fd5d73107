"""The ledger against what suppliers were told and paid, read back from the X12 and the ACH files themselves."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from sqlalchemy import select
from sqlmodel import col

from edi_gateway.audit.books import change_to, total
from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.former_numbers import present_numbers
from edi_gateway.market.billing.tables import BillShare
from edi_gateway.market.ledger.items import is_supplier
from edi_gateway.market.ledger.nacha import amounts_in
from edi_gateway.market.ledger.remitting import WAITING
from edi_gateway.market.ledger.tables import AchFile, Entry, Receivable, RemitLine, Remittance
from outbound.tables import OutboundDocument
from partners.vault import VaultError
from transactions import X12Error, documents, parse_body

_Balances = defaultdict[tuple[str, str | None], Decimal]  # by supplier and account


def problems(work: Work) -> Iterator[str]:
    told: _Balances = defaultdict(lambda: ZERO)
    sent: dict[str, Decimal] = {}
    yield from _read_back(work, told, sent)
    yield from _balances(work, told)
    yield from _remittances(work, sent)
    yield from _cash(work)
    yield from _statements(work)


def _read_back(work: Work, told: _Balances, sent: dict[str, Decimal]) -> Iterator[str]:
    seen: set[tuple[str, str | None]] = set()  # two suppliers can share a bill, and its reference
    for stored in work.stream(
        OutboundDocument,
        col(OutboundDocument.set_type).in_(("810", "820")),
        ~col(OutboundDocument.test),
        col(OutboundDocument.copy_of).is_(None),
        col(OutboundDocument.withdrawn_at).is_(None),
    ):
        try:
            document = parse_body(stored.set_type, stored.body, work.codes(stored.partner))
        except X12Error as error:
            yield f"{stored.set_type} {stored.reference} for {stored.partner} is damaged: {error}"
            continue
        if (stored.partner, stored.reference) in seen:
            yield f"{stored.set_type} {stored.reference} is in the outbox twice"
        seen.add((stored.partner, stored.reference))
        if isinstance(document, documents.Invoice):
            # BIG02 tells a cancel: the codes that say so can be overridden after it was written.
            cancel = document.reference.startswith("C")
            told[stored.partner, stored.account] += -document.total if cancel else document.total
        elif isinstance(document, documents.Remittance):
            sent[document.reference] = document.total
            for line in document.lines:
                told[stored.partner, line.account] -= line.amount
            if (lines := sum((line.amount for line in document.lines), ZERO)) != document.total:
                yield f"820 {document.reference} is for {document.total}, but its lines add up to {lines}"


def _balances(work: Work, told: _Balances) -> Iterator[str]:
    """Opening balances plus 810s, less 820s and the lines still waiting, are the receivable."""
    keys = (col(Entry.owner), col(Entry.account))
    for owner, account, amount in work.rows(
        select(*keys, change_to("receivable")).where(col(Entry.kind) == "opening").group_by(*keys)
    ):
        told[owner, account] += amount
    for line in work.stream(RemitLine, WAITING):
        told[line.partner, line.account] -= line.amount
    present = present_numbers(work)
    for owner, former in [key for key in told if key[1] in present]:
        told[owner, present[former or ""]] += told.pop((owner, former))
    owners = (col(Receivable.owner), col(Receivable.account))
    owed = {
        (o, a): b
        for o, a, b in work.rows(
            select(*owners, total(col(Receivable.balance)))
            .where(col(Receivable.owner).in_(work.partners))
            .group_by(*owners)
        )
    }
    for key in sorted(owed.keys() | told.keys(), key=str):
        if is_supplier(key[0]) and told[key] != owed.get(key, ZERO):
            yield (
                f"account {key[1]}: {key[0]}'s opening balance, 810s, 820s and waiting lines make {told[key]}, "
                f"but its receivable is {owed.get(key, ZERO)}"
            )


def _remittances(work: Work, sent: dict[str, Decimal]) -> Iterator[str]:
    paid: dict[str, Decimal] = {}
    for file in work.stream(AchFile):
        try:
            entries = amounts_in(work.installation.vault.open(file.sealed))
        except VaultError as error:
            yield f"ACH file {file.name} cannot be opened: {error}"
            continue
        if sum(entries.values(), ZERO) != file.total or entries.keys() & paid.keys():
            yield f"ACH file {file.name} does not add up to its {file.total}, or repeats an entry of another"
        paid |= entries
    key = col(RemitLine.remittance_id)
    lines = dict(work.rows(select(key, total(col(RemitLine.amount))).group_by(key)))
    for each in work.stream(Remittance):
        as_sent, by_ach = sent.pop(each.reference, None), paid.pop(each.reference, None)
        if not each.total == as_sent == lines.get(each.id):
            yield f"remittance {each.reference} is {each.total}; its 820 is {as_sent}, its lines {lines.get(each.id)}"
        if by_ach != (each.total if each.cash else None):
            yield f"820 {each.reference} is for {each.total}, but its ACH entry is for {by_ach}"
    for reference in sorted(sent.keys() | paid.keys()):
        yield f"820 or ACH entry {reference} belongs to no remittance"


def _statements(work: Work) -> Iterator[str]:
    """The monthly statements take what was billed from the bills' shares, and the balances from the ledger."""
    amount, supplier = (
        col(BillShare.charges) + col(BillShare.tax) + col(BillShare.late_charge),
        col(BillShare.supplier),
    )
    stated = dict(work.rows(select(supplier, total(amount)).group_by(supplier)))
    billing = col(Entry.kind).in_(("charge", "late-charge", "cancel"))
    entered = dict(
        work.rows(select(col(Entry.owner), change_to("receivable")).where(billing).group_by(col(Entry.owner)))
    )
    for partner in work.partners:
        if (said := stated.get(partner, ZERO)) != (charged := entered.get(partner, ZERO)):
            yield f"{partner}'s statements say {said} was billed, but the ledger {charged}"


def _cash(work: Work) -> Iterator[str]:
    """What a supplier is due is what its customers owe it, and what has been collected but not yet remitted."""
    query = select(col(Entry.owner), change_to("owner"), change_to("receivable"), change_to("cash")).group_by(
        col(Entry.owner)
    )
    waiting = select(col(RemitLine.partner), total(col(RemitLine.amount))).where(WAITING, col(RemitLine.cash))
    unsent = dict(work.rows(waiting.group_by(col(RemitLine.partner))))
    remitted = select(col(Remittance.partner), total(col(Remittance.total))).where(col(Remittance.cash))
    paid = dict(work.rows(remitted.group_by(col(Remittance.partner))))
    for owner, due, owed, cash in work.rows(query):
        if is_supplier(owner) and (-due - owed, -cash) != (unsent.get(owner, ZERO), paid.get(owner, ZERO)):
            yield (
                f"the ledger has paid {owner} {-cash} and holds {-due - owed} for it, "
                f"but its cash 820s come to {paid.get(owner, ZERO)} and {unsent.get(owner, ZERO)} waits"
            )
