"""`reconcile`: marking as sent what left between a backup and its restore.

Files may come in any order, any number of times, and before or after the feeds that led to them.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO
from edi_gateway.exchange import recovered
from edi_gateway.exchange.recovering import match_early_replies, recover_x12
from edi_gateway.home.exceptions import OPEN, Trouble, is_restore_open
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import require_reason
from edi_gateway.market.bank.entries import Outcome, mark_unpaid, standing_entry
from edi_gateway.market.ledger import nacha, paying, recovered_lines
from edi_gateway.market.ledger.posting import REMITTED
from edi_gateway.market.ledger.provider_books import EARNED
from edi_gateway.market.ledger.references import is_provider_payment
from edi_gateway.market.ledger.remitting import flag_owed_back
from edi_gateway.market.ledger.tables import AchEntry, AchFile, RecoveredLine, Remittance
from outbound.tables import OutboundDocument
from stored import col
from transactions import X12Error, documents

_KINDS = ("restore-unmatched", "restore-incomplete")


@dataclass
class Reconciled:
    recorded: int = 0  # files now marked as sent
    unchanged: int = 0  # files known to have been sent
    problems: list[str] = field(default_factory=list)  # files that could not be used
    unmatched: list[str] = field(default_factory=list)  # the open exceptions, of these files and earlier ones


def reconcile(gateway: Gateway, files: Iterable[tuple[bytes, str]]) -> Reconciled:
    """Each file is its content and its name. One that cannot be used stops no other."""
    result, new_x12 = Reconciled(), list[int]()
    with gateway.write() as work:
        was_restored = work.count(ExceptionItem, ExceptionItem.kind == "restored")
        for content, name in files:
            try:
                with work.all_or_nothing():
                    is_ach = nacha.is_nacha(text := nacha.as_text(content))
                    file_id = _recover_ach(work, text) if is_ach else recover_x12(work, content)
                    if file_id and not was_restored:
                        raise InputError("this gateway was not restored, and has not sent that file")
                    if file_id and not is_ach:
                        _recover_820s(work, file_id)
                        new_x12.append(file_id)
            except (InputError, X12Error) as error:
                result.problems.append(f"{name}: {error}")
            else:
                result.recorded += bool(file_id)
                result.unchanged += not file_id
        _place_entries(work)
        _match_lines(work)
        recovered.match_recovered_documents(work, new_x12)
        if new_x12:
            match_early_replies(work)
        work.flush()
        result.unmatched = [
            i.cause for i in work.all(ExceptionItem, col(ExceptionItem.kind).in_(_KINDS), OPEN)
        ]
    return result


def reverse_unmatched(gateway: Gateway, reason: str) -> Outcome:
    """Take back the bills and 820 lines that suppliers have, and that will not be loaded again."""
    require_reason(reason)
    with gateway.write() as work:
        if is_restore_open(work):
            raise InputError(
                "reconcile every file, and close the `restored` exception, before reversing the rest"
            )
        recovered_lines.match_recovered_lines(work)
        recovered.match_recovered_documents(work)
        bills, lines = recovered.cancel_unmatched_bills(work), recovered_lines.reverse_unmatched_lines(work)
        return Outcome(
            bool(bills or lines), f"The next run takes back 810s: {bills:,}; 820 lines: {lines:,}."
        )


def _match_lines(work: Work) -> None:
    """What an exception says is brought up to date once the lines are matched."""
    work.flush()
    recovered_lines.match_recovered_lines(
        work, work.distinct(col(RecoveredLine.remittance_id), recovered_lines.UNMATCHED)
    )


def _recover_820s(work: Work, file_id: int) -> None:
    d = OutboundDocument
    for stored in work.all(
        d, d.file_id == file_id, d.set_type == "820", ~col(d.test), col(d.copy_of).is_(None)
    ):
        document: documents.Remittance = recovered.read_document(work, stored)
        reference, partner, total = document.reference, stored.partner, document.total
        known = work.first(Remittance, Remittance.reference == reference)
        if known and (known.partner, known.total) != (partner, total):
            raise InputError(
                f"820 {reference} is for {total}, but the books have {known.total} for {known.partner}"
            )
        if known and not known.lacks_820:
            _doubt(work, known.ach_file_id, f"its 820 {reference} left after the backup")
            if known.unpaid != "unconfirmed":
                work.clear("restore-incomplete", [reference], "its 820 was reconciled")
            continue
        # A NON 820 holds either cash that is owed back or lines that move none, never both.
        of_cash = document.cash or any(REMITTED.get(line.kind) for line in document.lines)
        lines = [(line.account, line.kind, of_cash, line.amount) for line in document.lines]
        dated = document.date or work.today
        if known:
            recovered_lines.match_afresh(work, partner, known.dated)
            work.delete(RecoveredLine, RecoveredLine.remittance_id == known.id)
            work.update(Remittance, Remittance.id == known.id, lacks_820=None)
            work.clear("restore-incomplete", [reference], "its 820 was reconciled")
            _add_lines(work, known.id, lines)
            continue
        owed_back = ZERO - total if of_cash and not document.cash else ZERO
        unpaid = "unconfirmed" if document.cash else None
        facts = {"cash": document.cash, "unpaid": unpaid, "owed_back": owed_back}
        if owed_back and dated < work.open_from:  # a closed month's statement never changes
            dated = work.today
        _add_lines(work, _add_remittance(work, partner, reference, dated, total, **facts), lines)
        flag_owed_back(work, partner, reference, owed_back)
        if unpaid:
            cause = f"820 {reference} told {partner} of ${total:,}, but its ACH file has not been reconciled"
            fix = f"Give that file to `reconcile`. If the bank never had it, `ach resend {reference}` pays the cash."
            work.flag(Trouble("restore-incomplete", reference, cause, fix, partner))


def _recover_ach(work: Work, text: str) -> int | None:
    """Record the file as delivered. Gives its id, or None if that was known already."""
    if not (credits := nacha.credits_in(text)):
        raise InputError("it pays no supplier; load a return file with `ach load-returns`")
    header = nacha.header_of(text)
    if known := work.first(AchFile, AchFile.name == header.file_name):
        if nacha.credits_in(paying.open_file(work, known)) != credits:
            raise InputError(f"it has the date and modifier of {known.name}, but other entries")
        if known.state == "delivered":
            return None
        if known.rejected:
            raise InputError(
                f"it is recorded as rejected; if the bank paid it, use `ach undo-reject {known.name}` first"
            )
        work.update(
            AchFile, AchFile.id == known.id, state="delivered", sealed=work.installation.vault.seal(text)
        )
        _doubt_820s(work, known.name, [credit.reference for credit in credits])
        work.clear("ach-awaiting-release", [known.name], "it had left after the backup")
        return known.id
    file_id = paying.store_file(work, header, text, state="delivered")
    for credit in credits:
        paying.add_entry(work, file_id, None, credit)
    return file_id


def _place_entries(work: Work) -> None:
    """Find the supplier and the 820 of each recovered entry that has none yet."""
    for entry in work.all(AchEntry, col(AchEntry.partner).is_(None), col(AchEntry.returned).is_(None)):
        file = paying.file_of(work, entry)
        remittance = work.first(Remittance, Remittance.reference == entry.reference)
        partner = remittance.partner if remittance else _payee_of(work, file, entry)
        if partner is None or (remittance and (remittance.total != entry.amount or not remittance.cash)):
            cause = (
                f"{file.name} paid ${entry.amount:,} under {entry.reference}, which fits no supplier or 820"
            )
            fix = "Give its 820 to `reconcile`, or load the supplier's profile and reconcile the file again."
            work.flag(Trouble("restore-unmatched", entry.trace, cause, fix))
            continue
        work.clear("restore-unmatched", [entry.trace], "its supplier was found")
        earlier = standing_entry(work, entry.reference)
        work.update(AchEntry, AchEntry.id == entry.id, partner=partner)
        if not entry.amount:
            continue
        if remittance:
            work.clear(
                "restore-incomplete",
                [] if remittance.lacks_820 else [entry.reference],
                "its ACH file was reconciled",
            )
        else:
            _add_entry_without_820(work, partner, entry, file)
        if earlier and paying.file_of(work, earlier).name > file.name:
            work.update(AchEntry, AchEntry.id == entry.id, returned=work.today)
            continue
        if earlier:  # cash goes twice under one 820 only if the first entry did not pay it
            mark_unpaid(work, earlier, None, "due")
            _doubt(work, earlier.file_id, f"{file.name} pays its {entry.reference} again")
        paying.mark_paid(work, partner, entry.reference, entry.amount, file.id, entry.trace)
        _doubt_820s(work, file.name, [entry.reference])
        paying.close_rejections(work, [entry.reference])
        for returned in work.all(
            AchEntry, AchEntry.reference == entry.reference, col(AchEntry.stops_account).is_(True)
        ):
            if paying.payee_then(work, returned) == paying.payee_then(work, entry):
                work.update(AchEntry, AchEntry.id == returned.id, stops_account=False)
                work.clear("ach-returned", [returned.trace], "it was sent again after the backup")


def _add_entry_without_820(work: Work, partner: str, entry: AchEntry, file: AchFile) -> None:
    lacks_820 = None if is_provider_payment(entry.reference) else True
    remittance_id = _add_remittance(
        work, partner, entry.reference, file.dated, entry.amount, cash=True, lacks_820=lacks_820
    )
    _add_lines(work, remittance_id, [(None, "payment" if lacks_820 else EARNED, True, entry.amount)])
    if lacks_820:
        _ask_for_820(work, file.name, partner, entry.reference)


def _payee_of(work: Work, file: AchFile, entry: AchEntry) -> str | None:
    """The one supplier with the entry's bank account and name or, failing that, with either."""
    (credit,) = (c for c in nacha.credits_in(paying.open_file(work, file)) if c.trace == entry.trace)
    by_account = {p for p in work.partners if paying.payee_now(work, p) == credit.payee}
    by_name = {p.id for p in work.partners.values() if nacha.payee_name(p.profile.name) == credit.name}
    found = by_account & by_name or by_account | by_name
    return found.pop() if len(found) == 1 else None


def _doubt(work: Work, file_id: int | None, why: str) -> None:
    """A file that has not left according to the backup, but may well have, must not leave by itself."""
    file = work.get(AchFile, file_id)
    if file and file.state != "delivered" and not file.rejected:
        paying.keep_for_release(work, file.name, f"{why}, so the bank may have it. If so, `reconcile` it")


def _doubt_820s(work: Work, file: str, references: list[str]) -> None:
    """Their cash has left, so those that are still queued here have probably left too."""
    for queued in paying.hold_820s(work, references, held=True):
        _ask_for_820(work, file, queued.partner, queued.reference or "")


def _ask_for_820(work: Work, file: str, partner: str, reference: str) -> None:
    cause = f"{file} paid {partner}, but its 820 {reference} has not been reconciled"
    fix = f"Give that file to `reconcile`. If the supplier never had it, use `ach send-820 {reference}`."
    work.flag(Trouble("restore-incomplete", reference, cause, fix, partner))


def _add_remittance(
    work: Work, partner: str, reference: str, dated: date, total: Decimal, **columns: object
) -> int:
    recovered_lines.match_afresh(work, partner, dated)
    return int(
        work.add(Remittance, partner=partner, reference=reference, dated=dated, total=total, **columns)
    )


def _add_lines(
    work: Work, remittance_id: int, lines: Iterable[tuple[str | None, str, bool, Decimal]]
) -> None:
    rows = [dict(zip(("account", "kind", "cash", "amount"), line, strict=True)) for line in lines]
    work.add_all(
        RecoveredLine, [row | {"remittance_id": remittance_id, "unmatched": row["amount"]} for row in rows]
    )
