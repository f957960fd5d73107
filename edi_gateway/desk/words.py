"""Stored codes and figures as a coordinator would say them."""

from datetime import date, datetime
from decimal import Decimal

from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.wording import spelled_out
from partners.profile import STANDARD_OFFER, UTILITY

DOCUMENT_KINDS = {
    "814-1": "Enrollment request",
    "814-2": "Supplier's change",
    "814-3": "Utility's change",
    "814-4": "Enrollment accepted",
    "814-5": "Customer moved",
    "814-6": "Request rejected",
    "814-7": "Customer left",
    "814-8": "Drop request",
    "814-9": "Drop confirmed",
    "814-10": "History request",
    "814-12": "Drop cancellation",
    "814-13": "Cancellation confirmed",
    "814-R": "Reinstatement",
    "814": "Other request",
    "810": "Invoice",
    "820": "Remittance",
    "824": "Application advice",
    "867": "Usage history",
    "997": "Acknowledgment",
    "TA1": "Envelope acknowledgment",
}

REMITTANCE_LINES = {
    "payment": "Payment",
    "returned-payment": "Payment returned by the bank",
    "bill-cancelled": "Collected on a bill since canceled",
    "voided-payment": "Payment voided",
    "moved-payment": "Payment moved to another account",
    "adjustment": "Balance adjusted",
    "direct-payment": "Paid directly to the supplier",
    "handed-back": "Arrears written off",
    "late-charge-cancelled": "Late charge canceled",
}


_SPELLINGS = {
    "kwh": "kWh",
    "kw": "kW",
    "mwh": "MWh",
    "kvar": "kVAR",
    "kvarh": "kVARh",
    "offpeak": "off-peak",
    "sftp": "SFTP",
    "van": "VAN",
    "ach": "ACH",
    "icap": "ICAP",
    "zip": "ZIP code",
}


def kind_name(kind: str) -> str:
    return DOCUMENT_KINDS.get(kind, "Unknown set")


def kind_order(kind: str) -> tuple[int, str]:
    return (list(DOCUMENT_KINDS).index(kind) if kind in DOCUMENT_KINDS else len(DOCUMENT_KINDS), kind)


def sentence(code: str) -> str:
    """`payment-in-suspense` as "Payment in suspense"."""
    return capital(spelled_out(code))


def choice_name(choice: str) -> str:
    """One of a form's fields or choices: `offpeak_kwh` as "Off-peak kWh"."""
    words = " ".join(_SPELLINGS.get(word, word) for word in spelled_out(choice).split(" "))
    return words if words.startswith(("kW", "kVAR")) else capital(words)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def owner_name(owner: str) -> str:
    return {UTILITY: "the utility", STANDARD_OFFER: "standard offer"}.get(owner, owner)


def dollars(amount: Decimal) -> str:
    return f"{'-' if amount < 0 else ''}${abs(amount):,.2f}"


def figure(number: Decimal | int) -> str:
    return f"{Decimal(number).normalize():,f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def day_name(day: date) -> str:
    return f"{day:%b} {day.day}, {day.year}"


def moment_name(instant: datetime) -> str:
    local = instant.astimezone(MAINE)
    return f"{day_name(local)} {local:%H:%M}"
