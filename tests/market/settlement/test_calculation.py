from datetime import date
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edi_gateway.market.settlement.calculation import Estimate, share_system_load
from edi_gateway.market.usage.hours import hours_of
from edi_gateway.market.usage.intervals import LENGTHS, DayOfIntervals
from tests.market.settlement.district import STANDARD


def shares(system, sharing="profiled", **loads):
    estimates = {STANDARD: Estimate()} | {
        STANDARD if name == "offer" else name: Estimate(metered=D(metered), profiled=D(profiled))
        for name, (metered, profiled) in loads.items()
    }
    return {name: str(mwh) for name, mwh in share_system_load(D(system), estimates, sharing).items()}


def test_the_remainder_can_be_shared_over_all_load():
    assert shares("12", "all", p=("2", "2"), offer=("0", "4")) == {"p": "6.000", STANDARD: "6.000"}
    assert shares("12", p=("2", "1"), offer=("0", "4")) == {"p": "4.000", STANDARD: "8.000"}


def test_the_last_kwh_goes_to_the_largest_fraction_and_then_by_name():
    assert shares("1", a=("0", "1"), b=("0", "2")) == {"a": "0.333", "b": "0.667", STANDARD: "0.000"}
    even = shares("1", b=("0", "1"), a=("0", "1"), offer=("0", "1"))
    assert even == {"a": "0.334", "b": "0.333", STANDARD: "0.333"}


def test_telemetered_load_above_the_systems_is_scaled_and_nobody_goes_negative():
    found = shares("3", a=("4", "1"), b=("2", "0"), offer=("0", "9"))
    assert found == {"a": "2.000", "b": "1.000", STANDARD: "0.000"}


def test_with_no_profiled_load_the_hour_still_ties():
    assert shares("3", a=("1", "0"), b=("1", "0")) == {"a": "1.500", "b": "1.500", STANDARD: "0.000"}
    assert shares("3", a=("0", "0")) == {"a": "0.000", STANDARD: "3.000"}


load = st.decimals(0, 500, places=7)


@given(
    st.decimals(0, 2000, places=3),
    st.lists(st.tuples(load, load), max_size=8),
    st.sampled_from(["all", "profiled"]),
)
def test_every_hour_adds_up_to_system_load(system, loads, sharing):
    found = [
        D(mwh) for mwh in shares(system, sharing, **{f"s{n}": each for n, each in enumerate(loads)}).values()
    ]
    assert sum(found) == system
    assert min(found) >= 0


@pytest.mark.parametrize(
    ("day", "count", "first_labels", "utc_hour"),
    [
        (date(2022, 3, 13), 23, ["01", "03", "04", "05"], 5),
        (date(2022, 11, 6), 25, ["01", "02", "02X", "03"], 4),
        (date(2022, 7, 1), 24, ["01", "02", "03", "04"], 4),
    ],
)
def test_the_hours_of_a_day(day, count, first_labels, utc_hour):
    hours = hours_of(day)
    assert [hour.label for hour in hours[:4]] == first_labels
    assert (len(hours), hours[-1].label, hours[0].start.hour) == (count, "24", utc_hour)


@given(st.data(), st.sampled_from(LENGTHS), st.sampled_from([127, 128, 2**15, 2**31, 10**12]))
def test_a_day_of_intervals_comes_back_exactly(data, minutes, largest):
    day = DayOfIntervals.empty(date(2022, 11, 6), minutes)
    figures = st.none() | st.integers(-largest, largest) | st.sampled_from([largest, -largest])
    for slot, value in data.draw(st.dictionaries(st.integers(0, len(day.values) - 1), figures)).items():
        day.values[slot] = value
        day.estimated |= slot % 2 << slot
    assert DayOfIntervals.unpack(day.day, minutes, day.packed()) == day


def test_an_ordinary_day_takes_two_bytes_an_interval():
    day = DayOfIntervals(date(2022, 4, 12), 15, [1000 * (200 + 97 * n) for n in range(96)])
    assert len(day.packed()) < 96 * 2 + 16
