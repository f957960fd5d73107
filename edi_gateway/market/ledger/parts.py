"""Taking payments off their accounts, and putting one on other accounts in parts.

A part is a payment like any other, with the whole payment's date. A move is a division into one part.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.holds import end_holds
from edi_gateway.market.ledger.items import STANDING, Credit, Posting
from edi_gateway.market.ledger.payments import name_of, post_waiting
from edi_gateway.market.ledger.posting import add_entries, credit_of, load_ledgers, save_ledgers
from edi_gateway.market.ledger.restating import restate_all
from edi_gateway.market.ledger.reversals import take_back, undo_return
from edi_gateway.market.ledger.tables import Payment
from partners.profile import UTILITY
from stored import col

IN_FORCE = (*STANDING, "split")  # the statuses of a whole payment or return that has not been taken back


def holders(work: Work, payments: Collection[Payment]) -> list[Payment]:
    """The rows that now hold these payments' money: each payment itself, or its parts."""
    split = [payment.id for payment in payments if payment.status == "split"]
    rows = [*payments, *work.among(Payment, col(Payment.part_of), split)]
    return sorted((row for row in rows if row.status in STANDING), key=lambda row: row.sequence)


def whole_on(work: Work, payment: Payment) -> Credit | None:
    """The payment, with the account or summary account and the payer that it has now. None if a person split it."""
    held, *others = holders(work, [payment])
    if others and not payment.shared_over:
        return None
    account, fed = payment.shared_over or held.account, payment.fed_account or payment.account
    return replace(
        credit_of(payment),
        account=account,
        fed_account=fed if fed != account else None,
        customer_day=None if payment.shared_over else held.customer_day,
    )


def returns_of(work: Work, ids: Collection[str]) -> list[Payment]:
    return [row for row in work.among(Payment, col(Payment.returns), ids) if row.status in IN_FORCE]


def withdraw(work: Work, payments: Collection[Payment], status: str) -> dict[str, date]:
    """Leave the accounts as if these payments and returns had never come. A payment's return must be among them.

    Gives each account that they were on, with the day from which its past has changed.
    """
    rows = sorted(holders(work, payments), key=lambda row: not row.returns)
    accounts = set(work.existing(col(Account.number), {row.account for row in rows}))
    ledgers = load_ledgers(work, accounts, whole=accounts)
    received = {e.payment_id for ledger in ledgers.values() for e in ledger.stored if e.kind == "received"}
    statuses, entries, since = dict[str, str](), [], dict[str, date]()
    for row in rows:
        paid = row.returns or row.id
        if row.status == "suspense":
            entries.append(
                Posting(None, UTILITY, work.today, "voided", "suspense", "cash", row.amount, None, paid)
            )
        elif paid in received and row.status != "waiting":
            ledger = ledgers[row.account]
            payment = ledger.credits[paid]
            if row.returns:
                ledger.credits[row.id].status = status
                undo_return(ledger, payment)
            else:
                take_back(ledger, payment, status)
                kind = "moved" if status == "moved" else "voided"
                ledger.post(kind, "unapplied", "cash", payment.amount, payment=payment)
            since[row.account] = min(payment.dated, since.get(row.account, date.max))
        elif row.returns and row.status == "posted":  # its payment was in suspense, and goes there again
            statuses[paid] = "waiting"
        statuses[row.id] = status
    restate_all(work, ledgers, since)
    save_ledgers(work, ledgers.values())
    add_entries(work, entries)
    statuses |= {payment.id: status for payment in payments}
    work.update_all(Payment, [{"id": each, "status": new} for each, new in statuses.items()])
    work.clear("payment-in-suspense", [name_of(row) for row in rows if row.status == "suspense"], status)
    end_holds(work, rows, status)
    return dict.fromkeys(accounts, work.today) | since


def divide(
    work: Work,
    payment: Payment,
    shares: Mapping[str, Decimal],
    summary_account: str | None = None,
    payers: Mapping[str, date] | None = None,
) -> dict[str, date]:
    """Put a payment on these accounts instead, as of its own date. Its return follows. Gives what `withdraw` does.

    `payers` has, for each account, a day on which it was the summary account's customer's.
    """
    returns = returns_of(work, [payment.id])
    since = withdraw(work, [payment, *returns], "moved")
    parts = []
    for account, amount in shares.items():
        parts.append(part := _part(work, credit_of(payment), account, amount))
        if account != payment.account:
            part.customer_day = payers[account] if payers else None
    parts += [part for each in returns for part in return_in_parts(work, credit_of(each), parts)]
    work.add_records(Payment, Credit.__struct_fields__, parts)
    for each in (payment, *returns):
        work.update(Payment, Payment.id == each.id, status="split", shared_over=summary_account)
    post_waiting(work, list(shares), min(max(part.dated for part in parts), work.today))
    return since | dict.fromkeys(shares, payment.dated)


def return_in_parts(work: Work, returning: Credit, parts: Sequence[Credit]) -> list[Credit]:
    """The return of a payment that is in parts has a part for each of those."""
    return [replace(_part(work, returning, part.account, part.amount), returns=part.id) for part in parts]


def _part(work: Work, whole: Credit, account: str, amount: Decimal) -> Credit:
    number = work.numbers.next("payment")
    fresh = Credit(
        f"part#{number}", number, "feed", account, None, whole.dated, amount, None, "waiting", ZERO, ZERO
    )
    return replace(fresh, customer_day=whole.customer_day, fed_id=whole.name, part_of=whole.id)
