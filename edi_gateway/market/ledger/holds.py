"""The payments that are not posted until a person has looked."""

from collections.abc import Collection
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.work import Work
from edi_gateway.market.ledger.tables import Payment, PaymentHold
from stored import col

HELD_PAYMENT = "held-payment"
_STANDING = col(PaymentHold.ended).is_(None)
_FIX = (
    "If it is right, release it (`exceptions release`). Otherwise void it and load the right one, or move it to "
    "its account. It posts by itself if a bill for it comes."
)


def is_held(work: Work, payment: Payment, owed: Decimal) -> bool:
    """If it is, that is flagged. A part is never held: the whole payment has been seen."""
    limits, owed, name = work.settings.controls, max(owed, ZERO), payment.fed_id or payment.id
    if payment.part_of or payment.amount < max(owed * limits.payment_times, owed + limits.payment_more):
        return False
    cause = f"payment {name} of ${payment.amount:,} is held: account {payment.account} owes ${owed:,}"
    rule = "far more than is owed"
    work.flag(
        Trouble(
            HELD_PAYMENT, name, cause, _FIX, account=payment.account, amount=payment.amount, common_cause=rule
        )
    )
    if not work.count(PaymentHold, _STANDING, PaymentHold.payment_id == payment.id):
        work.add(PaymentHold, payment_id=payment.id, amount=payment.amount, began=work.today)
    return True


def end_holds(work: Work, payments: Collection[Payment], how: str) -> None:
    """Those of these that were held are now posted, or taken back."""
    ids = {payment.id for payment in payments}
    if ids and (holds := [hold for hold in work.all(PaymentHold, _STANDING) if hold.payment_id in ids]):
        work.update_all(PaymentHold, [{"id": hold.id, "ended": work.today} for hold in holds])
        work.clear(HELD_PAYMENT, [payment.fed_id or payment.id for payment in payments], how)
