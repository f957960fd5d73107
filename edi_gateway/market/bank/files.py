"""A whole ACH file: looking at it, releasing it, recording that the bank rejected it, and making it again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import PurePath

from edi_gateway.basics.banking_days import banking_day_after
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.exchange.recovered import read_document
from edi_gateway.home.exceptions import Trouble, is_restore_open
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.second_person import require_second_person
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import require_reason
from edi_gateway.market.bank.entries import Outcome, mark_paid_after_all, mark_unpaid
from edi_gateway.market.ledger import nacha, paying
from edi_gateway.market.ledger.tables import AchEntry, AchFile, Remittance
from outbound.tables import OutboundDocument
from stored import col
from transactions import write_body


@dataclass(frozen=True)
class EntryView:
    partner: str | None
    reference: str
    ach_trace: str
    amount: Decimal
    returned: date | None
    code: str | None


@dataclass(frozen=True)
class AchFileView:
    """It holds no bank account."""

    name: str
    dated: date
    total: Decimal
    status: str  # held, sending, delivered, rejected
    made_by: str | None
    released_by: str | None
    entries: list[EntryView]


def list_ach_files(gateway: Gateway, limit: int = 50) -> list[AchFileView]:
    """Newest first."""
    with gateway.read() as work:
        return views_of(work, work.all(AchFile, order=[col(AchFile.id).desc()], limit=limit))


def show_ach_file(gateway: Gateway, name: str) -> AchFileView:
    with gateway.read() as work:
        return views_of(work, [_find(work, name)])[0]


def views_of(work: Work, files: Sequence[AchFile]) -> list[AchFileView]:
    entries = work.grouped(AchEntry, col(AchEntry.file_id), [file.id for file in files])
    return [
        AchFileView(
            file.name,
            file.dated,
            file.total,
            "rejected" if file.rejected else file.state if file.state in ("held", "delivered") else "sending",
            file.made_by,
            file.released_by,
            [
                EntryView(e.partner, e.reference, e.trace, e.amount, e.returned, e.code)
                for e in sorted(entries[file.id], key=lambda e: e.id)
            ],
        )
        for file in files
    ]


def release(gateway: Gateway, name: str | None = None) -> Outcome:
    """One file, or all that wait. Its effective date and its 820s' BPR16 then count from today."""
    with gateway.write() as work:
        files = [_find(work, name)] if name else work.all(AchFile, AchFile.state == "held")
        files = [file for file in files if file.state == "held" and not file.rejected]
        for file in files:
            _release(work, file)
        names = ", ".join(f"{file.name} ({file.total})" for file in files)
        return Outcome(bool(files), f"Released: {names}." if files else "Nothing waits for release.")


def reject(gateway: Gateway, name: str, reason: str) -> Outcome:
    """The bank paid none of it. Its cash is owed again, and waits for `reissue`."""
    require_reason(reason)
    with gateway.write() as work:
        file = _find(work, name)
        if file.rejected:
            return Outcome(False, f"{file.name} was recorded as rejected on {file.rejected}.")
        if _was_processed(work, file):
            raise InputError(
                f"the bank has returned an entry of {file.name}, so it did take the file", field="file"
            )
        _reject(work, file, reason)
        return Outcome(True, f"The {file.total} of {file.name} is owed again, and waits for `ach reissue`.")


def undo_reject(gateway: Gateway, name: str, reason: str) -> Outcome:
    """The rejection was recorded in error."""
    require_reason(reason)
    with gateway.write() as work:
        file = _find(work, name)
        if not file.rejected:
            return Outcome(False, f"{file.name} is not recorded as rejected.")
        for entry in _entries(work, file):
            mark_paid_after_all(work, entry)
        work.update(AchFile, AchFile.id == file.id, rejected=None)
        work.clear("ach-rejected", [file.name], f"{reason} ({gateway.actor})")
        if file.state == "held":
            paying.keep_for_release(work, file.name, f"its {file.total} waits for a second person")
        else:
            paying.hold_820s(work, [entry.reference for entry in _entries(work, file)], held=False)
        return Outcome(True, f"{file.name} is no longer recorded as rejected.")


def reissue(gateway: Gateway, name: str, reason: str | None = None) -> Outcome:
    """Make a new file in place of one that the bank did not pay, with today's dates, accounts and settings.

    Of a file that the bank is known to have taken, only the returned entries go again.
    """
    with gateway.write() as work:
        file = _find(work, name)
        if is_restore_open(work):
            raise InputError(
                "this gateway was restored: use `reconcile`, and close the `restored` exception first"
            )
        if not file.rejected and not _was_processed(work, file):
            _reject(work, file, reason or "it is made again")
        references = [entry.reference for entry in _entries(work, file) if entry.returned]
        found = work.among(Remittance, col(Remittance.reference), references)
        owed = sorted((each for each in found if each.unpaid), key=lambda each: each.id)
        if not owed:
            return Outcome(False, f"Nothing of {file.name} is owed: `ach list` shows the file that paid it.")
        payout = paying.Payout(work)
        waiting = []
        for each in owed:
            if why := payout.obstacle(each.partner, each.total):
                work.update(Remittance, Remittance.id == each.id, unpaid="due")
                waiting.append(f"{each.total} for {each.partner} waits: {why}")
            else:
                payout.add(each.partner, each.reference, each.total)
        if len(waiting) == len(owed):
            raise InputError("; ".join(waiting), field="file")
        made = payout.make_file()
        paying.close_rejections(work, references)
        return Outcome(True, "; ".join([f"{made} takes the place of {file.name}", *waiting]) + ".")


def _release(work: Work, file: AchFile) -> None:
    actor, entries = work.installation.actor, _entries(work, file)
    if work.settings.bank.release:
        require_second_person(work, file.made_by, file.dated, f"made {file.name}", "release it", "file")
    if any(entry.returned for entry in entries):
        raise InputError(
            f"a later file pays an entry of {file.name} again; `reconcile` or reissue it", field="file"
        )
    settles, references = banking_day_after(work.today), [entry.reference for entry in entries]
    sealed = work.installation.vault.seal(nacha.with_effective_date(paying.open_file(work, file), settles))
    work.update(AchFile, AchFile.id == file.id, state="ready", released_by=actor, sealed=sealed)
    for stored in work.among(OutboundDocument, col(OutboundDocument.reference), references):
        if stored.held:
            body = write_body(replace(read_document(work, stored), settles=settles), work.codes_of(stored))
            work.update(OutboundDocument, OutboundDocument.id == stored.id, held=False, body=body.text)
    work.clear("ach-awaiting-release", [file.name], f"released ({actor})")


def _reject(work: Work, file: AchFile, reason: str) -> None:
    entries = _entries(work, file)
    for entry in entries:
        if not entry.returned:
            mark_unpaid(work, entry, None, "rejected")
    work.update(AchFile, AchFile.id == file.id, rejected=work.today)
    work.clear("ach-awaiting-release", [file.name], "the file was rejected")
    if file.total:
        cause = f"ACH file {file.name} was not paid ({reason.strip()}), and its ${file.total:,} is owed again"
        fix = f"Fix the cause, such as a setting under [bank]. Then use `ach reissue {file.name}`."
        work.flag(Trouble("ach-rejected", file.name, cause, fix, amount=file.total))
    paying.hold_820s(work, [entry.reference for entry in entries], held=True)


def _was_processed(work: Work, file: AchFile) -> bool:
    return file.state == "delivered" and any(
        entry.returned or entry.notices for entry in _entries(work, file)
    )


def _entries(work: Work, file: AchFile) -> list[AchEntry]:
    return work.all(AchEntry, AchEntry.file_id == file.id)


def _find(work: Work, name: str) -> AchFile:
    """By its name, with or without its folder and `.ach`."""
    stem = PurePath(name.strip()).name.upper().removesuffix(".ACH")
    for file in work.among(AchFile, col(AchFile.name), [f"{stem}.ach"]):
        return file
    raise NotFoundError(f"there is no ACH file {name!r}; `ach list` shows them", field="file")
