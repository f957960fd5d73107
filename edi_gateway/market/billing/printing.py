"""The customer's consolidated bill, and the summary bill, as pages to print."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from sqlalchemy import func, select
from sqlmodel import col

from edi_gateway.basics.dates import month_span
from edi_gateway.basics.errors import NotFoundError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.billing.content import BillContent, from_json
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.ledger.tables import Entry, Payment, Receivable

# What the customer would call the entries that change a balance between two bills, and the sign of each.
# 0 takes the sign of the entry.
_RETURNED = "Payment returned by the bank"
_ACTIVITY = {
    "received": ("Payment, thank you", -1),
    "returned": (_RETURNED, 1),
    "refund-recalled": (_RETURNED, -1),  # that much of it stands among the new charges
    "refund": ("Refund", 1),
    "direct-payment": ("Paid directly to your supplier", 0),
    "handed-back": ("Passed to your former supplier to collect", 0),
    "late-charge-cancelled": ("Late charge cancelled", 0),
    "deposit-cancelled": ("Deposit no longer required", 0),
    "deposit-credit": ("Deposit returned", -1),
}


@dataclass(frozen=True)
class _Summarised:
    bill: Bill
    content: BillContent


def bill_page(gateway: Gateway, bill_id: int) -> str:
    with gateway.read() as work:
        bill = work.get(Bill, bill_id)
        if bill is None:
            raise NotFoundError(f"there is no bill {bill_reference(bill_id)}", field="bill")
        profiles = {partner_id: partner.profile for partner_id, partner in work.partners.items()}
        content, activity = from_json(bill.content), _activity(work, bill)
        last = work.first(Bill, Bill.account == bill.account, Bill.id < bill.id, order=[col(Bill.id).desc()])
    explained = content.balance_before - sum((amount for *_, amount in activity), ZERO)
    previous = from_json(last.content).balance if last else explained
    return _render(
        gateway,
        "bill.html",
        bill=bill,
        content=content,
        previous=previous,
        activity=activity,
        adjusted=explained - previous,  # on a rebill, what cancelling took off
        suppliers=profiles,
    )


def summary_page(gateway: Gateway, summary_account: str, month: str) -> str:
    """Exhibit A, Summary Billing. What is due on an account is what its latest bill of the month said."""
    first, after = month_span(month)
    with gateway.read() as work:
        accounts = work.distinct(col(Account.number), Account.summary_account == summary_account)
        if not accounts:
            raise NotFoundError(
                f"no account has the summary_account {summary_account}", field="summary_account"
            )
        within = (Bill.dated >= first, Bill.dated < after, col(Bill.cancelled).is_(None))
        bills = sorted(
            work.among(Bill, col(Bill.account), accounts, *within), key=lambda bill: (bill.account, bill.id)
        )
    listed = [_Summarised(bill, from_json(bill.content)) for bill in bills]
    latest = {each.bill.account: each for each in listed}
    return _render(
        gateway,
        "summary.html",
        summary_account=summary_account,
        month=first,
        bills=listed,
        latest=list(latest.values()),
        unbilled=sorted(set(accounts) - latest.keys()),
    )


def _render(gateway: Gateway, template: str, **values: object) -> str:
    return (
        _pages()
        .get_template(template)
        .render(utility=gateway.settings.utility.name, payee=gateway.settings.printed_bill, **values)
    )


def _activity(work: Work, bill: Bill) -> list[tuple[date, str, Decimal]]:
    """What was posted after the bill before this one, and up to this one."""
    first_entry = (
        select(col(Receivable.bill_id), func.min(col(Entry.id)))
        .join(Entry, col(Entry.receivable_id) == Receivable.id)
        .where(
            col(Entry.account) == bill.account,
            col(Entry.kind) == "charge",
            col(Receivable.bill_id) <= bill.id,
        )
    )
    marks = dict(work.rows(first_entry.group_by(col(Receivable.bill_id))))
    until = [Entry.id < marks.pop(bill.id)] if bill.id in marks else [Entry.posted <= bill.dated]
    paid = {payment.id: payment.dated for payment in work.all(Payment, Payment.account == bill.account)}
    totals: dict[tuple[date, str, str | None], Decimal] = {}
    for entry in work.all(
        Entry, Entry.account == bill.account, Entry.id > max(marks.values(), default=0), *until
    ):
        if entry.kind in _ACTIVITY and entry.rule not in ("rebill", "left-standing"):
            words, sign = _ACTIVITY[entry.kind]
            sign = sign or (1 if entry.debit == "receivable" else -1)
            day = paid[entry.payment_id or ""] if entry.kind == "received" else entry.posted
            key = (day, words, entry.payment_id)
            totals[key] = totals.get(key, ZERO) + sign * entry.amount
    return [(day, words, amount) for (day, words, _), amount in totals.items() if amount]


def _price(rate: Decimal) -> str:
    """With every place it has, and never fewer than two."""
    digits = f"{abs(rate):,.2f}" if rate == round(rate, 2) else f"{abs(rate).normalize():,f}"
    return f"{'-' if rate < 0 else ''}${digits}"


@cache
def _pages() -> Environment:
    pages = Environment(
        loader=PackageLoader("edi_gateway.market.billing"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["money"] = lambda amount: f"{'-' if amount < 0 else ''}${abs(amount):,.2f}"
    pages.filters["number"] = lambda number: f"{number.normalize():,f}"
    pages.filters["price"] = _price
    pages.filters["day"] = lambda day: f"{day:%b} {day.day}, {day.year}"
    pages.filters["reference"] = bill_reference
    return pages
