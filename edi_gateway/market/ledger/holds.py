"""The payments that are not posted until a person has looked."""

from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.work import Work
from edi_gateway.market.ledger.tables import Payment

HELD_PAYMENT = "held-payment"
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
    return True
