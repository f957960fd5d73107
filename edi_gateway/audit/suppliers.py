"""The ledger against what suppliers were told and paid, read back from the X12 and the ACH files themselves."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from sqlalchemy import func, select

from edi_gateway.audit.books import change_to, total
from edi_gateway.audit.progress import each_row
from edi_gateway.audit.providers import invoiced_in_total
from edi_gateway.audit.usage import invoiced_kwh
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO
from edi_gateway.exchange.tables import RecoveredDocument
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.former_numbers import present_numbers
from edi_gateway.market.billing.tables import BillShare
from edi_gateway.market.ledger.items import is_supplier
from edi_gateway.market.ledger.nacha import credits_in
from edi_gateway.market.ledger.provider_books import OF_CUSTOMERS
from edi_gateway.market.ledger.recovered_lines import UNMATCHED, WAITING
from edi_gateway.market.ledger.references import is_provider_payment, payment_named
from edi_gateway.market.ledger.tables import (
    AchEntry,
    AchFile,
    Entry,
    Receivable,
    RecoveredLine,
    RemitLine,
    Remittance,
)
from outbound.tables import OutboundDocument
from partners.profile import STANDARD_OFFER, UTILITY
from partners.vault import VaultError
from stored import col
from transactions import X12Error, documents, parse_body

_BILLS_A_QUERY = 2000
_Balances = defaultdict[str, defaultdict[str | None, Decimal]]  # by supplier, then by account
_SENT = (
    col(OutboundDocument.set_type).in_(("810", "820")),
    ~col(OutboundDocument.test),
    col(OutboundDocument.copy_of).is_(None),
    col(OutboundDocument.withdrawn_at).is_(None),
)


def problems(work: Work) -> Iterator[str]:
    told: _Balances = defaultdict(lambda: defaultdict(lambda: ZERO))
    sent: dict[str, Decimal] = {}
    yield from _read_back(work, told, sent)
    in_total = {partner: accounts.pop(None) for partner, accounts in told.items() if None in accounts}
    yield from invoiced_in_total(work, in_total)
    yield from _balances(work, told)
    yield from _remittances(work, sent)
    yield from _cash(work)
    yield from _statements(work)


def _read_back(work: Work, told: _Balances, sent: dict[str, Decimal]) -> Iterator[str]:
    names = (col(OutboundDocument.partner), col(OutboundDocument.reference))  # suppliers can share a bill
    repeats = select(*names).where(*_SENT).group_by(*names).having(func.count() > 1)
    repeated, seen = set(map(tuple, work.rows(repeats))), set[tuple[str, str | None]]()
    unmatched = {
        (d.file_id, d.position) for d in work.all(RecoveredDocument, ~col(RecoveredDocument.matched))
    }
    recovered = set(work.distinct(col(RecoveredDocument.reference)))  # their numbers are no bills' here
    invoiced: list[tuple[str, documents.Invoice]] = []
    for stored in each_row(work, "810s and 820s", OutboundDocument, *_SENT):
        if (stored.file_id, stored.position) in unmatched:  # an exception names it
            continue
        try:
            document = parse_body(stored.set_type, stored.body, work.codes_of(stored))
        except X12Error as error:
            yield f"{stored.set_type} {stored.reference} for {stored.partner} is damaged: {error}"
            continue
        if (name := (stored.partner, stored.reference)) in seen:
            yield f"{stored.set_type} {stored.reference} is in the outbox twice"
        elif name in repeated:
            seen.add(name)
        if isinstance(document, documents.Invoice):
            # BIG02 tells a cancel: the codes that say so can be overridden after it was written.
            cancel = document.reference.startswith("C")
            told[stored.partner][stored.account] += -document.total if cancel else document.total
            invoiced += [] if document.reference in recovered else [(stored.partner, document)]
            if len(invoiced) == _BILLS_A_QUERY:
                yield from invoiced_kwh(work, invoiced)
                invoiced = []
        elif isinstance(document, documents.Remittance):
            sent[document.reference] = document.total
            for line in document.lines:
                told[stored.partner][line.account] -= line.amount
            if (lines := sum((line.amount for line in document.lines), ZERO)) != document.total:
                yield f"820 {document.reference} is for {document.total}, but its lines add up to {lines}"
    yield from invoiced_kwh(work, invoiced)


def _balances(work: Work, told: _Balances) -> Iterator[str]:
    """Opening balances plus 810s, less 820s and the lines still waiting, are the receivable."""
    keys = (col(Entry.owner), col(Entry.account))
    opening = select(*keys, change_to("receivable")).where(col(Entry.kind) == "opening").group_by(*keys)
    for owner, account, amount in work.stream_rows(opening.where(keys[0].not_in((UTILITY, STANDARD_OFFER)))):
        told[owner][account] += amount
    for line in work.stream(RemitLine, WAITING, OF_CUSTOMERS):
        told[line.partner][line.account] -= line.amount
    for partner, recovered in _unmatched_lines(work):
        if recovered.account:
            told[partner][recovered.account] += recovered.unmatched
    lacking = select(col(Remittance.id)).where(col(Remittance.lacks_820).is_(True))
    for line in work.stream(RemitLine, col(RemitLine.remittance_id).in_(lacking)):
        told[line.partner][line.account] -= line.amount
    present = present_numbers(work)
    for accounts in told.values():
        for former in present.keys() & accounts.keys():
            accounts[present[former]] += accounts.pop(former)
    for owner, account, said, owed in sorted(_unlike_receivables(work, told), key=str):
        if is_supplier(owner):
            yield (
                f"account {account}: {owner}'s opening balance, 810s, 820s and waiting lines make {said}, "
                f"but its receivable is {owed}"
            )


def _unlike_receivables(work: Work, told: _Balances) -> Iterator[tuple[str, str | None, Decimal, Decimal]]:
    """Each supplier and account whose two figures differ, with both. It uses up `told`."""
    keys = (col(Receivable.owner), col(Receivable.account))
    query = select(*keys, total(col(Receivable.balance))).where(keys[0].in_(work.partners)).group_by(*keys)
    for owner, account, owed in work.stream_rows(query):
        if (said := told[owner].pop(account, ZERO)) != owed:
            yield owner, account, said, owed
    for owner, accounts in told.items():
        yield from ((owner, account, said, ZERO) for account, said in accounts.items() if said)


def _unmatched_lines(work: Work) -> Iterator[tuple[str, RecoveredLine]]:
    """What suppliers were told after a restored backup, and the books still lack. An exception names each."""
    lines = work.all(RecoveredLine, UNMATCHED)
    found = work.among(Remittance, col(Remittance.id), [line.remittance_id for line in lines])
    partners = {each.id: each.partner for each in found}
    return ((partners[line.remittance_id], line) for line in lines)


def _ach_files(work: Work, paid: dict[str, Decimal]) -> Iterator[str]:
    """Fills `paid` with the entries that did not come back, by their 820."""
    files = work.all(AchFile)
    entries = work.grouped(AchEntry, col(AchEntry.file_id), [file.id for file in files])
    for file in files:
        try:
            credits = credits_in(work.installation.vault.open(file.sealed))
        except (VaultError, InputError) as error:
            yield f"ACH file {file.name} cannot be opened: {error}"
            continue
        recorded = {(e.trace, e.reference, e.amount) for e in entries[file.id]}
        standing = {e.trace for e in entries[file.id] if e.partner and not e.returned}
        credited = {c.reference: c.amount for c in credits if c.amount and c.trace in standing}
        if sum((c.amount for c in credits), ZERO) != file.total or credited.keys() & paid.keys():
            yield f"ACH file {file.name} does not add up to its {file.total}, or repeats an entry of another"
        elif recorded != {(c.trace, c.reference, c.amount) for c in credits}:
            yield f"ACH file {file.name} does not hold the entries that are recorded for it"
        paid |= credited


def _remittances(work: Work, sent: dict[str, Decimal]) -> Iterator[str]:
    paid: dict[str, Decimal] = {}
    yield from _ach_files(work, paid)
    key = col(RemitLine.remittance_id)
    lines = dict(work.rows(select(key, total(col(RemitLine.amount))).group_by(key)))
    for _, line in _unmatched_lines(work):
        lines[line.remittance_id] = lines.get(line.remittance_id, ZERO) + line.unmatched
    for each in work.stream(Remittance):
        has_no_820 = each.lacks_820 or is_provider_payment(each.reference)
        as_sent = sent.pop(each.reference, each.total if has_no_820 else None)
        if not each.total == as_sent == lines.get(each.id):
            yield f"remittance {each.reference} is {each.total}; its 820 is {as_sent}, its lines {lines.get(each.id)}"
        if (by_ach := paid.pop(each.reference, None)) != (
            each.total if each.cash and not each.unpaid else None
        ):
            yield f"{payment_named(each.reference)} is for {each.total}, but its ACH entry is for {by_ach}"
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
    unsent = defaultdict(lambda: ZERO, work.rows(waiting.group_by(col(RemitLine.partner))))
    paid: defaultdict[str, Decimal] = defaultdict(lambda: ZERO)
    for each in work.stream(Remittance):
        if each.cash:
            (unsent if each.unpaid else paid)[each.partner] += each.total
        paid[each.partner] -= each.repaid or ZERO
        unsent[each.partner] -= (each.owed_back or ZERO) - (each.repaid or ZERO)
    for partner, line in _unmatched_lines(work):
        unsent[partner] -= line.unmatched if line.cash else ZERO
    for owner, due, owed, cash in work.rows(query):
        if is_supplier(owner) and (-due - owed, -cash) != (unsent.get(owner, ZERO), paid.get(owner, ZERO)):
            yield (
                f"the ledger has paid {owner} {-cash} and holds {-due - owed} for it, "
                f"but its cash 820s come to {paid.get(owner, ZERO)} and {unsent.get(owner, ZERO)} waits"
            )
