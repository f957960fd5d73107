"""The one step that brings issued bills into line with the facts.

An account that cannot be billed becomes an exception, and stops no other.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter

from sqlalchemy import func, select

from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.quick import Quick
from edi_gateway.home.exceptions import Trouble, open_of_kind
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import load_customer, save_customers
from edi_gateway.market.accounts.milestones import BILLED, set_milestone
from edi_gateway.market.accounts.reviews import ask_for_review
from edi_gateway.market.accounts.sharing import in_batches
from edi_gateway.market.accounts.tables import Review
from edi_gateway.market.billing import troubles
from edi_gateway.market.billing.calculation import Calculator
from edi_gateway.market.billing.holds import mark_holds
from edi_gateway.market.billing.issuing import Issuer
from edi_gateway.market.billing.marks import Marks
from edi_gateway.market.billing.matching import Record
from edi_gateway.market.billing.reconciling import Difference, Outcome, Reconciler
from edi_gateway.market.billing.recording import Recorder
from edi_gateway.market.billing.records import NO_CHANGES, WAITING, load_records
from edi_gateway.market.billing.replacing import Change, NewBill
from edi_gateway.market.billing.rule_changes import review_changed_rules
from edi_gateway.market.billing.shared_meters import reads_of_others
from edi_gateway.market.billing.tables import Bill
from edi_gateway.market.generators.contracts import load_contracts
from edi_gateway.market.ledger.posting import load_ledgers, save_ledgers
from edi_gateway.market.ledger.references import bill_reference
from edi_gateway.market.suppliers.prices import PriceBook
from edi_gateway.market.usage.tables import Read
from stored import col
from transactions import X12Error

Released = tuple[str, Decimal | None]  # a hold's subject, and the amount that the person saw
_OLD = attrgetter("old")


class _Account(Quick):
    """One account on its way through the step."""

    record: Record
    outcome: Outcome
    aside: list[tuple[Read, Trouble]]
    wanted: list[Difference]  # those of the outcome that are to be issued now
    bills: Sequence[NewBill] = ()


def bill_reads(gateway: Gateway) -> int:
    """Bill the reads that wait, find the bills that are stale, and say how many bills were issued.

    A read that ends after today waits for its day.
    """
    review_changed_rules(gateway)
    with gateway.read() as work:
        accounts = {
            *work.distinct(col(Read.account), WAITING, Read.end <= work.today),
            *work.distinct(col(Review.account), ~col(Review.done)),
        }
        last_read = work.rows(select(func.max(col(Read.id))))[0][0]
        contested = _contested(work)
    if not (accounts or contested):
        return 0
    issued = in_batches(gateway, "bills", accounts, settle_accounts)
    issued += in_batches(
        gateway, "bills", contested, lambda work, some: settle_accounts(work, some, whole=some)
    )
    with gateway.write() as work:
        set_milestone(work, BILLED, work.today, last_read)
        troubles.watch_stale_bills(work)
    return issued


def _contested(work: Work) -> set[str]:
    """Accounts with a read that was left to another account. They come last, as that one may have given it up."""
    aside = open_of_kind(work, troubles.ASIDE)
    return {item.account for item in aside if item.account and item.common_cause == troubles.SHARED_METER}


def rebill(gateway: Gateway, bill_id: int) -> int:
    """Cancel a bill and bill its reads again, and say how many bills that made.

    Changes that the feed gave later with no date are taken to have held for this bill.
    """
    with gateway.write() as work:
        bill = current_bill(work, bill_id)
        customer = load_customer(work, bill.account)
        if backdated := customer.facts.backdating(bill.start, bill.end):
            for statement in backdated:
                customer.state(statement, work)
            save_customers(work, [customer])
            ask_for_review(work, {bill.account: bill.start})
        issued = settle_accounts(work, [bill.account], forced=[bill])
        troubles.watch_stale_bills(work)
        return issued


def current_bill(work: Work, bill_id: int) -> Bill:
    bill = work.get(Bill, bill_id)
    if bill is None:
        raise NotFoundError(f"there is no bill {bill_reference(bill_id)}", field="bill")
    if bill.cancelled:
        raise InputError(f"bill {bill_reference(bill_id)} was canceled on {bill.cancelled}", field="bill")
    return bill


def compare(
    work: Work,
    numbers: Collection[str],
    forced: Collection[Bill] = (),
    *,
    whole: Collection[str] = (),
    changed_since: Mapping[str, date] = NO_CHANGES,
    today: date | None = None,
    released: Collection[Released] = (),
) -> Iterator[tuple[Record, Outcome, list[tuple[Read, Trouble]]]]:
    """Each account's record, how its bills differ from its facts, and the reads that no bill can take."""
    settings = work.settings
    calculator = Calculator(
        work.installation.tariffs,
        PriceBook.load(work),
        settings.sales_tax,
        settings.billing.net_billing_months,
        load_contracts(work),
    )
    reconciler, ids = (
        Reconciler(calculator, settings.billing, work.calendar, today or work.today),
        {bill.id for bill in forced},
    )
    records = load_records(
        work, numbers, whole={*whole, *(bill.account for bill in forced)}, changed_since=changed_since
    )
    twice = defaultdict(list)
    for record, read, why in list(reads_of_others(work, records)):
        record.reads = [each for each in record.reads if each is not read]
        twice[read.account].append((read, troubles.another_accounts(read, why)))

    def is_released(account: str, difference: Difference) -> bool:
        return (troubles.held_subject(account, difference), difference.should_be) in released

    found = list(zip(records, reconciler.reconcile(records, ids), strict=True))
    mark_holds(work, found, is_released, ids)
    for record, outcome in found:
        aside = [(read, troubles.out_of_service(read)) for read in outcome.out_of_service]
        yield record, outcome, aside + twice.get(record.customer.number, [])


def settle_accounts(
    work: Work,
    numbers: Collection[str],
    *,
    forced: Collection[Bill] = (),
    whole: Collection[str] = (),
    stale_too: bool = False,
    released: Collection[Released] = (),
) -> int:
    """Issue the differences, and say how many bills that was. With `forced`, a fault is an error."""

    def is_wanted(number: str, difference: Difference) -> bool:
        if difference.hold:
            return False
        if stale_too or not difference.stale:
            return True
        return (troubles.held_subject(number, difference), difference.should_be) in released

    accounts = [
        _Account(
            record, outcome, aside, [d for d in outcome.differences if is_wanted(record.customer.number, d)]
        )
        for record, outcome, aside in compare(work, numbers, forced, whole=whole, released=released)
    ]
    _issue(work, {each.record.customer.number: each for each in accounts if each.wanted})
    marks = Marks(work)
    for each in accounts:
        for bill in forced:
            _require_replaced(each, bill)
        marks.note(each.record, each.outcome, each.wanted, each.bills, each.aside)
    marks.save()
    return sum(len(each.bills) for each in accounts)


def _issue(work: Work, accounts: Mapping[str, _Account]) -> None:
    """An account with an 810 that cannot be written is left as it was, and given a fault."""
    ledgers = load_ledgers(
        work,
        accounts,
        whole=[number for number, each in accounts.items() if any(map(_OLD, each.wanted))],
        on_a_plan=[number for number, each in accounts.items() if any(map(_is_on_a_plan, each.wanted))],
    )
    issuer = Issuer(work, ledgers)
    issues = [
        issuer.settle(each.record.customer, ledgers[number], [Change(d.old, d.new) for d in each.wanted])
        for number, each in accounts.items()
    ]
    recorder = Recorder(work, issuer.due, [issue.account for issue in issues if issue.canceled])
    for issue in issues:
        account = accounts[issue.account]
        try:
            recorder.add(issue)
            account.bills = issue.new
        except X12Error as error:
            del ledgers[issue.account]
            account.wanted = []
            account.outcome.faults.insert(0, f"account {issue.account} waits unbilled: {error}")
    recorder.save()
    save_ledgers(work, ledgers.values())


def _require_replaced(account: _Account, bill: Bill) -> None:
    faults, held = account.outcome.faults, [d for d in account.outcome.differences if d.hold and d.new]
    if not any(old.id == bill.id for each in (*account.wanted, *held) for old in each.old):
        number = account.record.customer.number
        raise InputError(faults[0] if faults else f"account {number} has a correction to come")


def _is_on_a_plan(difference: Difference) -> bool:
    return any(draft.content.budget_amount is not None for draft in difference.new)
