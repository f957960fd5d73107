import csv
import io
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import delimited, layout
from edi_gateway.feeds import table as table_module
from edi_gateway.feeds.table import read_table, template
from tests.feeds.tables import CLEAN, COLUMNS, HEADER, VALUES, load, messages

FIRST, SECOND = CLEAN.splitlines(keepends=True)[1:]
SAVED_AS = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    **{f"parted by {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    **{f"ended by {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n,,,\n \n")},
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": 'Payments, April; "final\nAccount,all\n\n' + CLEAN,
    "headings": "Account Number, NAME ,Paid_On,Amount ($)\n" + FIRST + SECOND,
    "noted headings": "Account #,Name (optional),Date (mm/dd/yyyy),Amount USD\n" + FIRST + SECOND,
    "repeated header": HEADER + FIRST + "\ufeff" + HEADER.upper() + SECOND + HEADER,
    "totals": CLEAN + 'Grand Total:,,,"1,222.50"\n',
    "totals under name": CLEAN + ",TOTAL,,1222.50",
    "rows end in a comma": HEADER + (FIRST + SECOND).replace("\n", ",\n"),
    "accountant": 'amount,date,name,account\n"$1,234.50",4/14/22,Ren\xe9e,="0100001"\n'
    '(12.00),3/4/2022, "Total" ,\'0100002\n',
    "decimal commas": "account;name;date;amount\n0100001;Ren\xe9e;2022-04-14;1.234,50\n"
    "0100002;Total;2022-03-04;-12\n",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_form_gives_the_clean_result(form):
    table, rows = load(SAVED_AS[form])
    assert [row.values for row in rows] == VALUES
    assert table.problems == []
    assert table.present == {"account", "name", "date", "amount"}


def test_rows_are_numbered_as_an_editor_shows_them_and_read_once():
    table, rows = load("Title\n\n" + HEADER + '1,"two\nlines",2022-04-14,1\n\n2,,2022-04-14,1')
    assert [(row.number, row.values.get("name")) for row in rows] == [(4, "two lines"), (7, None)]
    assert list(table) == []


def test_a_bad_row_is_refused_by_row_column_and_cause():
    table = read_table((HEADER + FIRST + "7,Al,soon,\n" + SECOND).encode(), "f.csv", COLUMNS)
    seen = []
    table.on_refused = seen.append
    first, second = table
    table.warn(second, None, "it is a refund")
    table.refuse(first, "account", "no such account")
    table.refuse(first, None, "it is late")
    table.warn(None, None, "the file is old")
    assert messages(table) == [
        "f.csv: the file is old",
        "f.csv row 2, column account: no such account",
        "f.csv row 2: it is late",
        'f.csv row 3, column date: "soon" is not a date; write it as 2022-04-14 or 4/14/2022',
        "f.csv row 3, column amount: it is blank, but every row needs it",
        "f.csv row 4: it is a refund",
    ]
    assert table.refused == 2
    assert seen == [{"account": "7", "name": "Al"}]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (bytes(range(256)) * 9, "binary"),
        (b"%PDF-1.7", "a PDF"),
        (b"\xd0\xcf\x11\xe0....", "save it as xlsx"),
        (b"<html><table>", "web page"),
        (FIRST, "no header row naming the columns account, date, amount"),
        (
            "account,date,amont\n",
            'missing the column amount; it has "account", "date", "amont"; if "amont" is',
        ),
        ("account,date,amount (cents)\n", "missing the column amount"),
        ("account,date (dd/mm/yyyy),amount\n", "missing the column date"),
        ("account,date,amount,Amount\n", "column amount is there twice"),
        (CLEAN + "name,account,date,amount\nAl,7,2022-04-14,1\n", "row 4 is a second header"),
        (CLEAN + "x" * 100_001, "row 4 is longer than 100,000"),
        ("account,date,amount" + ",x" * 500, "more than 500 columns"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_file_of_no_use_is_refused_whole(content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


@pytest.mark.parametrize(
    ("module", "limit", "cause"),
    [
        (layout, "MAX_BYTES", "2 bytes"),
        (delimited, "MAX_ROWS", "2 rows"),
        (table_module, "MAX_REFUSED", "2 bad rows"),
    ],
)
def test_limits(monkeypatch, module, limit, cause):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match=cause):
        load(HEADER + "1,,soon,1\n" * 3)


def test_columns_that_are_ignored_are_named():
    table, rows = load(
        ",account,date,amount,exmpt percent,kWh (kW),problem,\n0,1,2022-04-14,1,5,6,old,note\n"
    )
    assert set(rows[0].values) == {"account", "date", "amount"}
    assert table.refused == 0
    nameless, misspelt, contradictory, last = messages(table)
    assert "column number 1 has no heading" in nameless
    assert "if it is exempt_percent, rename it" in misspelt
    assert '"kWh (kW)" is not one' in contradictory
    assert "column number 8 has no heading" in last


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("7,Al,2022-04-14,1,234.50\n", "5 cells but the header has 4"),
        ("7,Roy, Al,2022-04-14,\n", "put quotes around"),
        ('7,"Al,2022-04-14,1\n', "does not close"),
        ("7,Total,,1\n", "column date: it is blank"),
        (",,,1222.50\n", "column account: it is blank"),
        ("7,#N/A,2022-04-14,1\n", "spreadsheet error"),
    ],
)
def test_a_bad_line_spoils_only_itself(line, cause):
    table, rows = load(HEADER + FIRST + line + SECOND.replace("Total", '"Total"'))
    assert [(row.number, row.values) for row in rows] == [(2, VALUES[0]), (4, VALUES[1])]
    assert table.refused == 1
    assert cause in messages(table)[0]


def test_two_stray_quotes_do_not_join_rows():
    table, rows = load(HEADER + '7,"Al,2022-04-14,1\n' + FIRST + '8,Pipe 5",2022-04-14,2\n')
    assert [row.values["account"] for row in rows] == ["0100001", "8"]
    assert [problem.row for problem in table.problems] == [2]


def test_an_unquoted_thousand_does_not_spill_into_a_blank_last_column():
    table, rows = load("account,date,amount,name\n7,2022-04-14,1,234.50,\n")
    assert (rows, table.refused) == ([], 1)


def test_a_row_sorted_above_the_header_is_not_taken_for_a_title():
    table, rows = load(FIRST + HEADER + SECOND)
    assert len(rows) == 1
    assert messages(table) == ["f.csv row 1: it is above the header row; move it below"]


def test_one_day_first_date_puts_the_files_ambiguous_dates_in_doubt():
    table, rows = load(HEADER + "1,,03/04/2022,1\n2,,04/04/2022,1\n3,,2022-03-04,1\n4,,14/04/2022,1\n")
    assert [row.values["date"] for row in rows] == [date(2022, 4, 4), date(2022, 3, 4)]
    assert 'also has the day-first date "14/04/2022"' in messages(table)[0]


@pytest.mark.parametrize(
    ("mark", "amount", "kwh", "read_as"),
    [
        (";", "1,5", "1,234", "1.234"),
        (";", "1,5", "1.234", "1234"),
        (";", "1.5", "1,234", "1234"),
        (";", "1.5", "1.234", "1.234"),
        (";", "1", "1,234", None),
        (";", "1", "1.234", None),
        (";", "1.5", "12,5", None),
        ("\t", "1", "1,234", "1234"),
        ("\t", "1,5", "1,234", "1.234"),
        (",", "1", '"1,234"', "1234"),
        (",", "1", "1.234", "1.234"),
    ],
)
def test_the_files_other_numbers_say_which_mark_is_decimal(mark, amount, kwh, read_as):
    lines = [("account", "date", "amount", "kwh"), ("1", "2022-04-14", "1", kwh), ("2", "2022-04-14", amount)]
    _, rows = load("\n".join(map(mark.join, lines)))
    assert [row.values["kwh"] for row in rows if row.number == 2] == ([Decimal(read_as)] if read_as else [])


def test_refused_rows_come_back_as_typed_and_load_once_fixed():
    table, _ = load(
        "Title\nAccount No,name,date,amount\n007,=1+1,soon,-5\n" + FIRST + "8,Al,4/14/22,1,234.50\n"
    )
    written = table.refused_csv()
    header, first, second = csv.reader(io.StringIO(written))
    assert header == ["Account No", "name", "date", "amount", "problem"]
    assert first[:4] == ["007", "'=1+1", "soon", "-5"]
    assert first[4].startswith('row 3, column date: "soon"')
    assert second[:5] == ["8", "Al", "4/14/22", "1", "234.50"]

    unfixed, rows = load(written)
    assert rows == []
    assert [row[:-1] for row in csv.reader(io.StringIO(unfixed.refused_csv()))] == [
        row[:-1] for row in (header, first, second)
    ]

    fixed, rows = load(written.replace(",soon,", ",4/14/22,").replace("1,234.50", "1234.50"))
    assert fixed.problems == []
    assert [(row.values["account"], row.values["name"], row.values["amount"]) for row in rows] == [
        ("007", "=1+1", -5),
        ("8", "Al", Decimal("1234.50")),
    ]


def test_a_refused_decimal_comma_does_not_come_back_as_a_thousand():
    table, rows = load("account\tdate\tamount\tkwh\n1\t2022-04-14\t1\t1,234\n2\t2022-04-14\t1,5\t\n")
    table.refuse(rows[0], None, "no such account")
    again, rows = load(table.refused_csv())
    assert rows == []
    assert "could mean 1234 or 1.234" in messages(again)[0]


@given(st.text("'=+-@\",; a1", max_size=8))
def test_any_name_survives_the_round_trip(name):
    saved = io.StringIO()
    csv.writer(saved, quoting=csv.QUOTE_ALL).writerow(["007", name, "2022-04-14", "1"])
    table, (row,) = load(HEADER + saved.getvalue())
    table.refuse(row, None, "no such account")
    assert [again.values for again in load(table.refused_csv())[1]] == [row.values]


@given(st.lists(st.sampled_from(["1", "2022-04-14", ",", ",", '"', "\x00", "Total", ";", " "]), max_size=12))
def test_no_line_takes_its_neighbours_with_it(pieces):
    _, rows = load(HEADER + FIRST + "".join(pieces) + "\n" + SECOND)
    assert [row.values for row in rows if row.number != 3] == VALUES


def test_a_template_loads():
    table, (row,) = load(template(COLUMNS))
    assert table.present == {column.name for column in COLUMNS}
    assert row.values == {"account": "0100001", "name": "Roy, A", "date": date(2022, 4, 14), "amount": -12}
