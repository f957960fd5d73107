"""The customer's consolidated bill, and the summary bill, as pages to print."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.dates import month_span
from edi_gateway.basics.errors import NotFoundError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.settings import Settings
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customers
from edi_gateway.market.accounts.facts import Facts
from edi_gateway.market.accounts.summary_members import is_member, members_of
from edi_gateway.market.billing.aging import was_sent_to
from edi_gateway.market.billing.content import BillContent, from_json
from edi_gateway.market.billing.messages import messages_for, notices_on
from edi_gateway.market.billing.tables import Bill, BillMessage
from edi_gateway.market.ledger.account_ledger import Ledger
from edi_gateway.market.ledger.charge_book import CANCELS
from edi_gateway.market.ledger.items import Posting, is_supplier
from edi_gateway.market.ledger.posting import load_ledgers
from edi_gateway.market.ledger.references import bill_reference
from stored import col

# What the customer would call the entries that change a balance between two bills.
_RETURNED = "Payment returned by the bank"
_ACTIVITY = {
    "received": "Payment, thank you",
    "returned": _RETURNED,
    "refund-recalled": _RETURNED,
    "return-voided": "Payment wrongly shown as returned",
    "voided": "Payment entered in error",
    "moved": "Payment moved to another account",
    "refund": "Refund",
    "direct-payment": "Paid directly to your supplier",
    "handed-back": "Passed to your former supplier to collect",
    "late-charge-cancelled": "Late charge canceled",
    "fee-cancelled": "Fee waived",
    "adjustment": "Balance adjusted",
    "deposit-cancelled": "Deposit no longer required",
    "deposit-credit": "Deposit returned",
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
        return next(_bill_pages(work, [bill]))


def sheets_of(work: Work, bills: Sequence[Bill]) -> Iterator[str]:
    """What stands in the body of each one's page."""
    return (page.partition("<body>")[2].rpartition("</body>")[0] for page in _bill_pages(work, bills))


def batch_page(sheets: Iterable[tuple[int, str]], cursor: int) -> Iterator[str]:
    """One document, in pieces, in which each bill starts a new page. Each sheet comes with its own cursor."""
    return _pages().get_template("batch.html").generate(sheets=sheets, cursor=cursor)


def _bill_pages(work: Work, bills: Sequence[Bill]) -> Iterator[str]:
    accounts = {bill.account for bill in bills}
    customers, ledgers = load_customers(work, accounts), load_ledgers(work, accounts, whole=accounts)
    every = work.grouped(Bill, col(Bill.account), accounts)
    messages = messages_for(work, bills)
    for bill in bills:
        account = bill.account
        yield _bill_page(work, bill, customers[account].facts, every[account], ledgers[account], messages)


def _bill_page(
    work: Work,
    bill: Bill,
    facts: Facts,
    bills: Sequence[Bill],
    ledger: Ledger,
    messages: Sequence[BillMessage],
) -> str:
    theirs = {each.id: each for each in bills if each.id < bill.id and was_sent_to(facts, each, bill.start)}
    content, activity = from_json(bill.content), _activity(ledger, bill, theirs)
    last = theirs[max(theirs)] if theirs else None
    explained = content.balance_before - sum((amount for *_, amount in activity), ZERO)
    previous = from_json(last.content).balance if last else explained
    return _render(
        work.settings,
        "bill.html",
        bill=bill,
        content=content,
        notices=notices_on(work, bill, content, facts.states[0].account.district, messages),
        previous=previous,
        replaced=any(b.id > bill.id and b.start < bill.end and bill.start < b.end for b in bills),
        replaces=bill.replaces if bill.replaces in theirs else None,
        after_a_cancel=any(
            b.cancelled and last and last.dated <= b.cancelled <= bill.dated for b in theirs.values()
        ),
        activity=activity,
        adjusted=explained - previous,  # on a rebill, what cancelling took off
        suppliers={partner_id: partner.profile for partner_id, partner in work.partners.items()},
    )


def summary_page(gateway: Gateway, summary_account: str, month: str) -> str:
    """Exhibit A, Summary Billing. What is due on an account is what its latest bill of the month said."""
    first, after = month_span(month)
    with gateway.read() as work:
        accounts = members_of(work, summary_account)
        if not accounts:
            raise NotFoundError(
                f"no account has the summary_account {summary_account}", field="summary_account"
            )
        within = (Bill.dated >= first, Bill.dated < after, col(Bill.cancelled).is_(None))
        bills = sorted(
            work.among(Bill, col(Bill.account), accounts, *within), key=lambda bill: (bill.account, bill.id)
        )
        last = min(after - DAY, work.today)
        bills = [
            bill
            for bill in bills
            if _is_summarized(accounts[bill.account].facts, summary_account, bill, last)
        ]
        present = {
            number for number, each in accounts.items() if is_member(each.facts, summary_account, last, last)
        }
    listed = [_Summarised(bill, from_json(bill.content)) for bill in bills]
    latest = {each.bill.account: each for each in listed}
    return _render(
        gateway.settings,
        "summary.html",
        summary_account=summary_account,
        month=first,
        bills=listed,
        latest=list(latest.values()),
        unbilled=sorted(present - latest.keys()),
    )


def _is_summarized(facts: Facts, summary_account: str, bill: Bill, last_day: date) -> bool:
    """Its customer was in the summary account when it was issued, or joined by the end of the month."""
    return was_sent_to(facts, bill, bill.start) and any(
        is_member(facts, summary_account, bill.start, day) for day in (bill.dated, last_day)
    )


def _render(settings: Settings, template: str, **values: object) -> str:
    return (
        _pages()
        .get_template(template)
        .render(utility=settings.utility.name, payee=settings.printed_bill, **values)
    )


def _activity(ledger: Ledger, bill: Bill, earlier: Collection[int]) -> list[tuple[date, str, Decimal]]:
    """What was posted for the bill's customer after its `earlier` bills, and up to this one."""
    entries = ledger.entries_of(bill.start)
    marks: dict[int | None, int] = {}
    for at, entry in enumerate(entries):
        if entry.kind == "charge":
            marks.setdefault(ledger.debts[entry.receivable_id or 0].bill_id, at)
    first = max((at for bill_id, at in marks.items() if bill_id in earlier), default=0)
    totals: dict[tuple[date, str, str | None], Decimal] = {}
    for entry in entries[first : marks.get(bill.id)]:
        if (entry.kind in _ACTIVITY or entry.kind in CANCELS.values()) and entry.posted <= bill.dated:
            payment = ledger.credits.get(entry.payment_id or "")
            day = payment.dated if payment and entry.kind == "received" else entry.posted
            key = (day, _words(ledger, entry), entry.payment_id)
            totals[key] = totals.get(key, ZERO) + _shown(ledger, entry)
    return [(day, words, amount) for (day, words, _), amount in totals.items() if amount]


def _words(ledger: Ledger, entry: Posting) -> str:
    if entry.kind in CANCELS.values() and ledger.withdrew(entry.receivable_id):
        return f"Canceled: {ledger.debts[entry.receivable_id or 0].description}"
    if entry.kind == "handed-back" and (entry.rule == "written-off" or not is_supplier(entry.owner)):
        return "Written off"
    return "Refund now charged below" if entry.rule == "taken-back" else _ACTIVITY[entry.kind]


def _shown(ledger: Ledger, entry: Posting) -> Decimal:
    """What an entry adds to the balance forward. What stands among a bill's new charges is not part of that."""
    change, never_billed = entry.change_to("receivable"), entry.rule == "never-billed"
    if entry.kind == "refund-recalled":
        return -change if change > 0 or never_billed else ZERO
    if never_billed or entry.rule in ("rebill", "left-standing"):
        return ZERO
    if entry.kind == "adjustment" and change > 0 and ledger.debts[entry.receivable_id or 0].amount:
        return ZERO
    return change + entry.change_to("unapplied") + entry.change_to("reserved")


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
