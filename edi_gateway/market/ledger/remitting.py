"""The 820s, and the ACH file that pays them."""

from collections import defaultdict
from decimal import Decimal
from functools import cache, partial
from typing import cast

from sqlmodel import col

from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.money import LARGEST_AMOUNT, ZERO
from edi_gateway.exchange.documents import prepare
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_timelines
from edi_gateway.market.accounts.timeline import Timeline
from edi_gateway.market.ledger.items import Posting
from edi_gateway.market.ledger.nacha import MODIFIERS, AchCredit, write_ach
from edi_gateway.market.ledger.posting import add_entries
from edi_gateway.market.ledger.tables import AchFile, RemitLine, Remittance
from outbound.delivery import deliver_once
from partners.profile import BankAccount
from partners.transports.folder import FolderOutbox
from transactions import documents

WAITING = col(RemitLine.remittance_id).is_(None)


def remit(gateway: Gateway) -> int:
    """Send each supplier its waiting lines, and say how many 820s that made.

    Cash waits while it adds up to nothing or less. Lines that move no cash never wait.
    """
    with gateway.write() as work:
        groups: defaultdict[tuple[str, bool], list[RemitLine]] = defaultdict(list)
        for line in _ready(work):
            groups[line.partner, line.cash].append(line)
        timelines = load_timelines(work, {line.account for lines in groups.values() for line in lines})
        files_today = work.count(AchFile, AchFile.dated == work.today)
        credits, sent = [], 0
        for (partner, cash), lines in sorted(
            groups.items(), key=lambda group: (group[0][0], not group[0][1])
        ):
            total = sum((line.amount for line in lines), ZERO)
            if not cash:
                _send_820(work, partner, lines, total, timelines, trace=None)
            elif total > 0 and files_today < len(MODIFIERS) and (bank := _bank_account(work, partner, total)):
                trace = f"{work.settings.bank.routing[:8]}{work.numbers.next('ach-trace') % 10**7:07d}"
                reference = _send_820(work, partner, lines, total, timelines, trace=trace)
                credits.append(AchCredit(work.partner(partner).profile.name, bank, total, reference, trace))
                add_entries(
                    work,
                    [Posting(None, partner, work.today, "remitted", "owner", "cash", total, rule=reference)],
                )
            else:
                continue
            sent += 1
        if credits:
            _make_ach_file(work, credits, files_today)
        return sent


def deliver_ach_files(gateway: Gateway) -> int:
    """Put each new file in the home's `bank` folder, once, readable by its owner alone."""
    outbox = FolderOutbox(gateway.home / "bank", gateway.home / "staging" / ".bank", mode=0o600)

    def record(file_id: int, state: str) -> None:
        with gateway.write() as work:
            work.update(AchFile, AchFile.id == file_id, state=state)

    with gateway.database.lock("bank"):
        with gateway.read() as work:
            files = work.all(AchFile, AchFile.state != "delivered")
        for file in files:
            deliver_once(
                outbox,
                file.name,
                gateway.vault.open(file.sealed).encode(),
                file.state,
                partial(record, file.id),
            )
    return len(files)


def _ready(work: Work) -> list[RemitLine]:
    """Cash is held for `remit_days`. What takes it back is held only as long as the payment itself."""
    lines = sorted(work.all(RemitLine, WAITING, order=["remittance_id"]), key=lambda line: line.id)
    held_on = cache(lambda posted: work.calendar.after(posted, work.settings.billing.remit_days) > work.today)
    held = {
        (line.partner, line.payment_id)
        for line in lines
        if line.cash and line.amount > 0 and held_on(line.posted)
    }
    return [line for line in lines if not line.cash or (line.partner, line.payment_id) not in held]


def _bank_account(work: Work, partner: str, total: Decimal) -> BankAccount | None:
    bank = work.partner(partner).bank_account(work.installation.vault)
    if bank and total <= LARGEST_AMOUNT:
        work.clear("remittance-held", [partner], "remitted")
        return bank
    why, fix = "its profile has no bank account", "Add [bank] to its profile. The next run pays it."
    if bank:
        why, fix = "that is more than one ACH entry can carry", "Look for a mistyped payment, and return it."
    work.flag(
        Trouble(
            "remittance-held", partner, f"{total} collected for {partner} waits: {why}", fix, partner=partner
        )
    )
    return None


def _send_820(
    work: Work,
    partner: str,
    lines: list[RemitLine],
    total: Decimal,
    timelines: dict[str, Timeline],
    *,
    trace: str | None,
) -> str:
    document = documents.Remittance(
        reference=work.reference("T"),
        date=work.today,
        total=total,
        cash=trace is not None,
        settles=work.calendar.after(work.today, 1) if trace else None,
        utility=work.utility,
        supplier=work.partner(partner).party,
        lines=tuple(
            documents.RemittanceLine(
                account=line.account,
                kind=cast(documents.RemittanceKind, line.kind),
                amount=line.amount,
                supplier_account=timelines[line.account].supplier_account(partner),
                posted=line.posted,
            )
            for line in lines
        ),
    )
    work.send(prepare(work, partner, document))
    facts = {"partner": partner, "reference": document.reference, "dated": work.today, "total": total}
    remittance_id = work.add(Remittance, cash=document.cash, ach_trace=trace, **facts)
    work.update_all(RemitLine, [{"id": line.id, "remittance_id": remittance_id} for line in lines])
    return document.reference


def _make_ach_file(work: Work, credits: list[AchCredit], files_today: int) -> None:
    settings, number = work.settings, work.numbers.next("ach-file")
    made, settles = work.now.astimezone(MAINE), work.calendar.after(work.today, 1)
    text = write_ach(
        settings.bank, settings.utility.name, credits, made, settles, number=number, of_the_day=files_today
    )
    file_id = work.add(
        AchFile,
        name=f"{work.today:%Y%m%d}-{MODIFIERS[files_today]}.ach",
        dated=work.today,
        total=sum((credit.amount for credit in credits), ZERO),
        sealed=work.installation.vault.seal(text),
        state="ready",
    )
    work.update(
        Remittance,
        col(Remittance.reference).in_([credit.reference for credit in credits]),
        ach_file_id=file_id,
    )
