"""Which of a partner's invoices its payments pay. It follows from those in effect, in whatever order they came."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from edi_gateway.basics.money import ZERO
from edi_gateway.market.invoicing.tables import PartnerInvoice, PartnerPayment


def allocate(invoices: Sequence[PartnerInvoice], payments: Iterable[PartnerPayment]) -> dict[str, Decimal]:
    """What is left to pay of each invoice, by number. `invoices` are oldest first.

    A credit memo goes first to the invoices that it corrects, and a payment to the one that it names.
    All the rest goes to the oldest.
    """
    left = {each.number: max(each.amount, ZERO) for each in invoices}

    def pay(numbers: Iterable[str], amount: Decimal) -> Decimal:
        for number in numbers:
            part = min(amount, left[number])
            left[number] -= part
            amount -= part
        return amount

    spare = ZERO
    for memo in (each for each in invoices if each.amount < 0):
        corrected = (each.number for each in invoices if (each.kind, each.month) == (memo.kind, memo.month))
        spare += pay(corrected, -memo.amount)
    for payment in payments:
        spare += pay(left.keys() & {payment.invoice}, payment.amount)
    pay(left, spare)
    return left
