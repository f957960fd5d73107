"""A small feed for testing the reader, and ways to save it."""

import io
from datetime import date
from decimal import Decimal

import openpyxl

from edi_gateway.feeds import cells
from edi_gateway.feeds.table import Column, read_table

COLUMNS = [
    Column("account", cells.identifier(20), required=True, example="0100001"),
    Column("name", cells.text(60), example="Roy, A"),
    Column("date", cells.day, required=True, example="2022-04-14", aliases=("paid on",)),
    Column("amount", cells.money, required=True, example="-12.00"),
    Column("kwh", cells.number(3)),
    Column("exempt_percent", cells.percent),
]
HEADER = "account,name,date,amount\n"
CLEAN = HEADER + "0100001,Ren\xe9e,2022-04-14,1234.50\n0100002,Total,2022-03-04,-12.00\n"
VALUES = [
    {"account": "0100001", "name": "Ren\xe9e", "date": date(2022, 4, 14), "amount": Decimal("1234.50")},
    {"account": "0100002", "name": "Total", "date": date(2022, 3, 4), "amount": Decimal("-12.00")},
]


def load(content, columns=COLUMNS):
    """The table, read to its end, and its good rows."""
    table = read_table(content.encode() if isinstance(content, str) else content, "f.csv", columns)
    return table, list(table)


def messages(table):
    return [problem.message for problem in table.problems]


def workbook(*sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Other{index}") if index else book.active
        for row in rows:
            sheet.append(row)
    change(book)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()
