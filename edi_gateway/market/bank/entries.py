"""One supplier's cash: an ACH entry that came back, sending it again, and cash that the supplier repays."""

import re
from dataclasses import dataclass
from decimal import Decimal

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.money import ZERO, require_money
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import require_reason
from edi_gateway.market.ledger import paying
from edi_gateway.market.ledger.recovered_lines import UNMATCHED
from edi_gateway.market.ledger.references import payment_named
from edi_gateway.market.ledger.remitting import flag_owed_back, send_820
from edi_gateway.market.ledger.tables import AchEntry, RecoveredLine, RemitLine, Remittance
from stored import col


@dataclass(frozen=True)
class Outcome:
    changed: bool  # false if it had been done already
    message: str


def record_return(gateway: Gateway, trace: str, code: str) -> Outcome:
    code = code.strip().upper()
    if not re.fullmatch(r"R[0-9]{2}", code):
        raise InputError(f"{code!r} is not a return code, like R03", field="code")
    with gateway.write() as work:
        return return_entry(work, find_entry(work, trace), code)


def return_entry(work: Work, entry: AchEntry, code: str) -> Outcome:
    if entry.returned:
        return Outcome(False, f"{entry.reference} was recorded as not paid on {entry.returned}.")
    if (file := paying.file_of(work, entry)).state != "delivered":
        raise InputError(f"{entry.reference} is in {file.name}, which has not left yet", field="trace")
    mark_unpaid(work, entry, code, "due")
    work.update(AchEntry, AchEntry.id == entry.id, stops_account=True)
    work.flag(paying.returned_trouble(entry))
    return Outcome(
        True, f"{entry.amount} is owed to {entry.partner} again, and waits until its account is fixed."
    )


def undo_return(gateway: Gateway, trace: str, reason: str) -> Outcome:
    """The return was recorded in error: the supplier has the cash."""
    require_reason(reason)
    with gateway.write() as work:
        entry = find_entry(work, trace, returned_first=True)
        if (file := paying.file_of(work, entry)).rejected:
            raise InputError(
                f"its whole file is recorded as rejected; use `ach undo-reject {file.name}`", field="trace"
            )
        if not entry.returned:
            return Outcome(False, f"{entry.reference} is recorded as paid.")
        mark_paid_after_all(work, entry)
        work.clear("ach-returned", [entry.trace], f"{reason} ({gateway.actor})")
        return Outcome(True, f"{entry.reference} is recorded as paid again.")


def resend(gateway: Gateway, trace: str, reason: str) -> Outcome:
    """Let cash that was not paid go with the next run, to the account as it is."""
    require_reason(reason)
    with gateway.write() as work:
        how = f"sent again: {reason} ({gateway.actor})"
        remittance = next(work.among(Remittance, col(Remittance.reference), [trace.strip().upper()]), None)
        if remittance and remittance.unpaid == "unconfirmed":
            work.update(Remittance, Remittance.id == remittance.id, unpaid="due")
            work.clear("restore-incomplete", [remittance.reference], how)
            return Outcome(True, f"The next run pays {remittance.total} to {remittance.partner}.")
        entry = find_entry(work, trace)
        if not entry.stops_account:
            return Outcome(False, f"{entry.reference} is not waiting for its account to be fixed.")
        work.update(AchEntry, AchEntry.id == entry.id, stops_account=False)
        work.clear("ach-returned", [entry.trace], how)
        return Outcome(True, f"The next run pays {entry.amount} to {entry.partner}.")


def send_missing_820(gateway: Gateway, trace: str) -> Outcome:
    """After a restore: the cash left, and its 820 never did."""
    with gateway.write() as work:
        found = _find_remittance(work, trace)
        subject = (ExceptionItem.kind == "restore-incomplete", ExceptionItem.subject == found.reference)
        if found.lacks_820:
            _make_820(work, found)
        elif not (
            work.count(ExceptionItem, *subject) and paying.hold_820s(work, [found.reference], held=False)
        ):
            return Outcome(False, f"820 {found.reference} is not missing.")
        work.clear("restore-incomplete", [found.reference], f"its 820 was sent ({gateway.actor})")
        return Outcome(True, f"820 {found.reference} goes with the next delivery. No cash moves again.")


def record_repaid(gateway: Gateway, trace: str, amount: Decimal | None = None) -> Outcome:
    """`amount` is all that has been repaid so far, so that it is safe to repeat and a mistake can be corrected."""
    with gateway.write() as work:
        found = _find_remittance(work, trace)
        if not found.owed_back:
            raise InputError(
                f"{found.partner} owes nothing back on {payment_named(found.reference)}", field="trace"
            )
        repaid = found.owed_back if amount is None else ZERO if amount.is_zero() else require_money(amount)
        if repaid > found.owed_back:
            raise InputError(f"amount is {repaid}, but only {found.owed_back} was owed back", field="amount")
        change, left = repaid - (found.repaid or ZERO), found.owed_back - repaid
        if change:
            work.update(Remittance, Remittance.id == found.id, repaid=repaid)
            paying.post_cash(work, found.partner, paying.REPAID, -change, found.reference)
            flag_owed_back(work, found.partner, found.reference, left)
            work.clear("cash-owed-back", [] if left else [found.reference], f"repaid ({gateway.actor})")
        return Outcome(
            bool(change), f"{found.partner} has repaid {repaid} on {found.reference}, and owes {left}."
        )


def mark_unpaid(work: Work, entry: AchEntry, code: str | None, unpaid: str) -> None:
    entry.returned, entry.code = work.today, code
    work.update(AchEntry, AchEntry.id == entry.id, returned=work.today, code=code)
    if entry.partner:
        work.update(Remittance, Remittance.reference == entry.reference, unpaid=unpaid)
        paying.post_cash(work, entry.partner, paying.CAME_BACK, -entry.amount, entry.reference)


def mark_paid_after_all(work: Work, entry: AchEntry) -> None:
    if entry.partner and entry.amount:
        if again := standing_entry(work, entry.reference):
            name = paying.file_of(work, again).name
            raise InputError(
                f"{entry.reference} has been paid again in {name}. Unless the bank has paid that file, "
                f"use `ach reject {name}` first; if it has, have it reverse the entry, and use `ach return`"
            )
        paying.mark_paid(work, entry.partner, entry.reference, entry.amount, entry.file_id, entry.trace)
    work.update(AchEntry, AchEntry.id == entry.id, returned=None, code=None, stops_account=False)
    paying.close_rejections(work, [entry.reference])


def standing_entry(work: Work, reference: str) -> AchEntry | None:
    """The entry that paid an 820, and has not come back."""
    standing = (col(AchEntry.returned).is_(None), col(AchEntry.partner).is_not(None))
    return work.first(AchEntry, AchEntry.reference == reference, *standing)


def find_entry(work: Work, trace: str, *, returned_first: bool = False) -> AchEntry:
    """By the entry's own trace number, or by its 820's: then the one that stands, or else the latest."""
    key = trace.strip().upper()
    found = [
        e for column in (AchEntry.trace, AchEntry.reference) for e in work.among(AchEntry, col(column), [key])
    ]
    if not (found := [each for each in found if each.partner and (each.amount or each.trace == key)]):
        raise NotFoundError(
            f"no ACH entry has the trace number {trace!r}; `ach list` shows them", field="trace"
        )
    if returned_first:
        return max(found, key=lambda each: (bool(each.returned and each.code), each.id))
    return max(found, key=lambda each: (not each.returned, each.id))


def _make_820(work: Work, found: Remittance) -> None:
    if work.count(RecoveredLine, UNMATCHED, RecoveredLine.remittance_id == found.id):
        raise InputError(
            f"the books lack some payments of {found.reference}; load them and run", field="trace"
        )
    lines = work.all(RemitLine, RemitLine.remittance_id == found.id)
    send_820(work, found.partner, found.reference, lines, cash=True, dated=found.dated)
    work.update(Remittance, Remittance.id == found.id, lacks_820=None)
    work.delete(RecoveredLine, RecoveredLine.remittance_id == found.id)


def _find_remittance(work: Work, trace: str) -> Remittance:
    for found in work.among(Remittance, col(Remittance.reference), [trace.strip().upper()]):
        return found
    raise NotFoundError(f"no 820 or standard-offer payment has the trace number {trace!r}", field="trace")
