"""Intervals as a utility's customer portal gives them: lines about the account, then a table in local time."""

import re
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from itertools import takewhile

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import cells
from edi_gateway.feeds.columns import Column, Headings, heading_key
from edi_gateway.feeds.converted import Converted, Faults, every_row
from edi_gateway.feeds.dates import time_of_day
from edi_gateway.feeds.feed import Options
from edi_gateway.feeds.layout import Layout, find_layout
from edi_gateway.feeds.parser import Parser, ascii_text, shown
from edi_gateway.feeds.table import Row, Table
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.green_button import HEADINGS
from edi_gateway.market.accounts.customers import load_customer, load_customers
from edi_gateway.market.usage.hours import hours_of
from edi_gateway.market.usage.meters import service_named

_TIME = Parser("text", lambda cell, _: time_of_day(cell))
_ENERGY = cells.number(6)
_COLUMNS = (
    Column("date", cells.day, True),
    Column("start time", _TIME, True, aliases=("start",)),
    Column("end time", _TIME, True, aliases=("end",)),
    Column("usage", _ENERGY, True, aliases=("kwh", "import", "consumption")),
    Column("export", _ENERGY),
    Column("type", cells.text(100)),
    Column("units", cells.text(30), aliases=("unit", "uom")),
    Column("cost", Parser("number", lambda *_: None)),
    Column("notes", cells.text(1000)),
    Column("account", cells.identifier(30)),
    Column("meter", cells.identifier(30)),
)
_KWH_IN = {"kwh": Decimal(1), "wh": Decimal("0.001")}
_NOT_ELECTRIC = re.compile(r"\b(gas|water|steam|therms?|[cm]cf|gal|gallons)\b", re.IGNORECASE)
_ACCOUNT_LINE = re.compile(r"(account|acct)(number|no)?")
_MINUTE = timedelta(minutes=1)


def from_portal(gateway: Gateway, content: bytes, name: str, options: Options) -> Converted | None:
    """None if the file has no such table."""
    headings, is_workbook = Headings(_COLUMNS), content.startswith(b"PK\x03\x04")
    is_large = len(content) > 1_000_000  # so it is not read twice, only to learn that it is an ordinary feed
    if is_large and is_workbook and not options.account:
        return None
    try:
        if is_large and not is_workbook:
            find_layout(content[: content.rfind(b"\n", 0, 100_000) // 2 * 2], name, headings)
        layout = find_layout(content, name, headings)
    except InputError:
        return None
    if any(heading_key(cell) in ("minutes", "intervalminutes") for cell in layout.header):
        return None
    if not options.account:
        raise InputError(
            f"{name} is a customer portal's file; say whose usage it is, with --account", field="account"
        )
    table, converted = Table(name, headings, layout), Converted(HEADINGS)
    with gateway.read() as work:
        customer = load_customer(work, options.account)
        stated = [
            each for each in _stated_accounts(layout) if each.lstrip("0") != customer.number.lstrip("0")
        ]
        if others := load_customers(work, stated):
            raise InputError(
                f"{name} says that it is for account {min(others)}, not {customer.number}", field="account"
            )
    for number in stated:
        converted.warn(f"{name} names account {shown(number)}, and is loaded for {customer.number}")
    owner = {"account": customer.number, "meter": service_named(customer, options.meter).meter}
    passed_over: Counter[str] = Counter()
    for row, faults in every_row(table):
        said = f"{row.values.get('type', '')} {row.values.get('units', '')}".strip()
        if _NOT_ELECTRIC.search(said):
            passed_over[f"the usage is not electricity, but {shown(said)}"] += 1
            continue
        for column, own in owner.items():
            if row.values.get(column, own) != own:
                faults.append((column, f"it is {row.values[column]}, but the file is being loaded for {own}"))
        kwh = _kwh(row, faults, net_billing=customer.account.net_billing)
        if row.values.get("export") and not customer.account.net_billing:
            passed_over[f"the export is left out, as account {customer.number} is not on net billing"] += 1
        day = table.typed(row, "date").removesuffix(" 00:00:00") if faults else row.values["date"]
        start = f"{day} {ascii_text(table.typed(row, 'start time'))}"
        estimated = bool(re.search(r"(?<!not )estimate", row.values.get("notes", "").lower()))
        whose = [row.values.get(column, own) for column, own in owner.items()]
        converted.add(row, [*whose, start, _minutes(row), kwh, estimated], faults)
    converted.warnings += [problem for problem in table.problems if problem.severity == "warning"]
    for cause, count in passed_over.items():
        converted.warn(f"{name}: skipped in {count:,} row{'s' * (count > 1)}: {cause}")
    return converted


def _stated_accounts(layout: Layout) -> list[str]:
    above = takewhile(lambda row: row[0] < layout.header_row, layout.rows())
    lines = (row for _, row in above if len(row) > 1 and _ACCOUNT_LINE.fullmatch(heading_key(row[0])))
    return [number for row in lines if (number := ascii_text(row[1]))]


def _kwh(row: Row, faults: Faults, *, net_billing: bool) -> Decimal | None:
    """Blank if it is in doubt, so that the rejected row cannot load until someone fills it in."""
    units, kind = row.values.get("units", "kWh"), row.values.get("type", "usage")
    if units.lower() not in _KWH_IN:
        faults.append(("units", f"{shown(units)} is neither kWh nor Wh"))
    elif re.search("export|generat|receiv|solar", kind.lower()):
        faults.append(("type", f"{shown(kind)} is not energy used; give the account's net kWh"))
    elif not any(column in ("usage", "export", "units") for column, _ in faults) and "usage" in row.values:
        used: Decimal = row.values["usage"] - (abs(row.values.get("export", 0)) if net_billing else 0)
        return (used * _KWH_IN[units.lower()]).normalize()
    return None


def _minutes(row: Row) -> int | None:
    """An end such as 00:59 names the interval's last minute."""
    if not {"date", "start time", "end time"} <= row.values.keys():
        return None
    day: date = row.values["date"]
    start: int = row.values["start time"] // _MINUTE
    end: int = row.values["end time"] // _MINUTE
    end += end % 5 == 4
    if start // 60 == 1:  # the clocks may change at 2:00
        hours = len(hours_of(day))
        end += 60 * (hours == 25 and end <= start) - 60 * (hours == 23 and end >= 180)
    return (end - start) % 1440 or 1440
