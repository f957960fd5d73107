"""Stale bills: those that a fact dated in the past would change. They are issued again at a coordinator's word."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.feeds.feed import batches
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.sharing import in_batches
from edi_gateway.market.accounts.tables import Review
from edi_gateway.market.billing.rule_changes import accounts_under_changed_rules, review_changed_rules
from edi_gateway.market.billing.run import compare, settle_accounts
from edi_gateway.market.billing.troubles import watch_stale_bills
from edi_gateway.market.ledger.references import bill_reference
from stored import col

NO_NEW_BILL = "No new bill is issued. One that is held, or cannot be priced, has an exception that says why."


@dataclass(frozen=True)
class StaleBill:
    account: str
    bills: list[str]  # several, where the facts now make one period of them
    start: date
    end: date
    billed: Decimal  # usage charges and their tax
    should_be: Decimal
    difference: Decimal
    held: bool  # it has a `held-bill` exception, and waits to be released


@dataclass(frozen=True)
class StaleBills:
    count: int
    difference: Decimal
    bills: list[StaleBill]


def stale_bills(gateway: Gateway) -> StaleBills:
    """As the facts stand now, whether or not a run has seen them. It changes nothing."""
    found = []
    with gateway.read() as work:
        changed = accounts_under_changed_rules(work)
        for numbers in batches(sorted({*work.distinct(col(Review.account)), *changed}), 2000):
            for record, outcome, _ in compare(work, numbers, changed_since=changed):
                for each in outcome.differences:
                    if each.old and (each.stale or each.hold):
                        billed, should_be = each.billed, each.should_be
                        names = [bill_reference(bill.id) for bill in each.old]
                        figures = (each.start, each.end, billed, should_be, should_be - billed)
                        found.append(StaleBill(record.customer.number, names, *figures, bool(each.hold)))
    return StaleBills(
        sum(len(each.bills) for each in found), sum((each.difference for each in found), ZERO), found
    )


def bills_to_change(work: Work, accounts: Collection[str]) -> list[str]:
    """In words, what these accounts' facts now mean for their issued bills."""
    found: dict[bool, list[Decimal]] = {False: [], True: []}  # each bill's difference, by whether it is stale
    for numbers in batches(sorted(accounts), 2000):
        for _, outcome, _ in compare(work, numbers):
            for each in (each for each in outcome.differences if each.old):
                found[each.stale or bool(each.hold)] += [
                    each.should_be - each.billed,
                    *[ZERO] * (len(each.old) - 1),
                ]
    endings = {False: "The next run does that.", True: "They are stale until `bill rebill --stale`."}
    return [
        f"Bills to cancel or issue again: {len(bills):,}, for ${abs(total):,} {'less' if total < 0 else 'more'}. "
        f"{endings[stale]}"
        for stale, bills in found.items()
        if bills and (total := sum(bills, ZERO)) is not None
    ]


def rebill_stale(gateway: Gateway) -> int:
    """Cancel the stale bills and issue what should stand in their place. Say how many bills that made."""
    review_changed_rules(gateway)
    with gateway.read() as work:
        accounts = work.distinct(col(Review.account))
    issued = in_batches(
        gateway, "bills", accounts, lambda work, some: settle_accounts(work, some, stale_too=True)
    )
    with gateway.write() as work:
        watch_stale_bills(work)
    return issued
