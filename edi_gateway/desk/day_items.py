"""The items behind each figure of a day's proof."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import select

from edi_gateway.audit.day import invoices, money
from edi_gateway.audit.day.proof import LABELS, require_begun
from edi_gateway.audit.day.reads import accounts_of
from edi_gateway.audit.tables import DayReads
from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import ZERO
from edi_gateway.desk.links import Link, link_to
from edi_gateway.desk.words import sentence
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.billing.watching import scheduled_of
from edi_gateway.market.ledger.payments import name_of
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.tables import Entry, Payment
from edi_gateway.store.transaction import table_of
from outbound.tables import OutboundDocument
from stored import col


@dataclass(frozen=True)
class DayItem:
    account: str | None
    item: Link | None
    detail: str
    amount: Decimal | None


def day_items(gateway: Gateway, day: date, figure: str, owner: str | None = None) -> list[DayItem]:
    if figure not in LABELS:
        raise InputError(f"there is no figure {figure!r}; choose from {', '.join(LABELS)}", field="figure")
    with gateway.read() as work:
        require_begun(work, day)
        if figure.startswith("reads-"):
            return list(_reads(work, day, figure))
        if figure in ("bills", "extras", "canceled", "extras-canceled"):
            return list(_bills(work, day, figure))
        if figure in invoices.LABELS:
            return list(_of_invoices(work, day, figure))
        if figure in ("820s", "ach"):
            return list(_paid(work, day, figure))
        if figure == "providers-earned":
            return [
                DayItem(
                    None, link_to("partner", each.partner), f"{each.code}, billed {each.billed}", each.amount
                )
                for each in money.credits_on(work, day)
            ]
        if figure in ("waiting", "waiting-before"):
            return list(_waiting(work, day if figure == "waiting" else day - DAY))
        return [*_entries(work, day, figure, owner), *_holds(work, day, figure)]


def _reads(work: Work, day: date, figure: str) -> Iterator[DayItem]:
    listed = accounts_of(work.first(DayReads, DayReads.day == day, DayReads.figure == figure))
    for subject, accounts in listed.items():
        detail = "{} cycle {}, due {}".format(*scheduled_of(subject)) if subject else ""
        yield from (DayItem(account, None, detail, None) for account in accounts)


def _bills(work: Work, day: date, figure: str) -> Iterator[DayItem]:
    bill = table_of(Bill).c
    amount = bill.extras if figure.startswith("extras") else bill.total
    dated = bill.cancelled if figure.endswith("canceled") else bill.dated
    query = select(bill.id, bill.account, bill.start, bill.end, amount).where(
        dated == day, amount.is_not(None)
    )
    for number, account, start, end, dollars in sorted(work.rows(query)):
        yield DayItem(account, link_to("bill", bill_reference(number)), f"{start} to {end}", dollars)


def _paid(work: Work, day: date, figure: str) -> Iterator[DayItem]:
    told, in_files = money.paid_on(work, day)
    if figure == "ach":
        yield from (DayItem(None, link_to("ach-file", p.file), p.reference, p.amount) for p in in_files)
        return
    document = table_of(OutboundDocument).c
    query = select(document.reference, document.id, document.partner).where(document.copy_of.is_(None))
    found = {
        row.reference: row for row in work.matching(query, document.reference, [p.reference for p in told])
    }
    for paid in told:
        row = found.get(paid.reference)
        link = link_to("outbound-document", row.id, paid.reference) if row else None
        yield DayItem(None, link, row.partner if row else paid.reference, paid.amount)


def _of_invoices(work: Work, day: date, figure: str) -> Iterator[DayItem]:
    for item in invoices.items_on(work, day):
        if item.figure == figure:
            link = link_to("invoice", item.invoice) if item.invoice else None
            yield DayItem(item.account, link, item.detail, item.amount)


def _waiting(work: Work, day: date) -> Iterator[DayItem]:
    for (figure, partner), amount in sorted(money.balances_after(work, day).items()):
        if figure == "waiting" and amount:
            yield DayItem(
                None, link_to("partner", partner), "Owed back" if amount < 0 else "Not paid yet", amount
            )


def _entries(work: Work, day: date, figure: str, owner: str | None) -> Iterator[DayItem]:
    entry = table_of(Entry).c
    keys, of_day = (entry.owner, entry.kind, entry.debit, entry.credit), (entry.posted == day, money.COUNTED)
    signs = {
        tuple(key): sign
        for key in work.rows(select(*keys).where(*of_day).distinct())
        for (name, whose), sign in money.figures_of(*key)
        if name == figure and owner in (None, whose)
    }
    amount = money.payment_amount() if figure in money.OF_PAYMENTS else entry.amount
    query = select(*keys, entry.id, entry.account, entry.payment_id, amount.label("dollars"))
    rows = work.rows(query.where(*of_day, entry.kind.in_({kind for _, kind, _, _ in signs})))
    rows = sorted((row for row in rows if row[:4] in signs), key=lambda row: row.id)
    payments = work.among(Payment, col(Payment.id), {row.payment_id for row in rows})
    links = {each.id: link_to("payment", name_of(each)) for each in payments if each.source == "feed"}
    for row in rows:
        link = links.get(row.payment_id) or (None if row.account else link_to("partner", row.owner))
        detail = f"{sentence(row.kind)}, {row.owner}"
        yield DayItem(row.account, link, detail, signs[row[:4]] * (row.dollars or ZERO))


def _holds(work: Work, day: date, figure: str) -> Iterator[DayItem]:
    for hold, payment in money.holds_on(work, day):
        began = hold.began == day
        if payment and figure in ("held", "payments" if began else "holds-ended"):
            detail, amount = ("Held", hold.amount) if began else (f"Held since {hold.began}", -hold.amount)
            yield DayItem(None, link_to("payment", name_of(payment)), detail, amount)
