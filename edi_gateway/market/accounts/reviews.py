"""Asking for an account's issued bills to be compared with its facts again."""

from collections.abc import Mapping
from datetime import date

from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Review
from stored import col


def ask_for_review(work: Work, since: Mapping[str, date]) -> None:
    """`since` gives, by account, the first day whose facts have changed. A day to come is on no bill yet."""
    wanted = {account: day for account, day in since.items() if day < work.today}
    again = [
        {"account": row.account, "since": min(row.since, wanted.pop(row.account)), "done": False}
        for row in list(work.among(Review, col(Review.account), wanted))
    ]
    work.update_all(Review, again)
    fresh = {"done": False, "stale_bills": 0, "difference": ZERO}
    work.add_all(Review, [fresh | {"account": account, "since": day} for account, day in wanted.items()])
