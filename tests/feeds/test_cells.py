from datetime import UTC, date, datetime, time
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edi_gateway.feeds import cells
from edi_gateway.feeds.cells import CellError

CODE = cells.identifier(20)
NAME = cells.text(20)
STATUS = cells.choice("late-charge", "offpeak", "LDC")


@pytest.mark.parametrize(
    "cell",
    [
        *["2022-04-14", "2022/4/14", "20220414", "4/14/2022", "04/14/22", "4-14-2022", "4.14.2022"],
        *["April 14, 2022", "Apr. 14th 2022", "14 April 2022", "14-APR-22", "14APR2022", "2022-Apr-14"],
        *["Thursday, April 14, 2022", "4/14/2022 0:00", "4/14/2022 12:00:00 AM", "2022-04-14T00:00:00.000"],
        *["２０２２-０４-１４", "2022\u201104\u201114", date(2022, 4, 14), datetime(2022, 4, 14), 20220414.0],
    ],
)
def test_a_day_in_any_usual_form(cell):
    assert cells.day(cell) == date(2022, 4, 14)


@pytest.mark.parametrize(
    ("cell", "utc"),
    [
        ("2022-04-14T13:00-04:00", "2022-04-14T17:00"),
        ("2022-04-14 13:00:00 -0400", "2022-04-14T17:00"),
        ("2022-04-14T13:00:00Z", "2022-04-14T13:00"),
        ("4/14/2022 1:00 PM", "2022-04-14T17:00"),
        ("4/14/2022 12:15 AM", "2022-04-14T04:15"),
        ("1/14/2022 13:00", "2022-01-14T18:00"),
        ("1/14/2022 24:00", "2022-01-15T05:00"),
        ("2022-11-06 01:30 EDT", "2022-11-06T05:30"),
        ("2022-11-06 01:30 EST", "2022-11-06T06:30"),
        (datetime(2022, 4, 14, 12, 59, 59, 999000), "2022-04-14T17:00"),
        (date(2022, 4, 14), "2022-04-14T04:00"),
    ],
)
def test_an_instant_is_utc_and_maine_time_without_an_offset(cell, utc):
    assert cells.instant(cell).isoformat() == datetime.fromisoformat(utc).replace(tzinfo=UTC).isoformat()


@pytest.mark.parametrize(
    ("cell", "amount"),
    [
        ("$1,234.50", "1234.50"),
        ("1,234", "1234.00"),
        ("1\xa0234.5", "1234.50"),
        ("(12.00)", "-12.00"),
        ("$ (12.00)", "-12.00"),
        ("($12)", "-12.00"),
        ("12.00-", "-12.00"),
        ("\u221212", "-12.00"),
        ("-$.5", "-0.50"),
        ("-0.00", "0.00"),
        ("1.5E+02", "150.00"),
        ("12.5000", "12.50"),
        (0.1 + 0.2, "0.30"),
        (1000000.1 - 1000000, "0.10"),
        ("0.30000000000000004", "0.30"),
        (7, "7.00"),
    ],
)
def test_money(cell, amount):
    assert str(cells.money(cell)) == amount


@pytest.mark.parametrize(
    ("parse", "cell", "value"),
    [
        (cells.day, "3/4/2022", date(2022, 3, 4)),
        (cells.day, "3/4/99", date(1999, 3, 4)),
        (CODE, "0100001", "0100001"),
        (CODE, 1001.0, "1001"),
        (CODE, 123456789012345.0, "123456789012345"),
        (CODE, '="0100001"', "0100001"),
        (CODE, "'0100001", "0100001"),
        (CODE, "\u200b B\u20111\xa0", "B-1"),
        (CODE, "12E45", "12E45"),
        (NAME, " Rene\u0301e\xa0 Roy\nJr ", "Ren\xe9e Roy Jr"),
        (NAME, "'Tis Inn", "'Tis Inn"),
        (STATUS, "Late Charge", "late-charge"),
        (STATUS, "OFF_PEAK", "offpeak"),
        (STATUS, "ldc", "LDC"),
        (cells.percent, "95%", 95),
        (cells.percent, 95.0, 95),
        (cells.percent, "0.5 %", Decimal("0.5")),
        (cells.integer(1, 12), "07", 7),
        (cells.integer(1, 12), 7.0, 7),
        (cells.months, "11 12 1 2", {11, 12, 1, 2}),
        (cells.months, "Nov, december;01", {11, 12, 1}),
        (cells.months, "Nov - Feb", {11, 12, 1, 2}),
        (cells.months, 7.0, {7}),
        *[(cells.flag, cell, True) for cell in ("Yes", "Y", "TRUE", "1", "x", True, 1.0)],
        *[(cells.flag, cell, False) for cell in ("no", "N", "False", "0", False, 0.0)],
    ],
)
def test_values(parse, cell, value):
    assert parse(cell) == value


@pytest.mark.parametrize(
    ("parse", "cell", "cause"),
    [
        (cells.day, "14/04/2022", "day first"),
        (cells.day, "03.04.2022", "day first or month first"),
        (cells.day, "2/30/2022", "not a day on the calendar"),
        (cells.day, "44665", "serial number"),
        (cells.day, "2022-04-14 13:00", "time of day"),
        (cells.day, "0022-04-14", "from 1900"),
        (cells.day, "April 2022", "not a date"),
        (cells.day, "Apr-22", "not a date"),
        (cells.instant, "2022-11-06 01:30", "happens twice"),
        (cells.instant, "2022-03-13 02:30", "does not exist"),
        (cells.instant, "2022-03-13", "no time of day"),
        (cells.instant, "2022-03-13 25:00", "no real time"),
        (cells.instant, "2022-03-13T01:00+30:00", "no real UTC offset"),
        (cells.money, "1.005", "more than 2 decimal places"),
        (cells.money, 1.005, "more than 2 decimal places"),
        (cells.money, "12,50", "decimal comma"),
        (cells.money, "1000000000000", "too large"),
        (cells.money, "1e999", "too large"),
        (cells.money, "1.2E+11", "cut it short"),
        (cells.money, 1e300, "too large"),
        *[
            (cells.money, cell, "not a number")
            for cell in ("NaN", "inf", "-(5)", "(5", "1,23,4", "1_0", "5\xb2")
        ],
        *[
            (cells.money, cell, "not a number")
            for cell in (float("nan"), float("inf"), True, date(2022, 1, 1))
        ],
        (cells.number(3, minimum=0), "-1", "least allowed is 0"),
        (cells.integer(1, 12), "13", "most allowed is 12"),
        (cells.integer(1, 12), "1.5", "whole number"),
        (cells.percent, 0.95, "95% or 0.95%"),
        (cells.percent, "101%", "most allowed is 100"),
        (CODE, "1.2E+11", "scientific notation"),
        (CODE, 1234567890123456789.0, "lost digits"),
        (CODE, "100,001", "formatted as a number"),
        (CODE, date(2022, 3, 1), "turned this into the date"),
        (CODE, "A\x00B", r"U\+0000"),
        (CODE, "9" * 21, "shorten it to 20"),
        (NAME, "\x1b[2J", r'"\\x1b\[2J" holds a control'),
        (STATUS, "peak", "use one of late-charge, offpeak, LDC"),
        (cells.flag, "maybe", "neither yes nor no"),
        (cells.months, "12 13", "not a list of months"),
        (cells.months, "11-2", "not a list of months"),
        (cells.months, date(2002, 11, 12), "turned these months into the date"),
    ],
)
def test_a_refusal_names_its_cause(parse, cell, cause):
    with pytest.raises(CellError, match=cause):
        parse(cell)


@given(st.integers(-(10**13), 10**13))
def test_every_cent_survives_a_spreadsheet(cents):
    amount = Decimal(cents).scaleb(-2)
    accounting = f"(${-amount:,})" if cents < 0 else f"${amount:,}"
    assert cells.money(float(amount)) == cells.money(accounting) == amount


ANY_CELL = st.one_of(
    st.text(),
    st.text("0123456789-/.,:()$%eE+TZ apm", max_size=24),
    st.floats(),
    st.integers(),
    st.dates(),
    st.datetimes(),
    st.just(time(1)),
    st.timedeltas(),
)


@given(ANY_CELL)
def test_a_parser_raises_nothing_but_a_printable_cell_error(cell):
    for parse in (CODE, NAME, STATUS, cells.day, cells.instant, cells.money, cells.percent, cells.months):
        try:
            assert parse(cell) is not None
        except CellError as error:
            assert str(error).isprintable()
