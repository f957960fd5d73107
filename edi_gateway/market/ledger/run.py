"""The run's step that posts payments."""

from collections.abc import Collection
from datetime import date

from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.sharing import in_batches
from edi_gateway.market.accounts.summary_members import summary_accounts
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.payments import UNPOSTED, hold_in_suspense, payments_named, post_waiting
from edi_gateway.market.ledger.summaries import share_waiting
from edi_gateway.market.ledger.tables import Payment
from stored import col


def post_payments(gateway: Gateway, through: date) -> int:
    """Post those dated up to a day, and say how many. One dated later waits for its day."""
    with gateway.read() as work:
        accounts = work.distinct(col(Payment.account), UNPOSTED, Payment.dated <= through)
        known = set(work.existing(col(Account.number), accounts))
    count = in_batches(gateway, "payments", known, lambda work, numbers: post_waiting(work, numbers, through))
    if unknown := set(accounts) - known:
        with gateway.write() as work:
            summaries = summary_accounts(work, unknown)
            count += share_waiting(work, summaries, through)
            hold_in_suspense(work, unknown - summaries, through)
    return count


def post_named(work: Work, names: Collection[str], *, release: bool) -> None:
    """Post these payments and their returns, if they can be, and no others."""
    accounts = {row.account for row in payments_named(work, names) if row.status in ("waiting", "suspense")}
    known, released = set(work.existing(col(Account.number), accounts)), names if release else ()
    post_waiting(work, sorted(known), work.today, released, only=names)
    share_waiting(work, summary_accounts(work, accounts - known), work.today, released)
