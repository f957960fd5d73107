"""Amounts of money that people give us."""

from decimal import Decimal

from edi_gateway.basics.errors import InputError

ZERO = Decimal("0.00")
LARGEST_AMOUNT = Decimal("99999999.99")  # the most that one ACH entry can carry


def require_money(amount: Decimal, field: str = "amount") -> Decimal:
    """An amount above zero, in whole cents. Nothing is rounded."""
    if not amount.is_finite() or not 0 < amount <= LARGEST_AMOUNT:
        raise InputError(f"{field} is {amount}; it must be from 0.01 to {LARGEST_AMOUNT:,}", field=field)
    cents = amount.quantize(Decimal("0.01"))
    if cents != amount:
        raise InputError(f"{field} is {amount}; it must be in whole cents", field=field)
    return cents
