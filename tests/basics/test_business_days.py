from datetime import UTC, date, datetime, time

import holidays
import pytest

from edi_gateway.basics.business_days import BusinessCalendar, company_holidays
from edi_gateway.basics.clock import from_maine
from tests.market.enrollment.premises import answer
from tests.support.market import HOME, day


def test_the_eleven_company_holidays_of_2023():
    """Terms and Conditions 43. New Year's Day was a Sunday, and Veterans Day a Saturday."""
    days = "01-02 02-20 04-17 05-29 07-04 09-04 10-09 11-10 11-23 11-24 12-25"
    assert sorted(company_holidays(2023)) == [day(f"2023-{each}") for each in days.split()]


def test_a_saturday_new_year_is_observed_in_the_year_before():
    """Terms and Conditions 43."""
    assert date(2021, 12, 31) in company_holidays(2021)
    assert len(company_holidays(2022)) == 10


def test_holidays_agree_with_maines_public_ones_but_for_two():
    """Terms and Conditions 43 lists neither Martin Luther King Jr. Day nor Juneteenth."""
    years = range(2020, 2061)
    public = holidays.US(subdiv="ME", years=years)
    expected = {
        on for on, name in public.items() if on.weekday() < 5 and "King" not in name and "June" not in name
    }
    thanksgivings = {on for on in expected if on.month == 11 and on.day > 21 and on.weekday() == 3}
    expected |= {on.replace(day=on.day + 1) for on in thanksgivings}
    assert {on for year in years for on in company_holidays(year)} == expected


@pytest.mark.parametrize(
    ("received", "earliest"),
    [
        ("2022-03-08T09:00", "03-10"),
        ("2022-03-08T17:00", "03-10"),  # the cut-off itself is in time
        ("2022-03-08T17:00:01", "03-11"),
        ("2022-03-10T09:00", "03-14"),  # over a weekend
        ("2022-03-12T09:00", "03-16"),  # a Saturday counts from Monday
        ("2022-04-14T09:00", "04-19"),  # over Patriots' Day
        ("2022-04-15T09:00", "04-20"),
        ("2022-04-18T09:00", "04-21"),
        ("2022-11-23T17:30", "11-30"),  # both days of Thanksgiving
        ("2022-01-14T09:00", "01-18"),  # the company works on Martin Luther King Jr. Day
    ],
)
def test_two_business_days_notice(received, earliest):
    """Exhibit A, Off-Cycle Terminations; the cut-off is ours."""
    assert BusinessCalendar().notice_day(from_maine(datetime.fromisoformat(received))) == day(earliest)


def test_the_cut_off_is_in_maine_time_in_winter_and_summer():
    calendar = BusinessCalendar(time(17))
    assert calendar.receipt_day(datetime(2022, 3, 8, 21, 30, tzinfo=UTC)) == day("03-08")
    assert calendar.receipt_day(datetime(2022, 3, 15, 21, 30, tzinfo=UTC)) == day("03-16")


def test_the_company_can_work_on_a_holiday():
    """Terms and Conditions 43 lets the company change its list."""
    assert BusinessCalendar(working=[day("04-18")]).after(day("04-15"), 1) == day("04-18")


@pytest.mark.parametrize("setting", ["calendar.closed = [2022-03-14]", "calendar.cut_off = 08:30:00"])
@pytest.mark.sqlite_only
def test_settings_reach_an_enrollment(new_market, setting):
    market = new_market(setting).with_sample().at("03-11", "09:00")
    assert answer(market, "pine", "enroll", HOME) == ("enroll-accepted", "04-14")
