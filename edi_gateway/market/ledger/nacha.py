"""NACHA files: ours, with one batch of CCD+ credits that name their 820s, and the bank's returns."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from edi_gateway.basics.errors import InputError
from edi_gateway.home.sections.bank import Bank
from edi_gateway.store.numbers import SMALL_JUMP
from partners.profile import BankAccount
from transactions import fold

_WIDTH, _BLOCK = 94, 10
_LINE_ENDS = {"lf": "\n", "crlf": "\r\n", "none": ""}
_CREDIT_CODES = {"checking": "22", "savings": "32"}
_PRENOTE_CODES = {"checking": "23", "savings": "33"}
_KINDS = {code: kind for codes in (_CREDIT_CODES, _PRENOTE_CODES) for kind, code in codes.items()}
_DEBIT, _CREDITS_ONLY, _MIXED = "27", "220", "200"
MODIFIERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"  # they tell one day's files apart
PRENOTE = "PRENOTE"  # the reference of an entry that only tests an account

# Where a notification of change keeps each corrected value.
_CORRECTED = {
    "C01": {"account": slice(0, 17)},
    "C02": {"routing": slice(0, 9)},
    "C03": {"routing": slice(0, 9), "account": slice(12, 29)},
    "C05": {"kind": slice(0, 2)},
    "C06": {"account": slice(0, 17), "kind": slice(20, 22)},
    "C07": {"routing": slice(0, 9), "account": slice(9, 26), "kind": slice(26, 28)},
}


class Payee(NamedTuple):
    """A bank account, as an entry has it."""

    routing: str
    account: str
    kind: str


class AchCredit(NamedTuple):
    name: str
    payee: Payee
    amount: Decimal
    reference: str  # the 820's TRN02, or PRENOTE
    trace: str


class Header(NamedTuple):
    made: date
    modifier: str
    number: int

    @property
    def file_name(self) -> str:
        """After a restore the name has the file's number, since the day's modifier may have been used."""
        number = f"-{self.number % 10**8}" if self.number > SMALL_JUMP else ""
        return f"{self.made:%Y%m%d}-{self.modifier}{number}.ach"


class Notice(NamedTuple):
    """A return (R03) or a notification of change (C01)."""

    code: str
    trace: str  # of the entry that it speaks of
    reference: str
    amount: Decimal
    corrected: dict[str, str]  # some of `Payee`'s fields


def payee_of(bank: BankAccount) -> Payee:
    return Payee(bank.routing, bank.account.upper(), bank.kind)


def payee_name(name: str) -> str:
    return _text(name, 22).strip()


def write_ach(
    bank: Bank,
    utility: str,
    credits: Sequence[AchCredit],
    header: Header,
    made: datetime,
    settles: date,
    *,
    offset_trace: str | None,
) -> str:
    origin, batch = bank.routing[:8], f"{header.number % 10**7:07d}"
    cents, entries = sum(int(credit.amount * 100) for credit in credits), []
    for credit in credits:
        to, codes = credit.payee, _CREDIT_CODES if credit.amount else _PRENOTE_CODES
        entries += [
            f"6{codes[to.kind]}{to.routing}{_text(to.account, 17)}{int(credit.amount * 100):010d}"
            f"{_text(credit.reference, 15)}{_text(credit.name, 22)}  1{credit.trace}",
            "705" + _text(f"TRN*1*{credit.reference}\\", 80) + f"0001{credit.trace[-7:]}",
        ]
    if offset_trace:
        entries.append(
            f"6{_DEBIT}{bank.routing}{_text(bank.offset_account, 17)}{cents:010d}"
            f"{_text('OFFSET', 15)}{_text(utility, 22)}  0{offset_trace}"
        )
    service = _MIXED if offset_trace else _CREDITS_ONLY
    entry_hash = sum(int(entry[3:11]) for entry in entries if entry[0] == "6") % 10**10
    totals = f"{entry_hash:010d}{cents if offset_trace else 0:012d}{cents:012d}"
    blocks = -(-(len(entries) + 4) // _BLOCK)
    records = [
        f"101 {bank.routing}{bank.immediate_origin or bank.company_id:>10}{made:%y%m%d%H%M}{header.modifier}"
        f"094101{_text(bank.name, 23)}{_text(utility, 23)}{header.number % 10**8:08d}",
        f"5{service}{_text(utility, 16)}{'':20}{bank.company_id}CCD{_text('SUPPLY', 10)}"
        f"{made:%y%m%d}{settles:%y%m%d}   1{origin}{batch}",
        *entries,
        f"8{service}{len(entries):06d}{totals}{bank.company_id}{'':25}{origin}{batch}",
        f"9{1:06d}{blocks:06d}{len(entries):08d}{totals}{'':39}",
    ]
    records += ["9" * _WIDTH] * (blocks * _BLOCK - len(records))
    return "".join(record + _LINE_ENDS[bank.line_ends] for record in records)


def effective_date(file: str) -> date:
    return date.fromisoformat(f"20{_records(file)[1][69:75]}")


def with_effective_date(file: str, settles: date) -> str:
    batch = _records(file)[1]
    return file.replace(batch, f"{batch[:69]}{settles:%y%m%d}{batch[75:]}", 1)


def as_text(content: bytes) -> str:
    """One character for each byte, so that a stray accent moves no field."""
    return content.removeprefix(b"\xef\xbb\xbf").decode("latin-1")


def is_nacha(file: str) -> bool:
    return re.match(r"\s*1[0-9]{2}[ 0-9][0-9]{9}", file) is not None


def header_of(file: str) -> Header:
    """Of a file that we wrote."""
    first = _records(file)[0]
    if not re.fullmatch(r"[0-9]{6}.{4}[A-Z0-9].{52}[0-9]{8}", first[23:]):
        raise InputError("its header is not one that the gateway writes")
    try:
        return Header(date.fromisoformat(f"20{first[23:29]}"), first[33], int(first[86:]))
    except ValueError:
        raise InputError(f"its header has the date {first[23:29]}, which is no date") from None


def credits_in(file: str) -> list[AchCredit]:
    """The entries whose addenda name an 820, and prenotes."""
    return [
        AchCredit(
            entry[54:76].strip(),
            Payee(entry[3:12], entry[12:29].strip(), _KINDS[entry[1:3]]),
            _amount(entry),
            addenda[9:83].strip().removesuffix("\\"),
            entry[79:],
        )
        for entry, addenda in pairwise(_records(file))
        if entry[0] == "6" and entry[1:3] in _KINDS and addenda.startswith("705TRN*1*")
    ]


def notices_in(file: str) -> list[Notice]:
    notices, entry = [], None
    for record in _records(file):
        if record[0] != "7":
            entry = record if record[0] == "6" else None
        elif entry and record[1:3] in ("98", "99"):
            code, data = record[3:6], record[35:64]
            corrected = {name: data[place].strip() for name, place in _CORRECTED.get(code, {}).items()}
            if "kind" in corrected:
                corrected["kind"] = _KINDS.get(corrected["kind"], corrected["kind"])
            notices.append(Notice(code, record[6:21], entry[39:54].strip(), _amount(entry), corrected))
    return notices


def _records(file: str) -> list[str]:
    """Banks end records in any way or none, trim their blanks, and pad files with nines, blanks or NULs."""
    if not is_nacha(file):
        raise InputError("it is not a NACHA file: it does not begin with a file header record")
    lines = [line.rstrip() for line in re.split(r"[\r\n]+", re.sub(r"[^ -~\r\n]", " ", file).strip())]
    records = [line[at : at + _WIDTH].ljust(_WIDTH) for line in lines for at in range(0, len(line), _WIDTH)]
    for number, record in enumerate(records, 1):
        if record[0] not in "156789" or (record[0] == "6" and not record[29:39].isdecimal()):
            raise InputError(f"record {number} is not a NACHA record of {_WIDTH} characters")
    if not next(record for record in reversed(records) if record.strip("9 ")).startswith("9"):
        raise InputError("it is cut short: it has no file control record")
    return records


def _amount(entry: str) -> Decimal:
    return Decimal(entry[29:39]).scaleb(-2)


def _text(value: str, width: int) -> str:
    return fold(value).upper()[:width].ljust(width)
