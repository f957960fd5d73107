"""Why an 820 is short: from what a supplier's customers were billed to what one 820 paid it.

The supplier itself may see all of it. An 820 covers the days on which its payments were posted, and those
since the 820 before.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import case, func, or_, select

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.errors import NotFoundError
from edi_gateway.basics.money import ZERO
from edi_gateway.desk.words import REMITTANCE_LINES, capital, day_name, sentence
from edi_gateway.home.exceptions import OPEN, is_restore_open
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.tables import ExceptionItem
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Account, SupplyEvent
from edi_gateway.market.billing.statements import COLLECTED
from edi_gateway.market.journal.keeping import balances_before, totals
from edi_gateway.market.journal.tables import JournalEntry
from edi_gateway.market.ledger.holds import HELD_PAYMENT
from edi_gateway.market.ledger.paying import UNPAID
from edi_gateway.market.ledger.posting import OWED
from edi_gateway.market.ledger.provider_books import IS_820, OF_CUSTOMERS
from edi_gateway.market.ledger.references import payment_named
from edi_gateway.market.ledger.tables import AchEntry, AchFile, Entry, Receivable, RemitLine, Remittance
from edi_gateway.store.transaction import table_of
from partners.profile import STANDARD_OFFER, UTILITY
from stored import col

MOST_LISTED = 200

_BILLED = ("charge", "cancel", "late-charge", "opening")
_WHY_UNPAID = {
    "due": "it goes with the next run that can pay the bank account",
    "rejected": "the bank rejected its ACH file, which the utility must send again",
    "unconfirmed": "the utility is confirming with its bank whether it was paid",
}


@dataclass(frozen=True)
class LineTotal:
    kind: str
    description: str
    cash: bool
    lines: int
    amount: Decimal


@dataclass(frozen=True)
class NettedLine:
    account: str
    description: str
    posted: date
    amount: Decimal


@dataclass(frozen=True)
class ShortPayment:
    account: str
    left_owing: Decimal  # to the supplier, just after the payment
    to_utility_first: Decimal  # how much of that the payment would have covered, had the supplier come first


@dataclass(frozen=True)
class Waiting:
    why: str
    amount: Decimal | None


@dataclass(frozen=True)
class Explained:
    """owed_before + billed - credited - unpaid = collected; collected - in_other_820s = total."""

    partner: str
    reference: str | None  # None: the lines that no 820 has taken yet
    dated: date
    first: date
    last: date
    owed_before: Decimal
    billed: Decimal  # with tax, late charges and opening balances, less cancels
    credited: Decimal  # with no cash: direct payments, adjustments and write-offs
    unpaid: Decimal  # at the end of `last`
    collected: Decimal  # less returned payments and cancels
    in_other_820s: Decimal  # or waiting for one; negative if this one has cash from earlier days
    total: Decimal  # of its cash lines
    lines: list[LineTotal]
    netted: list[NettedLine]  # the largest, up to MOST_LISTED
    to_utility_first: Decimal  # part of `unpaid`, unless it was paid later in these days
    short_payers: int
    short_payments: list[ShortPayment]  # the largest, up to MOST_LISTED
    waiting: list[Waiting]  # now, whichever 820 this is


def explain_820(gateway: Gateway, partner: str, reference: str | None = None) -> Explained:
    """`reference` is the 820's TRN02. Without it, this explains the 820 that is being gathered."""
    with gateway.read() as work:
        work.partner(partner)
        sent = work.first(Remittance, Remittance.reference == reference, IS_820) if reference else None
        if reference and (sent is None or sent.partner != partner):
            raise NotFoundError(f"{partner} has no 820 {reference}", field="reference")
        line: Any = RemitLine
        its_own = (line.remittance_id == (sent.id if sent else None), line.partner == partner, OF_CUSTOMERS)
        first, last = _days_covered(work, partner, sent, its_own)
        lines = _line_totals(work, its_own)
        total = sum((each.amount for each in lines if each.cash), ZERO)
        owed_before = balances_before(work, first)[partner, "receivable"]
        billed = collected = credited = ZERO
        for heading, amount in totals(work, first, last + DAY, JournalEntry.owner == partner).items():
            added = heading.sign_in("receivable") * amount
            if heading.kind in _BILLED:
                billed += added
            elif heading.kind in COLLECTED:
                collected -= added
            else:
                credited -= added
        netted = select(line.account, line.kind, line.posted, line.amount).where(
            *its_own, line.cash, line.amount < 0
        )
        short = _short_payments(work, partner, first, last)
        return Explained(
            partner=partner,
            reference=reference or None,
            dated=sent.dated if sent else work.today,
            first=first,
            last=last,
            owed_before=owed_before,
            billed=billed,
            credited=credited,
            unpaid=owed_before + billed - credited - collected,
            collected=collected,
            in_other_820s=collected - total,
            total=total,
            lines=lines,
            netted=[
                NettedLine(account, _description(kind), posted, amount)
                for account, kind, posted, amount in work.rows(
                    netted.order_by(line.amount, line.id).limit(MOST_LISTED)
                )
            ],
            to_utility_first=sum((each.to_utility_first for each in short), ZERO),
            short_payers=len(short),
            short_payments=short[:MOST_LISTED],
            waiting=waiting_for(work, partner),
        )


def waiting_for(work: Work, partner: str) -> list[Waiting]:
    """What has not reached the supplier's bank yet, and why."""
    return [*_cash_waiting(work, partner), *_cash_not_paid(work, partner), *_payments_held(work, partner)]


def _description(kind: str) -> str:
    return REMITTANCE_LINES.get(kind) or sentence(kind)


def _days_covered(work: Work, partner: str, sent: Remittance | None, its_own: Any) -> tuple[date, date]:
    posted, remittance = col(RemitLine.posted), col(Remittance.id)
    earliest, latest = work.rows(select(func.min(posted), func.max(posted)).where(*its_own))[0]
    last = (latest or sent.dated) if sent else work.today
    before = select(func.max(remittance)).where(
        col(Remittance.partner) == partner,
        IS_820,
        or_(col(Remittance.cash), col(Remittance.owed_back).is_not(None)),
        *([remittance < sent.id] if sent else []),
    )
    covered = select(func.max(posted)).where(col(RemitLine.remittance_id) == before.scalar_subquery())
    if through := work.rows(covered)[0][0]:
        return min(through + DAY, earliest or last, last), last
    began = select(func.min(col(JournalEntry.posted))).where(col(JournalEntry.owner) == partner)
    return min(work.rows(began)[0][0] or last, last), last


def _line_totals(work: Work, its_own: Any) -> list[LineTotal]:
    line: Any = RemitLine
    query = select(line.kind, line.cash, func.count(), func.sum(line.amount)).where(*its_own)
    found = work.rows(query.group_by(line.kind, line.cash))
    listed = [LineTotal(kind, _description(kind), *figures) for kind, *figures in found]
    return sorted(listed, key=lambda each: (not each.cash, each.kind != "payment", each.kind))


def _short_payments(work: Work, partner: str, first: date, last: date) -> list[ShortPayment]:
    """The accounts whose payments in these days paid the utility and left the supplier unpaid. Largest first.

    What was owed just after a payment is what is owed now, less what has been posted since.
    """
    entry, debt = table_of(Entry).c, table_of(Receivable).c
    days = (entry.posted >= first, entry.posted <= last)
    ends = [
        work.rows(select(entry.id).where(*days).order_by(*order).limit(1))
        for order in ((entry.posted, entry.id), (entry.posted.desc(), entry.id.desc()))
    ]
    if not ends[0]:
        return []
    served = select(col(SupplyEvent.account)).where(col(SupplyEvent.supplier) == partner)
    paid_off = case((entry.credit == "receivable", entry.amount), else_=-entry.amount)
    to_utility = func.sum(case((entry.owner.in_((UTILITY, STANDARD_OFFER)), paid_off)))
    paid = (
        select(entry.account, to_utility.label("to_utility"), func.max(entry.id).label("last_entry"))
        .where(entry.account.in_(served), entry.id.between(ends[0][0].id, ends[1][0].id))
        .where(entry.kind == "payment", entry.rule != "rebill")
        .group_by(entry.account)
        .subquery()
        .c
    )
    owed_now = select(func.sum(debt.balance)).where(OWED, debt.account == paid.account, debt.owner == partner)
    paid_since = select(func.sum(paid_off)).where(
        entry.account == paid.account,
        entry.id > paid.last_entry,
        entry.owner == partner,
        or_(entry.debit == "receivable", entry.credit == "receivable"),
    )
    query = select(paid.account, paid.to_utility, owed_now.scalar_subquery(), paid_since.scalar_subquery())
    short = {
        account: ShortPayment(account, owed, min(owed, to_utility))
        for account, to_utility, now, since in work.rows(query.where(paid.to_utility > 0))
        if (owed := (now or ZERO) + (since or ZERO)) > 0
    }
    for account in _with_a_new_customer(work, partner, list(short)):
        del short[account]
    return sorted(short.values(), key=lambda each: (-each.to_utility_first, each.account))


def _with_a_new_customer(work: Work, partner: str, accounts: list[str]) -> set[str]:
    """Those whose present customer the supplier has never billed. That customer's payments are not its business."""
    taken_over = work.among(Account, col(Account.number), accounts, col(Account.newcomers).is_not(None))
    since = {each.number: date.fromisoformat((each.newcomers or "").split()[-1]) for each in taken_over}
    debts = work.among(Receivable, col(Receivable.account), since, Receivable.owner == partner)
    return since.keys() - {d.account for d in debts if (d.customer_day or d.dated) >= since[d.account]}


def _cash_waiting(work: Work, partner: str) -> Iterator[Waiting]:
    line: Any = RemitLine
    query = (
        select(line.posted, func.sum(line.amount))
        .where(OF_CUSTOMERS)
        .group_by(line.posted)
        .order_by(line.posted)
    )
    by_day = dict(work.rows(query.where(line.remittance_id.is_(None), line.partner == partner, line.cash)))
    if not by_day:
        return
    total, days = sum(by_day.values(), ZERO), work.settings.billing.remit_days
    if total <= 0:
        wait = work.settings.bank.owed_back_days
        why = (
            f"Returns and cancels exceed the payments. They wait up to {wait} business days for new payments."
        )
        yield Waiting(why, total)
    elif obstacle := _obstacle(work, partner):
        yield Waiting(obstacle, total)
    else:
        for posted, amount in by_day.items():
            due = work.calendar.after(posted, days)
            when = f"on {day_name(due)}" if due > work.today and amount > 0 else "with the next run"
            yield Waiting(f"Posted on {day_name(posted)}, and to be remitted {when}.", amount)


def _obstacle(work: Work, partner: str) -> str | None:
    if is_restore_open(work):
        return "The utility is checking its books after a restore, and pays nothing until it has finished."
    if not work.partner(partner).record.bank_sealed:
        return "The supplier's profile has no bank account."
    entries = (AchEntry, AchEntry.partner == partner)
    if work.count(*entries, col(AchEntry.stops_account)):
        return "The bank returned an ACH entry. Nothing is paid until the bank account is corrected."
    last = work.first(*entries, order=[col(AchEntry.id).desc()])
    if work.settings.bank.prenotes and (last is None or not last.amount):
        return "The bank account is being tested with a prenote, which takes three banking days."
    if work.count(
        ExceptionItem, OPEN, ExceptionItem.kind == "remittance-held", ExceptionItem.subject == partner
    ):
        return "The utility has an exception open on this remittance."
    return None


def _cash_not_paid(work: Work, partner: str) -> Iterator[Waiting]:
    for each in work.all(Remittance, UNPAID, Remittance.partner == partner):
        why = _WHY_UNPAID[each.unpaid or ""]
        yield Waiting(f"The cash of {payment_named(each.reference)} has not been paid: {why}.", each.total)
    kept = work.distinct(col(AchFile.id), AchFile.state == "held", col(AchFile.rejected).is_(None))
    for entry in work.among(AchEntry, col(AchEntry.file_id), kept, AchEntry.partner == partner):
        if entry.amount:
            yield Waiting(
                f"{capital(payment_named(entry.reference))} waits for a second person at the utility to release it.",
                entry.amount,
            )


def _payments_held(work: Work, partner: str) -> Iterator[Waiting]:
    """Their amounts are not the supplier's business, and its share is not known until they are posted."""
    held = work.distinct(col(ExceptionItem.account), OPEN, ExceptionItem.kind == HELD_PAYMENT)
    owing = {
        debt.account
        for debt in work.among(Receivable, col(Receivable.account), held, OWED, Receivable.owner == partner)
    }
    for account in sorted(owing - _with_a_new_customer(work, partner, list(owing))):
        yield Waiting(
            f"A payment on account {account} is far more than is owed, and is held for review.", None
        )
