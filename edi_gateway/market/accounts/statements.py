"""A statement: what the CIS said of an account, from a date. An account's facts are its statements, in date order."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from edi_gateway.basics.plain import to_plain
from edi_gateway.market.accounts.tables import Account, AccountStatement, Service
from edi_gateway.market.accounts.timeline import BEGINNING

# The columns that have dates, each with what a blank cell means.
ACCOUNT_BLANKS: dict[str, Any] = {
    "name": None,
    "cycle": None,
    "address": None,
    "city": None,
    "state": None,
    "zip": None,
    "icap_kw": None,
    "net_billing": False,
    "budget_plan": False,
    "budget_amount": None,
    "tax_exempt_percent": Decimal(0),
    "summary_account": None,
    "arrearage_program": None,
}
SERVICE_BLANKS: dict[str, Any] = {"rate": None, "max_kw": None, "telemetered": False}

STORED = ("sequence", "effective", "dated", "loaded_at", "load_id")  # beside what it said

_FROM_TEXT: dict[str, Callable[[str], Any]] = {
    "icap_kw": Decimal,
    "budget_amount": Decimal,
    "tax_exempt_percent": Decimal,
    "max_kw": Decimal,
    "arrearage_program": date.fromisoformat,
}


@dataclass(slots=True, kw_only=True)
class Statement:
    """It names only the columns that it speaks of. The others keep the values that they had the day before."""

    effective: date
    dated: bool = False  # the feed gave `effective`; otherwise that is the day of the import
    account: dict[str, Any] = field(default_factory=dict)
    # By meter: some of SERVICE_BLANKS, `terms` (each as text, or None for a blank) and perhaps `line`.
    services: dict[str, dict[str, Any]] = field(default_factory=dict)
    # If it lists the account's meters: those that stay although `services` does not name them.
    # Any other is removed. None: it adds and removes no meter.
    also: list[str] | None = None
    status: str | None = None  # active or inactive
    new_customer: bool | None = None
    supplier: str | None = None  # who said it, if the CIS did not
    sequence: int = 0  # the order of receipt
    loaded_at: datetime | None = None
    load_id: int | None = None

    def said(self) -> str:
        """The stored form, which is the same text for the same values."""
        names = ("account", "services", "also", "status", "new_customer", "supplier")
        parts = {name: getattr(self, name) for name in names}
        return json.dumps({name: part for name, part in parts.items() if part is not None}, default=_as_text)


def statement_of(row: AccountStatement) -> Statement:
    said = json.loads(row.said)
    said["account"] = _typed(said["account"])
    said["services"] = {meter: _typed(columns) for meter, columns in said["services"].items()}
    return Statement(**{name: getattr(row, name) for name in STORED}, **said)


def first_statements(account: Account, meters: Iterable[Service]) -> list[Statement]:
    """What the tables say of an account that has no statement stored: it has been so from the beginning.

    Stored format 0001 kept one date, that on which a meter was removed. Each such date is a statement too.
    """
    ordered = sorted(meters, key=lambda meter: (meter.line, meter.removed or date.max))
    statements: list[Statement] = []
    for day in sorted({BEGINNING, *(meter.removed for meter in ordered if meter.removed)}):
        on_line: dict[int, Service] = {}
        for meter in ordered:
            if meter.removed is None or meter.removed > day:
                on_line.setdefault(meter.line, meter)
        # Two exchanges on one day leave a meter that stood for no day at all. Its reads still need its line.
        passing = [
            m for m in ordered if m.removed == day and all(m.meter not in s.services for s in statements)
        ]
        for services in (*([meter] for meter in passing), on_line.values()):
            also = [meter.meter for meter in on_line.values() if meter.line not in {s.line for s in services}]
            statements.append(
                Statement(effective=day, services={s.meter: _columns(s) for s in services}, also=also)
            )
    statements[0].account = {name: getattr(account, name) for name in ACCOUNT_BLANKS}
    return statements


def _columns(service: Service) -> dict[str, Any]:
    columns = {name: getattr(service, name) for name in (*SERVICE_BLANKS, "line")}
    return columns | {"terms": json.loads(service.terms)}


def _typed(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _FROM_TEXT[name](value) if name in _FROM_TEXT and value is not None else value
        for name, value in columns.items()
    }


def _as_text(value: object) -> object:
    return to_plain(value.normalize() if isinstance(value, Decimal) else value)
