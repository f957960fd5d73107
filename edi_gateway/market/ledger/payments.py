"""Posting the payments that the feed has stored, and those that wait in suspense."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from operator import attrgetter

from sqlalchemy import text

from edi_gateway.basics.business_days import DAY
from edi_gateway.basics.errors import InputError, NotFoundError
from edi_gateway.basics.money import ZERO
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import (
    load_customer,
    load_customers,
    lost_zeros,
    with_zeros_restored,
)
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.holds import end_holds, is_held
from edi_gateway.market.ledger.items import STANDING, Posting
from edi_gateway.market.ledger.posting import add_entries, credit_of, entries_of, load_ledgers, save_ledgers
from edi_gateway.market.ledger.restating import restate
from edi_gateway.market.ledger.reversals import return_payment
from edi_gateway.market.ledger.tables import Entry, Payment, Receivable
from partners.profile import UTILITY
from stored import col

UNPOSTED = text("status IN ('waiting', 'suspense')")
_STANDING = col(Payment.status).in_(STANDING)
_HANDED_BACK = text("kind = 'handed-back'")


def place_payment(gateway: Gateway, payment_id: str, account: str) -> None:
    """Give a payment in suspense to the account it was meant for, and post it."""
    with gateway.write() as work:
        payment = find_payment(work, payment_id)
        load_customer(work, account)
        if payment.returns:
            returned = name_of(find_payment(work, payment.returns))
            raise InputError(f"{payment_id} is the return of payment {returned}, and goes where that goes")
        if payment.status == "returned":
            raise InputError(f"payment {payment_id} is not in suspense: the bank returned it")
        if payment.status not in STANDING:
            raise InputError(f"payment {payment_id} is not in suspense: it was {payment.status}")
        if work.get(Account, payment.account):
            raise InputError(f"payment {payment_id} is not in suspense: it is on account {payment.account}")
        for each in [payment, *work.all(Payment, Payment.returns == payment.id)]:
            work.update(Payment, Payment.id == each.id, account=account, fed_account=each.account)
        post_waiting(work, [account], work.today, released=[name_of(payment)])


def find_payment(work: Work, payment_id: str) -> Payment:
    """The latest that was loaded under an id. For a part, the whole payment."""
    rows = payments_named(work, [payment_id])
    if not rows:
        raise NotFoundError(f"there is no payment {payment_id}", field="payment_id")
    return work.all(Payment, Payment.id == rows[-1].part_of)[0] if rows[-1].part_of else rows[-1]


def payments_named(work: Work, ids: Collection[str]) -> list[Payment]:
    """Oldest first. An id can be used again once its payment is voided or its load undone."""
    again = work.among(Payment, col(Payment.fed_id), ids)
    rows = [*work.among(Payment, col(Payment.id), ids), *(row for row in again if not row.part_of)]
    return sorted(rows, key=lambda row: row.sequence)


def name_of(payment: Payment) -> str:
    return payment.fed_id or payment.id


def _waiting(work: Work, accounts: list[str] | set[str], through: date) -> list[Payment]:
    """By date, a return never before the payment it returns."""
    rows = work.among(
        Payment, col(Payment.account), accounts, UNPOSTED
    )  # no more, or SQLite takes the large index
    return sorted([row for row in rows if row.dated <= through], key=attrgetter("dated", "sequence"))


def post_waiting(
    work: Work,
    accounts: list[str],
    through: date,
    released: Collection[str] = (),
    only: Collection[str] | None = None,
) -> int:
    """Say how many were posted. `released` names those that a person has looked at."""
    payments, posted = _waiting(work, accounts, through), []
    if only is not None:
        chosen = {row.id for row in payments if name_of(row) in only}
        payments = [row for row in payments if chosen & {row.id, row.returns}]
    late = _loaded_late(work, payments)
    ledgers = load_ledgers(work, accounts, whole=[p.account for p in payments if p.returns or p.id in late])
    shared = [account for account, ledger in ledgers.items() if ledger.whole and ledger.newcomers]
    customers = load_customers(work, {*shared, *(p.account for p in payments if p.id in late)})
    for account in shared:
        restate(ledgers[account], customers[account].facts, work.settings)
    returned, free = {row.returns for row in payments}, _bearing_no_fee(work, payments)
    least_held = work.settings.controls.payment_more
    for row in payments:
        ledger = ledgers[row.account]
        passes = row.amount < least_held or row.returns or row.id in returned or name_of(row) in released
        if not passes and is_held(work, row, ledger.balance()):
            continue
        posted.append(row)
        if row.returns:
            payment = ledger.credits[row.returns]
            return_payment(
                ledger, payment, ZERO if row.id in free else work.fees_on(row.dated).returned_payment
            )
            if payment.id in late:
                restate(ledger, customers[row.account].facts, work.settings, payment.dated)
            continue
        ledger.take_in(payment := credit_of(row))
        if row.id in late and row.id in returned:  # it is played with its return, or it would seem to stand
            continue
        if row.id in late:
            restate(ledger, customers[row.account].facts, work.settings, payment.dated)
        else:
            ledger.apply_payment(payment)
        ledger.reserve_duplicate(payment)
    save_ledgers(work, ledgers.values())
    work.update_all(
        Payment, [{"id": payment.id, "status": "posted"} for payment in payments if payment.returns]
    )
    work.clear("payment-in-suspense", [name_of(p) for p in payments if p.status == "suspense"], "placed")
    end_holds(work, posted, "posted")
    return len(posted)


def _bearing_no_fee(work: Work, payments: list[Payment]) -> set[str]:
    """A returned payment bears one fee, however many parts it has. The first part takes it."""
    wholes = {payment.part_of for payment in payments if payment.returns}
    parts = work.grouped(Payment, col(Payment.part_of), wholes, _STANDING)
    return {part.id for some in parts.values() for part in sorted(some, key=lambda part: part.sequence)[1:]}


def _loaded_late(work: Work, payments: list[Payment]) -> set[str]:
    """The ids of those that come before a charge, a payment or a hand-back that is posted already."""
    earlier = [payment for payment in payments if payment.dated < work.today and not payment.returns]
    if not earlier:
        return set()
    accounts, first = {payment.account for payment in earlier}, earlier[0].dated
    debts = work.among(Receivable, col(Receivable.account), accounts, Receivable.dated > first)
    paid = work.among(
        Payment, col(Payment.account), accounts, Payment.dated > first, Payment.status != "waiting"
    )
    handed_back = entries_of(work, accounts, _HANDED_BACK, Entry.posted >= first)
    posted = [
        *((debt.dated, debt.account) for debt in debts),
        *((payment.dated, payment.account) for payment in paid),
        *(((entry.as_of or entry.posted) + DAY, entry.account or "") for entry in handed_back),
    ]
    latest = {account: day for day, account in sorted(posted)}
    return {payment.id for payment in earlier if payment.dated < latest.get(payment.account, first)}


def hold_in_suspense(work: Work, accounts: set[str], through: date) -> None:
    padded = with_zeros_restored(work, accounts)
    payments = _waiting(work, accounts, through)
    end_holds(work, payments, "it is in suspense")
    for payment in payments:
        if payment.returns:
            work.update(Payment, Payment.id == payment.id, status="posted")
            work.update(Payment, Payment.id == payment.returns, status="returned")
            entry = Posting(None, UTILITY, work.today, "returned", "suspense", "cash", payment.amount)
            add_entries(work, [replace(entry, payment_id=payment.returns)])
            work.flush()
            work.clear(
                "payment-in-suspense", [name_of(find_payment(work, payment.returns))], "the bank returned it"
            )
            continue
        if payment.status != "suspense":  # otherwise it is only flagged again, in case someone closed that
            work.update(Payment, Payment.id == payment.id, status="suspense")
            entry = Posting(None, UTILITY, work.today, "suspense", "cash", "suspense", payment.amount)
            add_entries(work, [replace(entry, payment_id=payment.id)])
        number = payment.account
        why = lost_zeros(number, padded[number]) if number in padded else f"there is no account {number}"
        work.flag(
            Trouble(
                "payment-in-suspense",
                name_of(payment),
                f"payment {name_of(payment)} of ${payment.amount:,} waits in suspense: {why}",
                "Import the account, or give the payment to the right one with `payment place`.",
                account=number,
                amount=payment.amount,
            )
        )
