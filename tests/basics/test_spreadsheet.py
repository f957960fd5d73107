import csv
import io
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edi_gateway.basics.spreadsheet import to_csv, unguard


def test_values_are_written_plainly():
    row = [
        Decimal("-12.50"),
        Decimal("1E+3"),
        -3,
        None,
        date(2022, 4, 14),
        datetime(2022, 4, 14, tzinfo=UTC),
        "007",
    ]
    assert to_csv(["a"], [row]) == "a\n-12.50,1000,-3,,2022-04-14,2022-04-14T00:00:00+00:00,007\n"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", " =1"])
def test_a_formula_is_guarded_in_headings_and_cells(text):
    assert list(csv.reader(io.StringIO(to_csv([text], [[text]]), newline=""))) == [[f"'{text}"]] * 2


@given(st.text("'=+-@\t\r\n\", a1"))
def test_the_guard_is_undone_exactly(text):
    _, (cell, _) = csv.reader(io.StringIO(to_csv(["a", "b"], [[text, 1]]), newline=""))
    assert unguard(cell) == text
