"""The numbers of bills and payments, as people and documents write them."""

import re

from edi_gateway.basics.errors import InputError

# How the references of a standard-offer provider's 810s and payments begin.
PROVIDER_INVOICE, PROVIDER_PAYMENT = "SO", "SP"


def is_provider_payment(reference: str) -> bool:
    """Such a payment has no 820."""
    return reference.startswith(PROVIDER_PAYMENT)


def payment_named(reference: str) -> str:
    return f"{'standard-offer payment' if is_provider_payment(reference) else '820'} {reference}"


def bill_reference(bill_id: int, *, cancel: bool = False) -> str:
    """BIG02, and the number on the printed bill."""
    return f"{'C' if cancel else 'B'}{bill_id:07d}"


def bill_number(reference: str) -> int:
    """From B0000012, or plain 12."""
    if match := re.fullmatch(r"[Bb]?([0-9]{1,15})", reference.strip()):
        return int(match[1])
    raise InputError(f"{reference!r} is not a bill's number, like B0000001", field="bill")
