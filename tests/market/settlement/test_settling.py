from collections import Counter
from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.daily.run import run_exchange
from edi_gateway.market.enrollment.drops import customer_drop
from edi_gateway.market.settlement.explaining import explain_hour
from edi_gateway.market.settlement.reference import MissingInputsError
from edi_gateway.market.settlement.runs import hourly_loads, list_runs, totals_of
from edi_gateway.market.settlement.settling import settle_day, settle_month
from tests.market.settlement.district import DAY, STANDARD, amounts

APRIL = date(2022, 4, 1)


def test_the_worked_example(district):
    district.account("1", "D-4", "pine", max_kw=2500, voltage="primary")
    district.account("2", "B-1", "pine")
    district.account("3")
    district.intervals("1", 500, minutes=15)
    district.profiles(lambda name, *_: {"small": 3000, "residential": 4000}[name], ["small", "residential"])
    district.losses(primary="1.03", secondary="1.07")
    district.system(10)
    run, loads = settle_day(district.gateway, "BHD", DAY)
    assert Counter((h.partner, str(h.mwh)) for h in loads) == {("pine", "5.463"): 24, (STANDARD, "4.537"): 24}
    why = explain_hour(district.gateway, run.id, "pine", DAY, "14")
    parts = [
        why.telemetered_mwh,
        why.profiled_mwh,
        why.losses_mwh,
        why.remainder_mwh,
        why.system_remainder_mwh,
    ]
    assert parts == amounts("2", "3", "0.27", "0.193", "0.45")
    assert not any("UFE" in warning for warning in run.warnings)


def test_settling_shows_progress_through_the_district(district):
    district.account("1")
    district.account("2")
    district.account("3", district="MPD")
    district.ready()
    told = []
    district.gateway.progress = lambda *how_far: told.append(how_far)
    settle_day(district.gateway, "BHD", DAY)
    assert told == [("accounts for settlement", 2, 2)]


@pytest.mark.parametrize(
    ("where", "rate", "max_kw", "expected"),
    [
        ("BHD", "A", "40", "residential"),
        ("BHD", "B-1", "", "small"),
        ("BHD", "M-2", "25", "small"),
        ("BHD", "M-2", "25.001", "large"),
        ("MPD", "M-2", "50", "small"),
        ("MPD", "M-2", "50.001", "large"),
        ("BHD", "M-2", "499.999", "large"),
        ("BHD", "M-2", "500", "telemetered"),
        ("MPD", "M-2", "500", "telemetered"),
        ("BHD", "G-3", "", "unmetered"),
    ],
)
def test_classes_by_district(district, where, rate, max_kw, expected):
    district.account("1", rate, district=where, max_kw=max_kw)
    district.intervals("1", 7)  # a survey meter's intervals do not make it telemetered
    district.ready(district=where)
    why = district.explain(district=where)
    assert [line.load_class for line in why.classes] + ["telemetered"] * len(why.meters) == [expected]


@pytest.mark.parametrize(("months_ago", "expected"), [(12, "large"), (13, "small")])
def test_without_max_kw_the_last_twelve_reads_decide(district, months_ago, expected):
    district.account("1", "M-2")
    for n in range(1, 14):
        end = APRIL - timedelta(30 * (n - 1))
        district.read("1", end - timedelta(30), end, 900, kw=80 if n == months_ago else 10)
    district.ready()
    assert district.explain().classes[0].load_class == expected


def test_daily_takes_the_last_period_ended_and_monthly_the_one_that_covers(district):
    district.account("1", supplier="pine")
    district.account("2")
    district.read("1", "2022-03-14", "2022-04-03", 20 * 24 * 2)
    district.read("1", "2022-04-03", "2022-04-13", 10 * 24 * 3)
    district.ready(APRIL, 30, mwh=12)
    assert settle_day(district.gateway, "BHD", DAY).loads[0].mwh == 8
    assert settle_day(district.gateway, "BHD", date(2022, 4, 13)).loads[0].mwh == 9
    assert settle_day(district.gateway, "BHD", APRIL).loads[0].mwh == 6  # no read yet: a factor of 1
    run, loads = settle_month(district.gateway, "BHD", "2022-04")
    noon = {h.date.day: h for h in loads if h.partner == "pine" and h.hour_ending == "12"}
    assert [noon[day].mwh for day in (1, 2, 3, 12, 13, 30)] == [8, 8, 9, 9, 9, 9]
    assert [noon[day].difference_mwh for day in (1, 2, 12, 13)] == [2, None, 1, 0]
    pine, offer = totals_of(loads)
    assert (pine.mwh, pine.daily_mwh, pine.difference_mwh) == (24 * (2 * 8 + 28 * 9), 24 * 23, 24 * 3)
    assert offer.difference_mwh == -72
    assert any("2022-04-02 to 2022-04-11, 2022-04-14 to 2022-04-30" in warning for warning in run.warnings)


def test_a_read_from_long_ago_still_gives_the_usage_factor(district):
    district.account("1")
    district.read("1", "2021-03-01", "2021-03-11", 10 * 24 * 5)
    district.ready()
    assert district.explain().classes[0].usage_factor == 5


def test_a_correction_replaces_its_read(district):
    district.account("1")
    district.read("1", "2022-03-22", "2022-04-01", 2400, reason="regular")
    district.read("1", "2022-03-22", "2022-04-01", 480, reason="correction")
    district.ready()
    assert district.explain().classes[0].usage_factor == 2


def test_a_holiday_is_a_weekend(district):
    patriots_day = date(2022, 4, 18)
    district.account("1")
    district.ready(patriots_day, 2)
    district.profiles(lambda _, month, kind, hour: 3 if kind == "weekend" else 1)
    assert district.explain(day=patriots_day).classes[0].profile_kw == 3
    assert district.explain(day=date(2022, 4, 19)).classes[0].profile_kw == 1


def test_later_profiles_and_loss_factors_leave_earlier_days_alone(district):
    district.account("1")
    district.read("1", "2022-03-22", "2022-04-01", 720)
    district.ready(APRIL, 30)
    district.profiles(lambda *_: 6, effective="2022-04-13")
    row = {"district": "BHD", "voltage": "secondary"}
    later = [{"factor": "1.2", "months": "4 5"}, {"factor": "1.1"}]
    district.load("losses", [row | each | {"effective": "2022-04-13"} for each in later])
    run, _ = settle_month(district.gateway, "BHD", "2022-04")
    lines = [
        explain_hour(district.gateway, run.id, STANDARD, date(2022, 4, n), "1").classes[0] for n in (12, 13)
    ]
    assert [(c.profile_kw, c.kwh, c.loss_factor) for c in lines] == [(1, 3, 1), (6, 3, D("1.2"))]


def test_an_off_cycle_drop_moves_the_load_on_its_day(district):
    district.load("cycles", [{"district": "BHD", "cycle": "07", "read_date": "2022-05-16"}])
    district.account("1", supplier="pine")
    district.account("2", supplier="harbor")
    district.account("3", status="inactive")
    district.ready(APRIL, 30, mwh=2)
    customer_drop(district.gateway, "1", date(2022, 4, 21))
    district.event("2", date(2022, 4, 26), "disconnected")
    totals = {t.partner: t.mwh for t in totals_of(settle_month(district.gateway, "BHD", "2022-04").loads)}
    assert totals == {"pine": 20 * 24, "harbor": 25 * 24, STANDARD: 5 * 24 + 5 * 48}


def test_net_billing_settles_on_net_usage_never_below_zero(district):
    district.account("1", supplier="pine", net_billing="yes")
    district.account("2", supplier="harbor", net_billing="yes")
    district.account("3", "M-2", net_billing="yes", telemetered="yes")
    district.read("1", "2022-03-22", "2022-04-01", 900, generated_kwh=420)
    district.read("2", "2022-03-22", "2022-04-01", 100, generated_kwh=420)
    district.intervals("3", lambda at: -5 if at.hour == 0 or at.minute == 0 else 3, minutes=15)
    district.ready()
    assert district.explain("pine").classes[0].usage_factor == 2
    assert district.explain("harbor").mwh == 0
    assert [district.explain(hour=hour).meters[0].kwh for hour in "12"] == [0, 4]


def test_a_billed_read_settles_net_of_the_bank(district):
    price = {
        "partner": STANDARD,
        "code": "BHD-small",
        "effective": "2022-01-01",
        "charge": "kwh",
        "price": "0.1",
    }
    district.load("prices", [price])
    district.account("1", net_billing="yes")
    district.read("1", "2022-03-02", "2022-03-22", 100, generated_kwh=340, reason="regular")
    district.read("1", "2022-03-22", "2022-04-01", 1000, generated_kwh=40, reason="regular")
    district.ready()
    assert district.explain().classes[0].usage_factor == 4
    run_exchange(district.gateway)
    assert district.explain().classes[0].usage_factor == 3


def test_unmetered_lights_use_the_kwh_that_their_tariff_deems(district):
    district.account("1", "G-3", watts=1000)
    district.ready()
    month_kwh = district.explain().classes[0].kwh * 30 * 24
    assert round(month_kwh) == 358  # 1 kW for the 358 hours a month of Rate G-3


def test_a_new_meter_inherits_the_reads_and_intervals_of_the_old(district):
    district.account("1")
    district.account("2", "D-4", max_kw=900)
    district.read("1", "2022-03-22", "2022-04-01", 720)
    district.account("1", meter="NEW1")
    district.account("2", "D-4", meter="NEW2")
    district.intervals("2", lambda at: 100 if at.hour < 10 else None)
    district.intervals("2", lambda at: 50 if at.hour >= 10 else None, minutes=15, meter="NEW2")
    district.ready()
    early, late = district.explain(), district.explain(hour="20")
    assert [(c.services, c.usage_factor) for c in early.classes] == [(1, 3)]
    assert [(m.kwh, m.estimated_from) for m in early.meters + late.meters] == [(100, None), (200, None)]


@pytest.mark.parametrize(
    ("day", "labels", "kwh"),
    [
        (date(2022, 3, 13), ["01", "03", "04", "05"], [1, 3, 4, 5]),
        (date(2022, 11, 6), ["01", "02", "02X", "03"], [1, 2, 2, 3]),
    ],
)
def test_the_days_when_the_clocks_change(district, day, labels, kwh):
    district.account("1")
    district.account("2", "D-4", "pine", max_kw=900)
    district.intervals("2", lambda at: 125 if at.fold else 25, day, minutes=15)
    district.ready(day)
    district.profiles(lambda *key: key[-1], months=[day.month])
    run, loads = settle_day(district.gateway, "BHD", day)
    pine = [load for load in loads if load.partner == "pine"]
    assert len(pine) == len({load.start_utc for load in pine}) == run.mwh == (23 if day.month == 3 else 25)
    assert [(h.hour_ending, h.mwh) for h in pine[:4]] == [
        (n, D("0.5" if n == "02X" else "0.1")) for n in labels
    ]
    assert [explain_hour(district.gateway, run.id, STANDARD, day, n).classes[0].kwh for n in labels] == kwh


def test_everything_missing_is_named_at_once_and_nothing_is_stored(district):
    district.account("1")
    district.account("2", "B-1", voltage="primary")
    district.read("1", "2022-03-28", "2022-04-01", 100)
    district.profiles(classes=["residential"], months=[4])
    shape = {"district": "BHD", "class": "small", "month": 4, "day_type": "weekday", "kw": 1}
    district.load("profiles", [shape | {"hour_ending": hour} for hour in range(1, 23)])
    district.losses(secondary="1.07")
    hours = [hour for hour in range(1, 25) if hour not in (7, 19)]
    district.load(
        "system-load", [{"district": "BHD", "date": DAY, "hour_ending": h, "mwh": 1} for h in hours]
    )
    with pytest.raises(MissingInputsError) as refusal:
        settle_day(district.gateway, "BHD", DAY)
    assert refusal.value.missing == [
        "system-load: 2022-04-12 hour ending 07, 19 is missing",
        "profiles: class residential, month 3, weekday is missing",
        "profiles: class small, month 4, weekday, hour ending 23, 24 is missing",
        "losses: the factor for primary voltage in month 4 is missing",
    ]
    with pytest.raises(
        MissingInputsError, match="every hour of 2022-04-01 to 2022-04-11, 2022-04-13 to 2022-04-30"
    ):
        settle_month(district.gateway, "BHD", "2022-04")
    assert list_runs(district.gateway) == []


def test_a_rate_of_unknown_class_and_a_profile_of_zeros_stop_the_run(district):
    district.account("1", "X-9", district="MPD")
    district.account("2", district="MPD")
    district.read("2", "2022-03-28", "2022-04-01", 100)
    district.ready(district="MPD")
    district.profiles(lambda *_: 0, district="MPD")
    with pytest.raises(
        MissingInputsError, match=r"(?s)residential is zero from 2022-03-28.*rate X-9.*account 1"
    ):
        settle_day(district.gateway, "MPD", DAY)


def test_a_gap_is_filled_from_the_same_weekday_and_flagged_until_it_is_mended(district):
    district.account("1", "D-4", max_kw=900)
    district.intervals("1", lambda at: at.day * 4, APRIL, days=11)
    district.intervals("1", lambda at: None if at.hour == 9 and at.minute else 100, minutes=15)
    district.ready()
    line = district.explain(hour="10").meters[0]
    assert (line.kwh, line.estimated_from) == (100 + 3 * 5, "2022-04-05")
    assert "account 1 meter M1" in district.exceptions("settlement-estimated")["BHD 2022-04-12"]
    district.intervals("1", 100, minutes=15)
    assert district.explain(hour="10").meters[0].kwh == 400
    assert district.exceptions("settlement-estimated") == {}


def test_a_weekday_is_estimated_from_a_weekday_before_a_nearer_weekend(district):
    district.account("1", "D-4", max_kw=900)
    district.intervals("1", lambda at: at.day, date(2022, 4, 7), days=4)
    district.ready()
    assert district.explain().meters[0].estimated_from == "2022-04-08"


def test_with_no_like_day_a_gap_takes_the_nearest_interval(district):
    district.account("1", "D-4", max_kw=900)
    district.intervals("1", lambda at: None if at.hour in (5, 6) else at.hour)
    district.ready()
    assert [district.explain(hour=hour).meters[0].kwh for hour in "67"] == [4, 7]


def test_a_silent_meter_follows_its_class_profile(district):
    district.account("1", "D-4", max_kw=900)
    district.read("1", "2022-03-22", "2022-04-01", 240 * 600)
    district.ready()
    why = district.explain()
    assert [(line.load_class, line.kwh) for line in why.classes] == [("large", 600)]
    assert "estimated from the large profile" in district.exceptions("settlement-estimated")["BHD 2022-04-12"]


def test_a_large_remainder_is_a_warning(district):
    district.account("1")
    district.ready(mwh=5)
    run, loads = settle_day(district.gateway, "BHD", DAY)
    assert "over 10% of system load in 24 of 24 hours; the largest is 4.999 of 5.000 MWh" in run.warnings[0]
    assert {load.mwh for load in loads} == {5}


def test_a_rerun_is_a_new_version_and_the_old_one_still_explains_itself(district):
    district.account("1")
    district.ready()
    first, _ = settle_day(district.gateway, "BHD", DAY)
    district.system(2)
    district.losses(secondary="1.5")
    second, _ = settle_day(district.gateway, "BHD", DAY)
    assert [run.version for run in list_runs(district.gateway, "bhd")] == [2, 1]
    assert [hourly_loads(district.gateway, run.id)[0].mwh for run in (first, second)] == [1, 2]
    lost = [explain_hour(district.gateway, run.id, STANDARD, DAY, "1").losses_mwh for run in (first, second)]
    assert lost == amounts("0", "0.0005")
    district.system(3, APRIL, 30)
    month = settle_month(district.gateway, "BHD", "2022-04").loads
    assert {load.daily_mwh for load in month if load.date == DAY} == {2}


@pytest.mark.parametrize(
    ("partner", "day", "hour", "message"),
    [
        ("pine", DAY, "1", "no load for 'pine'; it has standard-offer"),
        (STANDARD, DAY, "02X", "has no hour ending '02X'"),
        (STANDARD, APRIL, "1", "settled 2022-04-12, not 2022-04-01"),
    ],
)
def test_what_cannot_be_explained(district, partner, day, hour, message):
    district.ready()
    run, _ = settle_day(district.gateway, "BHD", DAY)
    with pytest.raises(InputError, match=message):
        explain_hour(district.gateway, run.id, partner, day, hour)
