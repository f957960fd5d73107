"""Paying by ACH: whose account can be paid, the file, and its way to the `bank` folder."""

from collections.abc import Collection, Sequence
from decimal import Decimal
from functools import partial

from sqlalchemy import text

from edi_gateway.basics.banking_days import banking_day_after
from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.money import LARGEST_AMOUNT, ZERO
from edi_gateway.home.exceptions import OPEN, Trouble, is_restore_open
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.ledger import nacha
from edi_gateway.market.ledger.items import Posting
from edi_gateway.market.ledger.nacha import MODIFIERS, PRENOTE, AchCredit, Header, Payee
from edi_gateway.market.ledger.posting import add_entries
from edi_gateway.market.ledger.references import payment_named
from edi_gateway.market.ledger.tables import AchEntry, AchFile, Remittance
from outbound.delivery import deliver_once
from outbound.tables import OutboundDocument
from partners.transports.folder import FolderOutbox
from stored import col

UNPAID = text("unpaid IS NOT NULL")
# The ledger's entries of cash between the utility and a supplier.
PAID, CAME_BACK, REPAID = SUPPLIER_CASH = ("remitted", "remittance-returned", "repaid")

_STOPS_ACCOUNT = text("stops_account")
_PRENOTE_DAYS = 3  # banking days from a prenote's settlement to the first payment, by NACHA's rules


class Payout:
    """The entries of one ACH file, as they are gathered."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._credits: list[tuple[str, AchCredit]] = []
        used = {file.name[9] for file in work.all(AchFile, AchFile.dated == work.today)}
        self._modifier = next((each for each in MODIFIERS if each not in used), None)
        self._stopped = _stopped_accounts(work)
        self._untested = self._send_prenotes() if work.settings.bank.prenotes and self._modifier else set()

    def obstacle(self, partner: str, amount: Decimal) -> str | None:
        """Why a supplier cannot be paid now. What needs a person is made an exception."""
        work = self._work
        if not self._modifier:
            return f"a day can have only {len(MODIFIERS)} ACH files"
        if partner in self._stopped:
            return "the bank returned an entry, and the account has not been changed since"
        if partner in self._untested:
            return "its account is being tested with a prenote"
        if not payee_now(work, partner):
            why, fix = "its profile has no bank account", "Add [bank] to its profile. The next run pays it."
        elif amount > self._room():
            why, fix = (
                "that is more than one ACH entry can carry",
                "Look for a mistyped payment, and void it.",
            )
        else:
            work.clear("remittance-held", [partner], "remitted")
            return None
        cause = f"${amount:,} that is due to {partner} waits: {why}"
        work.flag(Trouble("remittance-held", partner, cause, fix, partner=partner, amount=amount))
        return why

    def add(self, partner: str, reference: str, amount: Decimal) -> None:
        payee, name = payee_now(self._work, partner), self._work.partner(partner).profile.name
        assert payee
        self._credits.append((partner, AchCredit(name, payee, amount, reference, _new_trace(self._work))))

    def make_file(self) -> str | None:
        """Gives its name, unless there is nothing to send."""
        work, bank = self._work, self._work.settings.bank
        if not self._credits or not self._modifier:
            return None
        credits = [credit for _, credit in self._credits]
        header = Header(work.today, self._modifier, work.numbers.next("ach-file"))
        file = nacha.write_ach(
            bank,
            work.settings.utility.name,
            credits,
            header,
            work.now.astimezone(MAINE),
            banking_day_after(work.today),
            offset_trace=_new_trace(work) if bank.offset_account and self._total() else None,
        )
        file_id = store_file(work, header, file, state="ready", made_by=work.installation.actor)
        for partner, credit in self._credits:
            add_entry(work, file_id, partner, credit)
            if credit.amount:
                mark_paid(work, partner, credit.reference, credit.amount, file_id, credit.trace)
        if bank.release:
            keep_for_release(work, header.file_name, f"its ${self._total():,} waits for a second person")
        hold_820s(work, [credit.reference for credit in credits], held=bank.release)
        return header.file_name

    def _total(self) -> Decimal:
        return sum((credit.amount for _, credit in self._credits), ZERO)

    def _room(self) -> Decimal:
        """An offsetting debit is one entry for the whole file."""
        return LARGEST_AMOUNT - (self._total() if self._work.settings.bank.offset_account else ZERO)

    def _send_prenotes(self) -> set[str]:
        """To each account that has had no entry. Gives the suppliers whose prenote could still come back."""
        work, untested = self._work, set()
        for partner in work.partners:
            if partner in self._stopped or not (payee := payee_now(work, partner)):
                continue
            last = work.first(AchEntry, AchEntry.partner == partner, order=[col(AchEntry.id).desc()])
            if last is None or payee_then(work, last) != payee or (last.returned and not last.amount):
                self.add(partner, PRENOTE, ZERO)
                untested.add(partner)
            elif not last.amount:
                file = file_of(work, last)
                settled = banking_day_after(nacha.effective_date(open_file(work, file)), _PRENOTE_DAYS)
                if file.state != "delivered" or banking_day_after(work.today) < settled:
                    untested.add(partner)
        return untested


def payee_now(work: Work, partner: str) -> Payee | None:
    bank = work.partner(partner).bank_account(work.installation.vault)
    return nacha.payee_of(bank) if bank else None


def payee_then(work: Work, entry: AchEntry) -> Payee:
    credits = nacha.credits_in(open_file(work, file_of(work, entry)))
    return next(credit.payee for credit in credits if credit.trace == entry.trace)


def file_of(work: Work, entry: AchEntry) -> AchFile:
    (file,) = work.all(AchFile, AchFile.id == entry.file_id)
    return file


def open_file(work: Work, file: AchFile) -> str:
    return work.installation.vault.open(file.sealed)


def store_file(work: Work, header: Header, file: str, **columns: str) -> int:
    total = sum((credit.amount for credit in nacha.credits_in(file)), ZERO)
    sealed = work.installation.vault.seal(file)
    return int(
        work.add(AchFile, name=header.file_name, dated=header.made, total=total, sealed=sealed, **columns)
    )


def add_entry(work: Work, file_id: int, partner: str | None, credit: AchCredit) -> None:
    facts = {"reference": credit.reference, "trace": credit.trace, "amount": credit.amount}
    work.add(AchEntry, file_id=file_id, partner=partner, **facts)


def mark_paid(work: Work, partner: str, reference: str, amount: Decimal, file_id: int, trace: str) -> None:
    work.update(
        Remittance, Remittance.reference == reference, unpaid=None, ach_file_id=file_id, ach_trace=trace
    )
    post_cash(work, partner, PAID, amount, reference)


def post_cash(work: Work, partner: str, kind: str, paid_out: Decimal, reference: str) -> None:
    """Cash that comes in from the supplier's side is negative."""
    debit, credit = ("owner", "cash") if paid_out > 0 else ("cash", "owner")
    if paid_out:
        add_entries(
            work, [Posting(None, partner, work.today, kind, debit, credit, abs(paid_out), rule=reference)]
        )


def close_rejections(work: Work, references: Collection[str]) -> None:
    """Close the exception of each rejected file that held one of these 820s, once none of its cash waits for it."""
    waiting = work.distinct(col(Remittance.reference), UNPAID, Remittance.unpaid == "rejected")
    these, still = (
        {e.file_id for e in work.among(AchEntry, col(AchEntry.reference), r)} for r in (references, waiting)
    )
    work.clear(
        "ach-rejected",
        [f.name for f in work.among(AchFile, col(AchFile.id), these - still)],
        "its cash was sent",
    )


def keep_for_release(work: Work, name: str, why: str) -> None:
    work.update(AchFile, AchFile.name == name, state="held")
    fix = f"Look at it with `ach show {name}`. `ach release {name}` lets it go, and `ach reject` stops it."
    (file,) = work.all(AchFile, AchFile.name == name)
    work.flag(
        Trouble("ach-awaiting-release", name, f"ACH file {name} is kept: {why}", fix, amount=file.total)
    )


def hold_820s(work: Work, references: Collection[str], *, held: bool) -> list[OutboundDocument]:
    """Those that are in no envelope yet. Gives them."""
    work.flush()
    found = work.among(OutboundDocument, col(OutboundDocument.reference), references)
    queued = [each for each in found if each.file_id is None and each.copy_of is None]
    work.update_all(OutboundDocument, [{"id": each.id, "held": held} for each in queued])
    return queued


def deliver_ach_files(gateway: Gateway) -> int:
    """Put each new file in the home's `bank` folder, once, readable by its owner alone.

    A rejected file is taken out first, so that it never lies beside the one that replaces it.
    """
    folder = gateway.home / "bank"
    outbox = FolderOutbox(folder, gateway.home / "staging" / ".bank", mode=0o600)

    def record(file_id: int, state: str) -> None:
        with gateway.write() as work:
            work.update(AchFile, AchFile.id == file_id, state=state)

    with gateway.database.lock("bank"):
        with gateway.read() as work:
            rejected = work.distinct(col(AchFile.name), col(AchFile.rejected).is_not(None))
            on_its_way = (col(AchFile.state).in_(("ready", "staged")), col(AchFile.rejected).is_(None))
            files: Sequence[AchFile] = () if is_restore_open(work) else work.all(AchFile, *on_its_way)
        for name in rejected:
            (folder / name).unlink(missing_ok=True)
        for file in files:
            content = gateway.vault.open(file.sealed).encode()
            deliver_once(outbox, file.name, content, file.state, partial(record, file.id))
    return len(files)


def _stopped_accounts(work: Work) -> set[str]:
    """The suppliers whose present account the bank has returned an entry from. Closes what a change has fixed."""
    stopped = set()
    for entry in work.all(AchEntry, _STOPS_ACCOUNT):
        if entry.partner and payee_then(work, entry) == payee_now(work, entry.partner):
            stopped.add(entry.partner)
            work.flag(returned_trouble(entry))
        else:
            work.update(AchEntry, AchEntry.id == entry.id, stops_account=False)
            work.clear("ach-returned", [entry.trace], "the bank account was changed")
    for item in work.all(ExceptionItem, ExceptionItem.kind == "ach-change", OPEN, order=[ExceptionItem.kind]):
        for entry in work.all(AchEntry, AchEntry.trace == item.subject.split()[0]):
            if entry.partner and payee_then(work, entry) != payee_now(work, entry.partner):
                work.clear("ach-change", [item.subject], "the bank account was changed")
    return stopped


def returned_trouble(entry: AchEntry) -> Trouble:
    what = f"the ${entry.amount:,} of {payment_named(entry.reference)}" if entry.amount else "the prenote"
    cause = f"the bank returned {what} to {entry.partner} with code {entry.code}; all its cash waits"
    fix = (
        "Load its profile with the right bank account and have the change approved; the next run pays it. "
        f"If the account is right as it is, use `ach resend {entry.trace}`."
    )
    return Trouble("ach-returned", entry.trace, cause, fix, entry.partner, amount=entry.amount)


def _new_trace(work: Work) -> str:
    """Seven digits can wrap around after a restore, so one that was used is passed over."""
    while True:
        trace = f"{work.settings.bank.routing[:8]}{work.numbers.next('ach-trace') % 10**7:07d}"
        if not work.count(AchEntry, AchEntry.trace == trace):
            return trace
