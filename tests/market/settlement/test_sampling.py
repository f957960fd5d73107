from datetime import date
from decimal import Decimal as D

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.market.settlement.sampling import build_profiles, export_profiles, profiles_csv, read_sample

FRIDAY, MONDAY = date(2022, 4, 8), date(2022, 4, 11)


@pytest.fixture
def sampled(district):
    for number, rate, max_kw in (("1", "A", ""), ("2", "A", ""), ("3", "B-1", ""), ("4", "D-4", 900)):
        district.account(number, rate, max_kw=max_kw)
    district.intervals("1", lambda at: {8: "0.25", 9: "0.5", 10: "1"}[at.day], FRIDAY, minutes=15, days=3)
    district.intervals("2", lambda at: at.hour, FRIDAY, days=2)
    district.intervals("3", lambda at: 5 if at.hour else None, FRIDAY)
    district.intervals("4", 700, FRIDAY, days=3)
    return district


def at_noon(built):
    return {(row.load_class, row.day_type): row.kw for row in built.rows if row.hour_ending == 12}


def test_each_customer_counts_once_however_many_days_it_recorded(sampled):
    built = build_profiles(sampled.gateway, "BHD", FRIDAY, MONDAY)
    assert at_noon(built) == {
        ("residential", "weekday"): (1 + 11) / 2,
        ("residential", "weekend"): (3 + 11) / 2,
    }
    assert built.warnings == [
        "class small, month 4, weekday is left out: the sample has only 23 of its 24 hours"
    ]


def test_a_sample_can_be_chosen_and_weighted(sampled):
    sample = read_sample(b"account,weight\n1,300\n2,100\n4,1\n", "sample.csv")
    built = build_profiles(sampled.gateway, "BHD", FRIDAY, MONDAY, sample)
    assert at_noon(built)["residential", "weekday"] == D("3.5")
    assert [warning[:21] for warning in built.warnings] == ["account 4 is left out"]


def test_estimated_intervals_are_no_part_of_a_sample(sampled):
    row = {
        "account": "1",
        "meter": "M1",
        "start": "2022-04-10 11:15",
        "minutes": 15,
        "kwh": 99,
        "estimated": "y",
    }
    sampled.load("intervals", [row])
    assert (
        at_noon(build_profiles(sampled.gateway, "BHD", FRIDAY, MONDAY, {"1": D(1)}))["residential", "weekend"]
        == 2
    )


def test_what_is_built_loads_and_is_exported_from_its_day(sampled):
    built = build_profiles(sampled.gateway, "BHD", FRIDAY, MONDAY)
    assert sampled.offer("profiles", profiles_csv(built.rows, date(2022, 5, 1))).loaded == 48
    assert export_profiles(sampled.gateway) == []
    assert export_profiles(sampled.gateway, "BHD", date(2022, 5, 1)) == built.rows


def test_a_sample_with_nothing_in_it_is_refused(sampled):
    with pytest.raises(InputError, match="no profiled service"):
        build_profiles(sampled.gateway, "MPD", FRIDAY, MONDAY)
    with pytest.raises(InputError, match=r"listed twice.*give every account a weight"):
        read_sample(b"account,weight\n1,3\n1,4\n2,\n", "sample.csv")
