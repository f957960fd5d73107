import io
import re
import zipfile
from datetime import date, datetime

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import cells, sheets
from edi_gateway.feeds.table import Column
from tests.feeds.tables import VALUES, load, messages, workbook

HEADER = ["Account", "Name", "Date", "Amount"]
ROWS = [["0100001", "Ren\xe9e", date(2022, 4, 14), 1234.5], ["0100002", "Total", datetime(2022, 3, 4), -12]]


def repacked(content, change):
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for path, data in change({path: old.read(path) for path in old.namelist()}).items():
            new.writestr(path, data)
    return saved.getvalue()


def test_a_table_anywhere_on_a_sheet_has_the_sheets_row_numbers():
    lines = [["Payments"], [], HEADER, *ROWS, ["Total", None, None, "=SUM(E6:E7)"]]
    table, rows = load(workbook([[], [], *([None, *line] for line in lines)]))
    assert [(row.number, row.values) for row in rows] == [(6, VALUES[0]), (7, VALUES[1])]
    assert table.problems == []


def test_cells_need_no_addresses():
    sheet = "xl/worksheets/sheet1.xml"
    content = repacked(
        workbook([HEADER, *ROWS]), lambda parts: parts | {sheet: re.sub(rb' r="\w+"', b"", parts[sheet])}
    )
    assert [row.values for row in load(content)[1]] == VALUES


def test_the_one_visible_sheet_with_data_is_read():
    def hide(book):
        book["Other4"].sheet_state = "hidden"

    _, rows = load(workbook([["Notes"]], [], [HEADER], [HEADER, *ROWS], [HEADER, ROWS[0]], change=hide))
    assert [row.values for row in rows] == VALUES


def test_two_sheets_with_the_table_are_not_guessed_between():
    with pytest.raises(InputError, match=r'several sheets \("Sheet", "Other1"\)'):
        load(workbook([HEADER, *ROWS], [HEADER, *ROWS]))


def test_numbers_are_read_as_they_are_displayed():
    def dress(book):
        book.active["B3"].number_format = "0000000"
        book.active["E3"].number_format = "0%"
        book.active["E4"].number_format = "0.0%"
        book.active["E5"].number_format = '0"%"'

    day = date(2022, 4, 14)
    lines = [["account", "date", "amount", "Exempt %"], *([100001, day, 1, n] for n in (0.95, 1, 95))]
    _, rows = load(workbook([[], *([None, *line] for line in lines)], change=dress))
    assert [(row.values["account"], row.values["exempt_percent"]) for row in rows] == [
        ("0100001", 95),
        ("100001", 100),
        ("100001", 95),
    ]


@pytest.mark.parametrize(
    ("kwh", "cause"), [("#DIV/0!", "spreadsheet error"), ("=1+1", "no saved result"), (True, "not a number")]
)
def test_a_cell_with_no_value_is_not_taken_for_blank(kwh, cause):
    table, rows = load(workbook([[*HEADER, "kWh"], [*ROWS[0], 1], [*ROWS[1], kwh]]))
    assert [row.number for row in rows] == [2]
    assert re.match(f"f.csv row 3, column kwh: .*{cause}", messages(table)[0])


def test_a_cell_merged_with_the_one_above_is_not_taken_for_blank():
    table, rows = load(
        workbook([HEADER, *ROWS, ROWS[0]], change=lambda book: book.active.merge_cells("B2:B3"))
    )
    assert [row.number for row in rows] == [2, 4]
    assert "row 3, column name: the cell is merged" in messages(table)[0]


def test_dates_that_a_spreadsheet_made_of_a_day_first_file_stay_in_doubt():
    table, rows = load(workbook([HEADER, ["1", "", date(2022, 3, 4), 1], ["2", "", "14/04/2022", 1]]))
    assert rows == []
    assert "\n1,,03/04/2022,1," in table.refused_csv()


def test_a_refused_midnight_loads_again():
    columns = [Column("start", cells.instant, required=True), Column("kwh", cells.number(3))]
    table, (row,) = load(workbook([["start", "kwh"], [datetime(2022, 4, 14), 0.25]]), columns)
    table.refuse(row, None, "no such meter")
    assert [again.values for again in load(table.refused_csv(), columns)[1]] == [row.values]


def test_a_stray_far_cell_is_refused_before_it_is_allocated():
    with pytest.raises(InputError, match="spans more than"):
        load(workbook([HEADER], change=lambda book: book.active.cell(1_048_576, 16_384, "x")))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(sheets, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to more"):
        load(repacked(workbook([HEADER]), lambda parts: parts | {"xl/pad": bytes(1_000_000)}))
    shared = {
        "xl/sharedStrings.xml": b"<sst><si><t>%b</t></si></sst>" % (b"x" * 30_000),
        "xl/worksheets/sheet1.xml": b"<worksheet><sheetData>%b</sheetData></worksheet>"
        % (b'<row><c t="s"><v>0</v></c></row>' * 50),
    }
    with pytest.raises(InputError, match="unpacks to more"):
        load(repacked(workbook([HEADER]), lambda parts: parts | shared))


def test_other_zips_are_named():
    with pytest.raises(InputError, match="damaged or incomplete"):
        load(workbook([HEADER, *ROWS])[:-200])
    with pytest.raises(InputError, match="zip archive but not an xlsx"):
        load(repacked(workbook([HEADER]), lambda _: {"reads.csv": b"account"}))
    with pytest.raises(InputError, match="is empty"):
        load(workbook([]))
