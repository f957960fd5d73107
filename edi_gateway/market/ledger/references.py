"""A bill's number, as people and documents write it."""

import re

from edi_gateway.basics.errors import InputError


def bill_reference(bill_id: int, *, cancel: bool = False) -> str:
    """BIG02, and the number on the printed bill."""
    return f"{'C' if cancel else 'B'}{bill_id:07d}"


def bill_number(reference: str) -> int:
    """From B0000012, or plain 12."""
    if match := re.fullmatch(r"[Bb]?([0-9]{1,15})", reference.strip()):
        return int(match[1])
    raise InputError(f"{reference!r} is not a bill's number, like B0000001", field="bill")
