"""Which accounts, and which of their customers and bills, a summary account speaks for."""

from collections.abc import Collection
from datetime import date

from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer, accounts_listing, load_customers
from edi_gateway.market.accounts.facts import FEED_LAG, Facts
from edi_gateway.market.accounts.tables import Account
from stored import col


def summary_accounts(work: Work, numbers: Collection[str]) -> set[str]:
    """Those of `numbers` that some account has, or has had, as its summary account."""
    found = set(work.existing(col(Account.summary_account), numbers))
    others = set(numbers) - found
    return found | accounts_listing(work, col(Account.other_summaries), others).keys() if others else found


def members_of(work: Work, summary: str) -> dict[str, Customer]:
    """The accounts that are in it on any day, past or to come."""
    others = accounts_listing(work, col(Account.other_summaries), [summary]).get(summary, [])
    return load_customers(
        work, {*work.distinct(col(Account.number), Account.summary_account == summary), *others}
    )


def is_member(facts: Facts, summary: str, customer_day: date, day: date) -> bool:
    """Whether a customer was in it on a day, or when it left. A row with no date may be imported a little later."""
    days = (day, *(each.effective for each in facts.undated_after(day, day + FEED_LAG)))
    return any(facts.customer(customer_day, each).summary_account == summary for each in days)
