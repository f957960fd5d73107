"""Identifiers that a spreadsheet has respelled: it strips zeros, keeps only fifteen digits, and sees dates.

Taken for new ones, they would post a payment twice, exchange a meter or miss a price change. They are never matched
by guess either: the row is rejected.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import NamedTuple

from edi_gateway.feeds.dates import MONTHS
from edi_gateway.feeds.feed import RowError
from edi_gateway.feeds.table import Row, Table
from edi_gateway.home.work import Work
from edi_gateway.market.accounts.customers import Customer
from edi_gateway.market.accounts.tables import Account
from edi_gateway.market.ledger.payments import name_of, payments_named
from edi_gateway.market.ledger.tables import Payment
from stored import col

_KEPT_DIGITS = 15
_LONGEST_ID = 40
_NUMBER = re.compile(r"[0-9]+(\.[0-9]+|E[0-9]{1,2})?", re.IGNORECASE)
_DATE = re.compile(r"([0-9]{1,4}|[A-Z]{3})([-/]([0-9]{1,4}|[A-Z]{3})){1,2}", re.IGNORECASE)
_RETYPABLE = re.compile(f"{_NUMBER.pattern}|{_DATE.pattern}", re.IGNORECASE)


def as_saved(identifier: str) -> str:
    """What a spreadsheet makes of it."""
    if not identifier.isdecimal():
        return identifier
    digits = identifier.lstrip("0") or "0"
    return digits[:_KEPT_DIGITS].ljust(len(digits), "0")


def original_of(identifier: str, known: Iterable[str]) -> str | None:
    """The known identifier that this may be the remains of."""
    if not identifier.isdecimal():
        return None
    bare = identifier.lstrip("0") or "0"
    return next(
        (
            other
            for other in known
            if other != identifier
            and len(other) >= len(identifier)
            and bare in (other.lstrip("0") or "0", as_saved(other))
        ),
        None,
    )


def damaged(what: str, identifier: str, original: str) -> str:
    stripped = identifier.lstrip("0") == original.lstrip("0")
    how = "stripped its leading zeros" if stripped else f"kept only its first {_KEPT_DIGITS} digits"
    return (
        f"there is no {what} {identifier}, but there is {original}: a spreadsheet may have {how}; "
        "format the column as text and write it in full"
    )


def check_meters(customer: Customer, rows: list[Row], table: Table) -> None:
    """A meter that gains its zeros is being corrected, so that is only a warning."""
    listed, present = {row.values["meter"] for row in rows}, {each.meter for each in customer.services}
    for row in rows if listed != present else ():
        if (meter := row.values["meter"]) not in present:
            if original := original_of(meter, present - listed):
                raise RowError("meter", damaged("meter", meter, original))
            for old in present - listed:
                if original_of(old, [meter]):
                    table.warn(row, "meter", f"meter {meter} looks like {old} in full, and takes its place")


def respelled_summaries(work: Work, given: Collection[str]) -> dict[str, str]:
    """The cause, for each summary account that is new but may be the remains of a stored one."""
    numeric = {number for number in given if number.isdecimal()}
    if not numeric:
        return {}
    column = col(Account.summary_account)
    stored, alike = set(work.distinct(column, column.is_not(None))), defaultdict(list)
    for number in sorted(stored):
        alike[as_saved(number)].append(number)
    found = {number: original_of(number, alike[as_saved(number)]) for number in numeric - stored}
    return {number: damaged("summary account", number, other) for number, other in found.items() if other}


class _Paid(NamedTuple):
    name: str
    account: str
    figures: tuple[object, object]  # its date and amount


class PaymentIds:
    """Two banks may number their items alike, so an id is taken for another only if the payments are alike too."""

    def __init__(self, work: Work, rows: list[Row]) -> None:
        self._alike: defaultdict[tuple[str, str], list[_Paid]] = defaultdict(list)
        self._retypable: defaultdict[tuple[object, ...], list[str]] = defaultdict(list)
        values = [row.values for row in rows if _is_retypable(row.values["payment_id"])]
        if not values:
            return
        ids = {each["payment_id"] for each in values if each["payment_id"].isdecimal()}
        others = {as_saved(each) for each in ids}
        if work.first(Payment, col(Payment.id) >= "0", col(Payment.id) < "1", order=[col(Payment.id)]):
            bare = [each for each in ids if not each.startswith("0")]
            others |= {each.zfill(width) for each in bare for width in range(len(each), _LONGEST_ID + 1)}
        within = col(Payment.dated).between(min(v["date"] for v in values), max(v["date"] for v in values))
        same_days = work.among(Payment, col(Payment.account), {each["account"] for each in values}, within)
        for row in (*payments_named(work, others - ids), *same_days):
            if row.status != "undone" and row.source == "feed":
                self._add(_Paid(name_of(row), row.fed_account or row.account, (row.dated, row.amount)))

    def check(self, row: Row, table: Table) -> None:
        """Of a row whose id is not loaded."""
        if not self._retypable and not self._alike:
            return
        new = _paid(row)
        name = new.name
        for other_name in self._retypable.get(new[1:], ()):
            if _retyped(name, other_name) or _retyped(other_name, name):
                raise RowError(
                    "payment_id",
                    f"payment {other_name} has the same account, date and amount, and a spreadsheet may have "
                    f"changed its id to {name}, or the reverse. If it is another payment, give it another id",
                )
        if not name.isdecimal():
            return
        near = [
            other
            for other in self._alike[_key(name, new.account)]
            if original_of(name, [other.name]) or original_of(other.name, [name])
        ]
        for other in near:
            stripped = name.lstrip("0") == other.name.lstrip("0")
            same = (other.account == new.account, other.figures == new.figures)
            if all(same) or (stripped and any(same)):  # long ids in sequence also end in zeros now and then
                cause = (
                    damaged("payment", name, other.name)
                    if original_of(name, [other.name])
                    else f"payment {other.name} is already loaded, and may be this one after a spreadsheet "
                    "stripped its leading zeros or last digits"
                )
                raise RowError("payment_id", f"{cause}. If it is another payment, give it another id")
        if twin := next((other.name for other in near if other.name.lstrip("0") == name.lstrip("0")), None):
            cause = (
                f"{name} differs from payment {twin} only by leading zeros; it is taken for another payment"
            )
            table.warn(row, "payment_id", cause)

    def add(self, row: Row) -> None:
        if _is_retypable(row.values["payment_id"]):
            self._add(_paid(row))

    def _add(self, paid: _Paid) -> None:
        if _is_retypable(paid.name):
            self._retypable[paid[1:]].append(paid.name)
        if paid.name.isdecimal():
            self._alike[_key(paid.name, paid.account)].append(paid)


def _is_retypable(name: str) -> bool:
    return bool(_RETYPABLE.fullmatch(name))


def _retyped(original: str, saved: str) -> bool:
    """Whether a spreadsheet could have made one of the other, as 1001.1 of 1001.10, or 14-Mar of 3-14."""
    if _NUMBER.fullmatch(original) and _NUMBER.fullmatch(saved):
        return not original.isdecimal() and Decimal(original) == Decimal(saved)
    before, after = (
        {int(part) % 100 if part.isdecimal() else MONTHS.get(part) for part in re.split("[-/]", each.lower())}
        for each in (original, saved)
    )
    as_a_date = "/" in saved or any(month in saved.lower() for month in MONTHS)
    return (
        as_a_date
        and bool(_DATE.fullmatch(original))
        and None not in before
        and before <= after
        and _shape(original) != _shape(saved)
    )


def _shape(name: str) -> str:
    return re.sub("[0-9]", "0", name)


def _key(name: str, account: str) -> tuple[str, str]:
    """Thousands of long ids can share their first digits, so those are compared only within an account."""
    saved = as_saved(name)
    return saved, account if len(saved) > _KEPT_DIGITS else ""


def _paid(row: Row) -> _Paid:
    values = row.values
    return _Paid(values["payment_id"], values["account"], (values["date"], abs(values["amount"])))
