"""The NACHA file: one batch of CCD+ credits, each with its 820's trace number in the addenda."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from edi_gateway.home.settings import Bank
from partners.profile import BankAccount
from transactions import fold

_WIDTH, _BLOCK = 94, 10
_CREDIT_CODES = {"checking": "22", "savings": "32"}
_CREDITS_ONLY = "220"
MODIFIERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"  # they tell one day's files apart


class AchCredit(NamedTuple):
    name: str
    bank: BankAccount
    amount: Decimal
    reference: str  # the 820's TRN02
    trace: str


def write_ach(
    bank: Bank,
    utility: str,
    credits: Sequence[AchCredit],
    made: datetime,
    settles: date,
    *,
    number: int,
    of_the_day: int,
) -> str:
    origin, batch = bank.routing[:8], f"{number % 10**7:07d}"
    records = [
        f"101 {bank.routing}{bank.company_id}{made:%y%m%d%H%M}{MODIFIERS[of_the_day]}094101"
        f"{_text(bank.name, 23)}{_text(utility, 23)}{number % 10**8:08d}",
        f"5{_CREDITS_ONLY}{_text(utility, 16)}{'':20}{bank.company_id}CCD{_text('SUPPLY', 10)}"
        f"{made:%y%m%d}{settles:%y%m%d}   1{origin}{batch}",
    ]
    for credit in credits:
        to = credit.bank
        records += [
            f"6{_CREDIT_CODES[to.kind]}{to.routing}{_text(to.account, 17)}{int(credit.amount * 100):010d}"
            f"{_text(credit.reference, 15)}{_text(credit.name, 22)}  1{credit.trace}",
            "705" + _text(f"TRN*1*{credit.reference}\\", 80) + f"0001{credit.trace[-7:]}",
        ]
    entry_hash = sum(int(credit.bank.routing[:8]) for credit in credits) % 10**10
    totals = f"{entry_hash:010d}{0:012d}{sum(int(credit.amount * 100) for credit in credits):012d}"
    entries, blocks = 2 * len(credits), -(-(len(records) + 2) // _BLOCK)
    records += [
        f"8{_CREDITS_ONLY}{entries:06d}{totals}{bank.company_id}{'':25}{origin}{batch}",
        f"9{1:06d}{blocks:06d}{entries:08d}{totals}{'':39}",
    ]
    records += ["9" * _WIDTH] * (blocks * _BLOCK - len(records))
    return "".join(f"{record}\n" for record in records)


def amounts_in(file: str) -> dict[str, Decimal]:
    """The amount of each entry, by the trace number of the 820 that its addenda names."""
    records = file.splitlines()
    return {
        addenda[3:83].strip().removeprefix("TRN*1*").removesuffix("\\"): Decimal(entry[29:39]).scaleb(-2)
        for entry, addenda in pairwise(records)
        if entry.startswith("6") and addenda.startswith("7")
    }


def _text(value: str, width: int) -> str:
    return fold(value).upper()[:width].ljust(width)
