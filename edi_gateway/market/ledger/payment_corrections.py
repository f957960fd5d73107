"""Voiding, moving and splitting a payment. Each is one commit, and changes nothing if it is done again."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.money import require_money
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.corrections import note_correction, require_reason
from edi_gateway.market.accounts.customers import load_customer
from edi_gateway.market.accounts.summary_members import summary_accounts
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.parts import IN_FORCE, divide, holders, returns_of, withdraw
from edi_gateway.market.ledger.payments import find_payment, name_of
from edi_gateway.market.ledger.summaries import share_again, summary_shares
from edi_gateway.market.ledger.tables import Payment
from edi_gateway.market.ledger.unsent import netting_unsent_lines


def void_payment(gateway: Gateway, payment_id: str, reason: str) -> None:
    """A payment goes with its return, if it has one. A return goes alone, and its payment stands again."""
    reason = require_reason(reason)
    with gateway.write() as work, netting_unsent_lines(work):
        payment = _fed_payment(work, payment_id)
        if payment.status in IN_FORCE:
            since = withdraw(work, [payment, *returns_of(work, [payment.id])], "voided")
            share_again(work, since)
            what = "Return" if payment.returns else "Payment"
            note_correction(work, since, f"{what} {name_of(payment)} voided", reason)


def move_payment(gateway: Gateway, payment_id: str, account: str, reason: str) -> None:
    """To an account, or to a summary account."""
    reason = require_reason(reason)
    with gateway.write() as work:
        payment = _movable_payment(work, payment_id)
        summary = account if not work.get(Account, account) and summary_accounts(work, [account]) else None
        shares, payers = (
            summary_shares(work, payment, summary) if summary else ({account: payment.amount}, None)
        )
        _divide(work, payment, shares, summary, f"moved to account {account}", reason, payers)


def split_payment(gateway: Gateway, payment_id: str, shares: Mapping[str, Decimal], reason: str) -> None:
    """`shares` gives an amount for each account. They must add up to the payment."""
    reason = require_reason(reason)
    shares = {account: require_money(amount, "shares") for account, amount in shares.items()}
    with gateway.write() as work:
        payment = _movable_payment(work, payment_id)
        if (total := sum(shares.values())) != payment.amount:
            raise InputError(
                f"the shares add up to {total}, but payment {payment_id} is {payment.amount}", field="shares"
            )
        _divide(work, payment, shares, None, f"split over accounts {', '.join(shares)}", reason)


def read_shares(texts: Iterable[str]) -> dict[str, Decimal]:
    """Each is like 0100001=75.00."""
    shares = {}
    for text in filter(None, map(str.strip, texts)):
        match = re.fullmatch(r"(.+?) *= *\$?([0-9]{1,8}(\.[0-9]{1,2})?)", text)
        if not match:
            raise InputError(f"{text!r} is not an account and its amount, like 0100001=75.00", field="shares")
        if match[1] in shares:
            raise InputError(f"account {match[1]} is named twice", field="shares")
        shares[match[1]] = Decimal(match[2])
    return shares


def _divide(
    work: Work,
    payment: Payment,
    shares: Mapping[str, Decimal],
    summary: str | None,
    what: str,
    reason: str,
    payers: Mapping[str, date] | None = None,
) -> None:
    for account in shares:
        load_customer(work, account)
    if {row.account: row.amount for row in holders(work, [payment])} == shares:
        work.update(Payment, Payment.id == payment.id, Payment.status == "split", shared_over=summary)
        return
    with netting_unsent_lines(work):
        since = divide(work, payment, shares, summary, payers)
        share_again(work, since)
    note_correction(work, since, f"Payment {name_of(payment)} {what}", reason)


def _fed_payment(work: Work, payment_id: str) -> Payment:
    payment = find_payment(work, payment_id)
    if payment.source != "feed":
        raise InputError(f"{payment_id} is a credit, not a payment; change it with `account adjust`")
    return payment


def _movable_payment(work: Work, payment_id: str) -> Payment:
    payment = _fed_payment(work, payment_id)
    if payment.status not in IN_FORCE:
        raise InputError(f"payment {payment_id} was {payment.status}; load the right payment instead")
    if payment.returns:
        raise InputError(
            f"{payment_id} is the return of payment {name_of(find_payment(work, payment.returns))}, and goes "
            "where that goes. If it names the wrong payment, void it and load the right return"
        )
    return payment
