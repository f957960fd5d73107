"""The money of one day, from records that are dated and never change: entries, bills, holds and ACH files.

Credit, suspense and cash that waits for suppliers are balances, which change in place. Each run stores them as
they stand, and for speed the sums of the day's entries. A day is then what its last run stored, and whatever the
ledger posted after that run.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import func, or_, select, text

from edi_gateway.audit.books import total
from edi_gateway.audit.day import invoices
from edi_gateway.audit.tables import DayTotal
from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.billing.standard_offer.tables import ProviderCredit
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.journal import keeping as journal
from edi_gateway.market.ledger.items import is_supplier
from edi_gateway.market.ledger.nacha import credits_in
from edi_gateway.market.ledger.paying import CAME_BACK, PAID, REPAID, UNPAID, open_file
from edi_gateway.market.ledger.posting import IN_CASH, IN_CREDIT
from edi_gateway.market.ledger.provider_books import EARNED, WITHHELD
from edi_gateway.market.ledger.recovered_lines import UNMATCHED, WAITING
from edi_gateway.market.ledger.tables import (
    AchEntry,
    AchFile,
    Entry,
    Payment,
    PaymentHold,
    RecoveredLine,
    RemitLine,
    Remittance,
)
from edi_gateway.store.transaction import Condition, table_of
from partners.vault import VaultError
from stored import col

Key = tuple[str, str]  # a figure, and its owner or a blank
Balances = dict[Key, Decimal]

BALANCES = ("credit", "suspense", "waiting")
OF_PAYMENTS = ("payments", "returned", "voided")  # these take their amounts from the payments, not the ledger
# A late charge that outlives its canceled bill is taken off and put back, and is no part of any figure.
COUNTED = func.coalesce(col(Entry.rule), "") != "left-standing"

_CREDIT = {"unapplied", "reserved"}
_CUSTOMER_CASH = {
    "received": "payments",
    "suspense": "payments",
    "returned": "returned",
    "return-voided": "returned",
    "voided": "voided",
    "moved": "voided",
}
_SUPPLIER_CASH = {PAID: "remitted", CAME_BACK: "ach-returned", REPAID: "repaid"}


class Totals:
    """Counts and amounts, by figure and owner."""

    def __init__(self) -> None:
        self.counts: Counter[Key] = Counter()
        self.amounts: defaultdict[Key, Decimal] = defaultdict(lambda: ZERO)

    def add(self, figure: str, count: int, amount: Decimal, owner: str = "") -> None:
        self.counts[figure, owner] += count
        self.amounts[figure, owner] += amount

    def take_away(self, other: "Totals") -> None:
        for (figure, owner), amount in other.amounts.items():
            self.add(figure, -other.counts[figure, owner], -amount, owner)


class Paid(NamedTuple):
    """Cash for a supplier, as an 820 or an ACH file has it."""

    reference: str
    amount: Decimal
    file: str | None = None


def figures_of(owner: str, kind: str, debit: str, credit: str) -> Iterator[tuple[Key, int]]:
    """The figures that an entry is part of, each with its sign."""
    books = {debit, credit}
    to_credit = (credit in _CREDIT) - (debit in _CREDIT)
    cash_in = (debit == "cash") - (credit == "cash")
    if to_credit:
        yield ("credit", ""), to_credit
    if "suspense" in books:
        yield ("suspense", ""), 1 if credit == "suspense" else -1
    if kind in ("charge", "cancel"):
        yield (("charged", owner) if kind == "charge" else ("charges-canceled", "")), 1
    elif kind in _SUPPLIER_CASH:
        yield (_SUPPLIER_CASH[kind], ""), -cash_in if kind == PAID else cash_in
        yield ("waiting", owner), cash_in
    elif kind in (EARNED, WITHHELD):
        to_provider = 1 if credit == "owner" else -1
        yield ("providers-owed", ""), to_provider
        yield ("waiting", owner), to_provider
        if kind == WITHHELD:
            yield ("retained", ""), -to_provider
    elif cash_in and kind in _CUSTOMER_CASH:
        yield (_CUSTOMER_CASH[kind], ""), cash_in
    elif kind == "refund":
        yield ("refunded", ""), 1
    elif to_credit and (kind == "adjustment-credit" or books & {"owner", "deposits"}):
        yield ("granted", ""), to_credit
    elif to_credit and "receivable" in books:
        yield ("allocated", owner), -to_credit
    if to_credit and "receivable" in books and is_supplier(owner):
        yield ("owed", ""), -to_credit
        yield ("waiting", owner), -to_credit


def payment_amount() -> Any:
    """What an entry's payment says."""
    return select(col(Payment.amount)).where(col(Payment.id) == Entry.payment_id).scalar_subquery()


def totals_on(work: Work, day: date) -> Totals:
    totals, bill = _entered_on(work, day), table_of(Bill).c
    sums = select(func.count(), total(bill.total), func.count(bill.extras), total(bill.extras))
    for bills, extras, dated in (
        ("bills", "extras", bill.dated),
        ("canceled", "extras-canceled", bill.cancelled),
    ):
        ((count, amount, with_extras, extra),) = work.rows(sums.where(dated == day))
        totals.add(bills, count, amount)
        totals.add(extras, with_extras, extra)
    of_customers = (IN_CASH, Entry.posted == day, col(Entry.kind).in_(_CUSTOMER_CASH))
    for (figure, _), count, amount in _sums(work, payment_amount(), *of_customers):
        if figure in OF_PAYMENTS:
            totals.add(figure, count, amount)
    for item in invoices.items_on(work, day):
        totals.add(item.figure, 1, item.amount)
    for hold, payment in holds_on(work, day):
        sign, received = 1 if hold.began == day else -1, payment.amount if payment else ZERO
        totals.add("payments" if sign > 0 else "holds-ended", 1, sign * received)
        totals.add("held", 1, sign * hold.amount)
    for credit in credits_on(work, day):
        totals.add("providers-earned", 1, credit.amount)
    for figure, found in zip(("820s", "ach"), paid_on(work, day), strict=True):
        totals.add(figure, len(found), sum((each.amount for each in found), ZERO))
    return totals


def credits_on(work: Work, day: date) -> list[ProviderCredit]:
    return work.all(ProviderCredit, ProviderCredit.posted == day, order=["posted", "id"])


def holds_on(work: Work, day: date) -> list[tuple[PaymentHold, Payment | None]]:
    """Those that began or ended on the day, but not both."""
    either = work.all(PaymentHold, or_(col(PaymentHold.began) == day, col(PaymentHold.ended) == day))
    holds = [hold for hold in either if hold.began != hold.ended]
    payments = {p.id: p for p in work.among(Payment, col(Payment.id), [hold.payment_id for hold in holds])}
    return [(hold, payments.get(hold.payment_id)) for hold in holds]


def paid_on(work: Work, day: date) -> tuple[list[Paid], list[Paid]]:
    """The 820s that the ledger paid on a day, and the credits in the day's ACH files themselves.

    Cash can also be recorded as paid by an earlier file: after a restore, or when a return is taken back.
    """
    named = [entry.rule for entry in work.all(Entry, IN_CASH, Entry.posted == day, Entry.kind == PAID)]
    files = work.all(AchFile, AchFile.dated == day)
    references = Counter[str](filter(None, named))
    if None in named:  # the first release named neither the 820 in an entry nor the maker of a file
        of_day = work.distinct(col(Remittance.reference), Remittance.dated == day, Remittance.cash)
        references |= Counter(of_day)
    else:
        files = [file for file in files if file.made_by]
    said = {
        each.reference: each.total for each in work.among(Remittance, col(Remittance.reference), references)
    }
    in_files = [paid for file in files for paid in _credits(work, file)]
    for reference in (references - Counter(paid.reference for paid in in_files)).elements():
        entry = work.first(AchEntry, AchEntry.reference == reference)
        if entry and (file := work.get(AchFile, entry.file_id)):
            in_files += [paid for paid in _credits(work, file) if paid.reference == reference]
    return [Paid(each, said[each]) for each in references.elements() if each in said], in_files


def _credits(work: Work, file: AchFile) -> list[Paid]:
    try:
        credits = credits_in(open_file(work, file))
    except (VaultError, InputError):  # the day then does not prove, and `check` says why
        return []
    return [Paid(credit.reference, credit.amount, file.name) for credit in credits if credit.amount]


def _entered_on(work: Work, day: date) -> Totals:
    """Of the balances, only the counts mean anything."""
    stored = work.all(DayTotal, DayTotal.day == day)
    stored = (
        stored if any(each.count for each in stored) else []
    )  # the first day that is stored has only balances
    totals = _ledger(work, Entry.posted == day, Entry.id > (stored[0].last_entry if stored else 0))
    for each in stored:
        totals.add(each.figure, each.count, each.amount, each.owner)
    return totals


def _ledger(work: Work, *where: Condition) -> Totals:
    totals = Totals()
    for (figure, owner), count, amount in _sums(work, col(Entry.amount), *where):
        if figure not in OF_PAYMENTS:
            totals.add(figure, count, amount, owner)
    return totals


def _sums(work: Work, amounts: Any, *where: Any) -> Iterator[tuple[Key, int, Decimal]]:
    entry = table_of(Entry).c
    keys = (entry.owner, entry.kind, entry.debit, entry.credit)
    query = select(*keys, func.count(), total(amounts)).where(COUNTED, *where).group_by(*keys)
    for *key, count, amount in work.rows(query):
        yield from ((figure, count, sign * amount) for figure, sign in figures_of(*key))


def balances_after(work: Work, day: date) -> Balances:
    """At the end of a day, or just now if it is not over."""
    if day >= work.today and not _is_posted_after(work, day):
        return balances_now(work)
    usable = col(DayTotal.day) <= min(day, _stored_right_through(work))
    stored_on = select(func.max(col(DayTotal.day))).where(usable).scalar_subquery()
    stored = work.all(DayTotal, col(DayTotal.day) == stored_on)
    since = (Entry.posted >= stored[0].day, Entry.id > stored[0].last_entry) if stored else ()
    later = _ledger(work, *since, Entry.posted <= day)
    for each in stored:
        later.add(each.figure, 0, each.amount, each.owner)
    return {key: amount for key, amount in later.amounts.items() if key[0] in BALANCES}


def balances_now(work: Work) -> Balances:
    """None of them is read from the ledger."""
    payment, line, sent, told = (table_of(t).c for t in (Payment, RemitLine, Remittance, RecoveredLine))
    in_suspense = (text("status IN ('waiting', 'suspense')"), payment.status == "suspense")
    found = Totals()
    found.add(
        "credit", 0, work.rows(select(total(payment.unapplied + payment.reserved)).where(IN_CREDIT))[0][0]
    )
    found.add("suspense", 0, work.rows(select(total(payment.amount)).where(*in_suspense))[0][0])
    owed_back = sent.owed_back - func.coalesce(sent.repaid, 0)
    for sign, partner, amount, where in (
        (1, line.partner, line.amount, (WAITING, line.cash)),
        (1, sent.partner, sent.total, (UNPAID, sent.cash)),
        (-1, sent.partner, owed_back, (text("owed_back > 0"),)),
        (-1, sent.partner, told.unmatched, (UNMATCHED, told.cash, told.remittance_id == sent.id)),
    ):
        for owner, cash in work.rows(select(partner, total(amount)).where(*where).group_by(partner)):
            found.add("waiting", 0, sign * cash, owner)
    return dict(found.amounts)


def store_totals(work: Work) -> None:
    """The first time, yesterday's balances are worked out from the journal, so that nothing reads the whole ledger."""
    work.delete(DayTotal, DayTotal.day > min(work.today - DAY, _stored_right_through(work)))
    if _is_posted_after(work, work.today):  # the clock has been set back
        return
    days = {work.today: (_ledger(work, Entry.posted == work.today), balances_now(work))}
    if work.first(DayTotal) is None:
        yesterday = work.today - DAY
        whole = Totals()
        for of, amount in journal.totals(work, date.min, work.today).items():
            for (figure, owner), sign in figures_of(of.owner, of.kind, of.debit, of.credit):
                whole.add(figure, 0, sign * amount, owner)
        balances = {key: amount for key, amount in whole.amounts.items() if key[0] in BALANCES}
        days[yesterday] = Totals(), {("credit", ""): ZERO} | balances
    for day, (totals, balances) in days.items():
        by_then = () if day == work.today else (col(Entry.posted) <= day,)
        last = work.rows(select(func.max(col(Entry.id))).where(*by_then))[0][0] or 0
        amounts = {key: n for key, n in totals.amounts.items() if key[0] not in BALANCES} | balances
        rows = [
            {"figure": key[0], "owner": key[1], "count": totals.counts[key], "amount": amount}
            for key, amount in amounts.items()
        ]
        work.add_all(DayTotal, [row | {"day": day, "last_entry": last} for row in rows])


def _stored_right_through(work: Work) -> date:
    """An entry made with the clock set back is missing from the balances stored for later days."""
    latest = work.first(DayTotal, order=[col(DayTotal.day).desc()])
    if latest is None:
        return date.max
    # With the count, the database goes by the ids, and not through every day's entries in order.
    since = select(func.min(col(Entry.posted)), func.count()).where(col(Entry.id) > latest.last_entry)
    return work.rows(since)[0][0] or date.max


def _is_posted_after(work: Work, day: date) -> bool:
    return bool((work.rows(select(func.max(col(Entry.posted))))[0][0] or day) > day)
