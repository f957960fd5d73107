from datetime import date, datetime, timedelta
from decimal import Decimal

import holidays
import pytest

from edi_gateway.basics.clock import MAINE
from edi_gateway.pricing import PricingError, quantities_from_intervals
from tests.pricing.cases import BOOK, at

DAY = timedelta(1)


def day_of(day, minutes=15, kwh=lambda local: 1):
    start, end = at(f"{day}T00:00"), at(f"{date.fromisoformat(day) + DAY}T00:00")
    step = timedelta(minutes=minutes)
    starts = [start + n * step for n in range((end - start) // step)]
    return [(each, minutes, Decimal(kwh(each.astimezone(MAINE)))) for each in starts]


def measured(rate, day, intervals, **options):
    start = date.fromisoformat(day)
    return quantities_from_intervals(BOOK, "BHD", rate, start, start + DAY, intervals, **options)


def periods_by_hour(rate, day):
    """A letter for each hour of the day, found by giving each hour its own bit of the energy."""
    found = measured(rate, day, day_of(day, 60, lambda local: 2**local.hour))
    peak, shoulder = int(found["peak_kwh"]), int(found["shoulder_kwh"])
    return "".join("P" if peak >> hour & 1 else "s" if shoulder >> hour & 1 else "." for hour in range(24))


WEEKDAY = ".......PPPPPssssPPPP...."
WEEKEND = ".......sssssssssssss...."
LATER_WEEKDAY = "........PPPPPssssPPPP..."
LATER_WEEKEND = "........sssssssssssss..."


@pytest.mark.parametrize("rate", ["A-1", "A-4", "D-4", "T-1", "SB-L3", "SB-L5"])
@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2022-07-05", WEEKDAY),
        ("2022-07-09", WEEKEND),
        ("2022-07-10", WEEKEND),
        ("2022-04-18", WEEKEND),  # Patriots' Day
        ("2022-12-26", WEEKEND),  # Christmas, kept on the Monday
        ("2027-12-31", WEEKEND),  # New Year's Day, kept on the Friday
        ("2022-01-17", WEEKDAY),  # Martin Luther King Day is not on the sheets
        ("2022-11-25", WEEKDAY),  # a Company Holiday, but not on the sheets
    ],
)
def test_time_of_use_hours(rate, day, hours):
    assert periods_by_hour(rate, day) == hours


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2022-03-12", WEEKEND),
        ("2022-03-13", LATER_WEEKEND),
        ("2022-03-14", LATER_WEEKDAY),
        ("2022-04-03", LATER_WEEKEND),
        ("2022-04-04", WEEKDAY),
        ("2022-10-29", WEEKEND),
        ("2022-10-30", LATER_WEEKEND),
        ("2022-11-04", LATER_WEEKDAY),
        ("2022-11-06", LATER_WEEKEND),
        ("2022-11-07", WEEKDAY),
    ],
)
def test_a4_alone_is_an_hour_later_around_the_clock_changes(day, hours):
    assert periods_by_hour("A-4", day) == hours
    assert periods_by_hour("A-1", day) == (WEEKDAY if "P" in hours else WEEKEND)


@pytest.mark.parametrize("year", [2022, 2023, 2026, 2027])
def test_the_ten_holidays_agree_with_the_holidays_library(year):
    others = ("Martin Luther King", "Juneteenth", "After Thanksgiving")
    kept = holidays.US(subdiv="ME", years=year, language="en_US")
    expected = {d for d, name in kept.items() if d.weekday() < 5 and not any(o in name for o in others)}
    candidates = {day + n * DAY for day in kept for n in (-7, -1, 0, 1, 7)}
    weekdays = {day for day in candidates if day.weekday() < 5 and day.year == year}
    assert {day for day in weekdays if periods_by_hour("D-4", str(day)) == WEEKEND} == expected


@pytest.mark.parametrize(("day", "offpeak"), [("2022-03-13", 40), ("2022-07-10", 44), ("2022-11-06", 48)])
def test_days_have_23_24_or_25_hours(day, offpeak):
    found = measured("D-4", day, day_of(day))
    assert (found["kwh"], found["shoulder_kwh"], found["offpeak_kwh"]) == (52 + offpeak, 52, offpeak)
    assert (found["peak_kwh"], found["peak_kw"], found["kw"]) == (0, 0, 4)


def test_demand_is_the_highest_quarter_hour_of_each_period():
    spikes = {"06:45": 9, "07:00": 5, "12:00": 7, "19:45": 6}
    rows = day_of("2022-07-05", kwh=lambda local: spikes.get(f"{local:%H:%M}", 1))
    found = measured("D-4", "2022-07-05", reversed(rows), system_peak=at("2022-07-05T19:00"))
    assert found == {
        "kwh": 119,
        "peak_kwh": 45,
        "shoulder_kwh": 22,
        "offpeak_kwh": 52,
        "kw": 36,
        "peak_kw": 24,
        "shoulder_kw": 28,
        "offpeak_kw": 36,
        "coincident_kw": 9,
    }


def test_five_minute_intervals_are_gathered_into_quarter_hours():
    rows = day_of("2022-07-05", 5, lambda local: 10 if f"{local:%H:%M}" == "09:05" else 1)
    assert measured("M-2", "2022-07-05", rows) == {"kwh": 297, "kw": 48}


def test_coarse_intervals_leave_out_what_they_cannot_tell():
    assert set(measured("D-4", "2022-07-05", day_of("2022-07-05", 60))) == {
        *("kwh", "peak_kwh", "shoulder_kwh", "offpeak_kwh")
    }
    assert measured("D-4", "2022-07-05", day_of("2022-07-05", 1440)) == {"kwh": 1}


def test_repeated_rows_and_other_days_change_nothing():
    rows = day_of("2022-07-05") * 2 + day_of("2022-07-04") + day_of("2022-07-06")
    assert measured("A", "2022-07-05", rows) == {"kwh": 96, "kw": 4}


ROWS = day_of("2022-07-05")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([], "missing from 2022-07-05T00:00-04:00 to 2022-07-06T00:00-04:00"),
        (ROWS[:8] + ROWS[10:], "missing from 2022-07-05T02:00-04:00 to 2022-07-05T02:30-04:00"),
        ([*ROWS, (ROWS[4][0], 15, Decimal(2))], "overlap at 2022-07-05T01:00-04:00"),
        ([*ROWS[:-1], (ROWS[-1][0], 30, Decimal(1))], "lies across an end"),
        ([*ROWS[:-1], (ROWS[-1][0], 15, Decimal(-1))], "cannot be negative"),
        ([(ROWS[0][0], 0, Decimal(1))], "0 minutes long"),
        ([(datetime(2022, 7, 5), 1440, Decimal(1))], "has no UTC offset"),
    ],
)
def test_faulty_intervals_are_refused(rows, cause):
    with pytest.raises(PricingError, match=cause):
        measured("A-4", "2022-07-05", rows)


def test_a_system_peak_outside_the_period_is_refused():
    with pytest.raises(PricingError, match="do not make up the system's peak hour"):
        measured("T-1", "2022-07-05", ROWS, system_peak=at("2022-07-06T17:00"))
