"""The run's step that posts payments."""

from datetime import date

from sqlmodel import col

from edi_gateway.home.gateway import Gateway
from edi_gateway.market.accounts.sharing import in_batches
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.payments import UNPOSTED, hold_in_suspense, post_waiting
from edi_gateway.market.ledger.summaries import share_waiting, summary_accounts
from edi_gateway.market.ledger.tables import Payment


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
