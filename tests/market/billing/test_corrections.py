"""A correction changes only the days that it names. pine charges FLAT 0.10 a kWh, with no tax under 750 a month."""

from itertools import permutations

import pytest

from tests.market.billing.customers import FLAT, charged, current_bills, invoices

pytestmark = pytest.mark.sqlite_only


@pytest.fixture
def two_months(flat):
    flat.bill(FLAT, "03-15", "04-14", 600)  # 30 days
    flat.bill(FLAT, "04-14", "05-16", 640)  # 32 days
    flat.received("pine")
    return flat.at("05-20")


def correct(market, *rows):
    lines = "".join(f"{FLAT},M1,2022-{start},2022-{end},{kwh},correction\n" for start, end, kwh in rows)
    result = market.load("reads", f"account,meter,start,end,kwh,reason\n{lines}")
    market.run()
    return result


@pytest.mark.parametrize(
    ("rows", "bills", "pine"),
    [
        ([("03-15", "04-15", 600)], [("03-15", "04-15"), ("04-15", "05-16")], "122.00"),
        ([("03-15", "04-13", 600)], [("03-15", "04-14"), ("04-14", "05-16")], "126.00"),
        ([("04-13", "05-16", 640)], [("03-15", "04-13"), ("04-13", "05-16")], "122.00"),
        ([("03-25", "04-04", 100)], [("03-15", "04-14"), ("04-14", "05-16")], "114.00"),
        ([("03-15", "05-15", 1000)], [("03-15", "05-16")], "102.00"),
        (
            [("03-15", "04-13", 500), ("04-13", "05-16", 700)],
            [("03-15", "04-13"), ("04-13", "05-16")],
            "120.00",
        ),
    ],
    ids=[
        "ends later",
        "ends sooner",
        "starts sooner",
        "ten days within",
        "all but a day of both",
        "both in one file",
    ],
)
def test_what_is_left_of_an_overlapped_read_stays_billed(two_months, rows, bills, pine):
    correct(two_months, *rows)
    assert (current_bills(two_months), charged(two_months)["pine"], two_months.exceptions()) == (
        bills,
        pine,
        [],
    )


def test_a_correction_back_to_an_earlier_one_is_a_change_and_the_same_one_again_is_not(two_months):
    loaded = [correct(two_months, ("03-15", "04-14", kwh)).loaded for kwh in (500, 700, 500, 500)]
    assert (loaded, charged(two_months)["pine"]) == ([1, 1, 1, 0], "114.00")
    assert two_months.read(FLAT, "03-15", "04-14", 600).unchanged == 1


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_reads_and_their_correction_can_come_in_any_order(flat, order):
    rows = [
        ("03-15", "04-14", 600, "regular"),
        ("04-14", "05-16", 640, "regular"),
        ("03-15", "04-15", 500, "correction"),
    ]
    for at in order:
        flat.at("05-16").read(FLAT, *rows[at][:3], reason=rows[at][3])
        flat.run()
    assert (current_bills(flat), charged(flat)["pine"]) == (
        [("03-15", "04-15"), ("04-15", "05-16")],
        "112.00",
    )


def test_the_next_read_starts_from_a_corrected_date(billed):
    correct(billed.at("04-20"), ("03-15", "04-13", 500))
    billed.bill(FLAT, "04-13", "05-16", 500)
    assert (current_bills(billed), charged(billed)["pine"]) == (
        [("03-15", "04-13"), ("04-13", "05-16")],
        "100.00",
    )


def test_a_second_read_of_corrected_days_is_rejected(billed):
    correct(billed.at("04-20"), ("03-15", "04-14", 400))
    result = billed.attempt("reads", f"account,meter,start,end,kwh\n{FLAT},M1,2022-03-15,2022-04-14,450")
    assert "already read from 2022-03-15 to 2022-04-14 (400 kWh)" in result.problems[0].message


def test_a_late_read_fills_its_gap_and_rebills_nothing_else(billed):
    billed.bill(FLAT, "05-16", "06-15", 500)
    assert [each.kind for each in billed.exceptions()] == ["read-gap"]
    billed.at("06-16").read(FLAT, "04-14", "05-16", 500)
    billed.run()
    assert ([each.cancels for each in invoices(billed)], billed.exceptions()) == ([None, None], [])


def test_a_gap_is_flagged_when_the_earlier_read_is_the_late_one(flat):
    flat.bill(FLAT, "05-16", "06-15", 500)
    flat.read(FLAT, "03-15", "04-14", 500)
    assert [each.subject for each in flat.exceptions()] == [f"{FLAT} 2022-04-14 to 2022-05-16"]
