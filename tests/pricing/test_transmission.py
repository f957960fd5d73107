"""Schedule 21-VP on the example's inputs, which give these dollars a kW a year:

A.1 1,200,000 / 400,000 = 3        B (24,900,000 - 900,000) / 400,000 = 60     F.1 63
C 3,000,000 / 250,000 = 12         D and H.1 34,560,000 / 240,000 = 144        G.1 9
"""

from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edi_gateway.pricing import PricingError
from edi_gateway.pricing.transmission import (
    CoincidentLoad,
    Customer,
    Reservation,
    coincident_loads,
    curtailment_penalty,
    losses,
    price_network,
    price_reservations,
    price_retail_network,
    price_unreserved_use,
    read_rate_year,
)
from tests.pricing.cases import EXAMPLES, amounts, at

FILE = EXAMPLES / "transmission" / "rates-2022.toml"
RATES = read_rate_year(FILE)
WHOLESALE, WHEELING, RETAIL = Customer("wholesale"), Customer("wheeling"), Customer("retail")
MARCH = date(2022, 3, 1)


def edited(folder, old, new):
    (folder / "rates.toml").write_text(FILE.read_text().replace(old, new, 1))
    return read_rate_year(folder / "rates.toml")


def discounted(folder, terms):
    return edited(folder, "discounts = [", f"discounts = [{{ {terms} }},")


def reserve(service, term, start, mw, count=1, price=None):
    first = at(start) if "T" in start else date.fromisoformat(start)
    agreed = None if price is None else Decimal(price)
    return Reservation(
        firm=service == "firm", term=term, start=first, mw=Decimal(mw), count=count, price=agreed
    )


def charged(customer, *reservations, rates=RATES, component="transmission"):
    return amounts(price_reservations(rates, customer, reservations), component)


def hours(start, count, mw=2):
    return [(at(start) + timedelta(hours=n), Decimal(mw)) for n in range(count)]


def test_annual_rates():
    annual = {name: section.rate("yearly") for name, section in RATES.sections.items()}
    assert annual == {"A.1": 3, "B": 60, "C": 12, "D": 144, "F.1": 63, "G.1": 9, "H.1": 144}


def test_shorter_terms_divide_by_12_52_365_and_8760():
    rates = [str(RATES.sections["B"].rate(term)) for term in ("monthly", "weekly", "daily", "hourly")]
    assert rates == ["5.0000000", "1.1538462", "0.1643836", "0.0068493"]


def test_the_revenue_credit_may_be_given_ready_made(tmp_path):
    rates = edited(tmp_path, "ptp_revenues = 1_000_000", "ptp_revenue_credit = 4_900_000")
    assert rates.sections["B"].rate("yearly") == 50


@pytest.mark.parametrize(
    ("name", "rate"),
    [("A", "0.04563"), ("M-2", "14.60"), ("SB-P3", "13.69"), ("sb-p3 coincident-peak", "22.81")],
)
def test_a_retail_class_converts_18_25_a_kw_month(name, rate):
    assert str(RATES.sheet_rate(RATES.retail_class(name))) == rate


@pytest.mark.parametrize(
    ("customer", "service", "amount", "clause"),
    [
        (WHEELING, "firm", "50000.00", "Schedule 7-VP; Attachment P-VP VI.B"),
        (WHOLESALE, "non-firm", "60000.00", "Schedule 8-VP; Attachment P-VP VI.B + C"),
        (Customer("wholesale", True), "firm", "180000.00", "Schedule 7-VP; Attachment P-VP VI.B + C + D"),
        (RETAIL, "firm", "60000.00", "Schedule 9-VP; Attachment P-VP VI.F.1 + G.1"),
        (
            Customer("retail", True),
            "non-firm",
            "180000.00",
            "Schedule 10-VP; Attachment P-VP VI.F.1 + G.1 + H.1",
        ),
    ],
)
def test_a_month_of_10_mw(customer, service, amount, clause):
    quote = price_reservations(RATES, customer, [reserve(service, "monthly", "2022-03-01", 10)])
    assert amounts(quote) == f"{amount} 2500.00"
    assert [line.source for line in quote.lines] == [clause, "Schedule 1-VP; Attachment P-VP VI.A.1"]


def test_a_yearly_reservation_pays_for_its_months_in_the_year():
    assert charged(WHEELING, reserve("firm", "yearly", "2021-06-01", 10)) == "250000.00"


def test_weeks_days_and_hours():
    assert charged(WHEELING, reserve("firm", "weekly", "2022-03-07", 10, 2)) == "23076.92"
    assert charged(WHEELING, reserve("firm", "daily", "2022-03-07", 5, 3)) == "2465.75"
    assert charged(WHOLESALE, reserve("non-firm", "hourly", "2022-03-15T06:00", 10, 16)) == "1315.07"


@pytest.mark.parametrize("customer", [WHOLESALE, RETAIL])
def test_a_day_of_25_hours_costs_no_more_than_a_day(customer):
    """250 MWh at 8.2192 would be 2,054.80."""
    day = reserve("non-firm", "hourly", "2022-11-06T00:00", 10, 25)
    assert charged(customer, day) == "1972.60"
    assert charged(customer, day, component="scheduling") == "85.63"  # Schedule 1-VP has no daily cap


def test_the_daily_cap_is_on_the_highest_hour(tmp_path):
    rates = discounted(tmp_path, 'schedule = 8, term = "daily", per_mw = 50, lowers_cap = true')
    day = reserve("non-firm", "hourly", "2022-03-15T00:00", 10, 24)
    extra = reserve("non-firm", "hourly", "2022-03-15T12:00", 4)
    assert charged(WHOLESALE, day, extra, rates=rates) == "700.00"


def test_the_weekly_cap_takes_in_days_and_hours():
    """Capped at the example's 400 a MW, Monday to Sunday; the next Monday is another week."""
    days = reserve("non-firm", "daily", "2022-03-24", 8, 5)
    assert charged(WHEELING, days) == "3200.00 1315.07"
    assert charged(WHEELING, days, reserve("non-firm", "hourly", "2022-03-25T10:00", 1)) == "3600.00 1315.07"


@pytest.mark.parametrize(
    ("lowers_cap", "firm", "scheduling"), [("true", "500.00", "30.00"), ("false", "821.92", "41.10")]
)
def test_a_weekly_discount_caps_days_only_if_it_says_so(tmp_path, lowers_cap, firm, scheduling):
    days = reserve("firm", "daily", "2022-03-07", 1, 5)
    rates = discounted(tmp_path, f'schedule = 7, term = "weekly", per_mw = 500, lowers_cap = {lowers_cap}')
    assert charged(WHEELING, days, rates=rates) == firm
    rates = discounted(tmp_path, f'schedule = 1, term = "weekly", per_mw = 30, lowers_cap = {lowers_cap}')
    assert charged(WHEELING, days, rates=rates, component="scheduling") == scheduling


def test_a_posted_discount_holds_between_its_dates(tmp_path):
    rates = discounted(
        tmp_path, 'schedule = 7, term = "monthly", per_mw = 4000, start = 2022-04-01, end = 2022-05-01'
    )
    assert (
        charged(WHEELING, reserve("firm", "monthly", "2022-03-01", 1, 3), rates=rates) == "10000.00 4000.00"
    )
    assert (
        amounts(price_network(rates, [CoincidentLoad(date(2022, 4, 1), Decimal(1000))])) == "6000.00 250.00"
    )


def test_an_agreed_price_is_for_transmission_and_at_most_the_rate():
    agreed = reserve("firm", "monthly", "2022-03-01", 10, price=4500)
    assert charged(WHEELING, agreed, component=None) == "45000.00 2500.00"
    with pytest.raises(PricingError, match="above the tariff's 5000"):
        charged(WHEELING, reserve("firm", "monthly", "2022-03-01", 10, price=5001))


@given(
    st.lists(st.tuples(st.integers(0, 167), st.integers(1, 60), st.integers(1, 500)), min_size=1, max_size=4)
)
def test_hourly_lines_multiply_out_and_never_exceed_the_hourly_rate(blocks):
    monday = at("2022-10-31T00:00")
    reservations = [
        Reservation(
            firm=False, term="hourly", start=monday + timedelta(hours=hour), count=count, mw=Decimal(mw)
        )
        for hour, count, mw in blocks
    ]
    lines = price_reservations(RATES, WHOLESALE, reservations).lines
    for line in lines:
        assert (line.quantity * line.rate).quantize(Decimal("0.01"), ROUND_HALF_UP) == line.amount
    uncapped = sum(count * mw for _, count, mw in blocks) * (Decimal("8.2192") + Decimal("0.3425"))
    assert sum(line.amount for line in lines) <= uncapped + Decimal("0.005") * len(lines)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("firm", "hourly", "2022-03-01T01:00", 1), "no hourly firm service"),
        (("non-firm", "yearly", "2022-03-01", 1), "no yearly non-firm service"),
        (("firm", "monthly", "2022-03-02", 1), "first of a month"),
        (("firm", "daily", "2022-03-02T08:00", 1), "no time of day"),
        (("non-firm", "hourly", "2022-03-02T08:30", 1), "not on the hour"),
        (("firm", "daily", "2022-03-02", -1), "cannot be negative"),
        (("firm", "daily", "2022-03-02", 1, 0), "count is 0"),
        (("firm", "daily", "2023-03-02", 1), "is not in 2022"),
    ],
)
def test_a_bad_reservation_names_its_cause(arguments, cause):
    with pytest.raises(PricingError, match=cause):
        charged(WHEELING, reserve(*arguments))


def test_network_service_is_billed_at_the_system_peak_not_the_customers_own():
    special = {at("2022-03-09T18:00"): (300_000, 1200), at("2022-03-20T03:00"): (200_000, 9000)}
    rows = [(h, *map(Decimal, special.get(h, (150_000, 800)))) for h, _ in hours("2022-03-01T00:00", 743)]
    peaks = coincident_loads(rows)
    assert peaks == [CoincidentLoad(MARCH, Decimal(1200), at("2022-03-09T18:00"))]
    assert amounts(price_network(RATES, peaks)) == "7200.00 300.00"
    assert amounts(price_network(RATES, peaks, agent=True)) == "21600.00 300.00"
    with pytest.raises(PricingError, match="2022-03 lacks 1 of its hours, from 2022-03-31T23:00-04:00"):
        coincident_loads(rows[:-1])


def test_retail_network_service():
    """M-2's factor is 0.8, so a month is 0.20, 4.20, 0.60 and 9.60 a kW."""
    assert amounts(price_retail_network(RATES, "M-2", MARCH, Decimal(100))) == "20.00 420.00 60.00 960.00"
    assert (
        amounts(price_retail_network(RATES, "M-2", MARCH, Decimal(100), agent=False)) == "20.00 420.00 60.00"
    )
    assert (
        amounts(price_retail_network(RATES, "M-2", MARCH, Decimal(7300), hourly=True))
        == "2.00 42.00 6.00 96.00"
    )
    with pytest.raises(PricingError, match="no conversion factor for 'B-1'"):
        price_retail_network(RATES, "B-1", MARCH, Decimal(100))


def test_losses():
    assert losses(Decimal(2500)) == Decimal("44.1")


POLICY_EXAMPLE = hours("2022-03-15T09:00", 1) + hours("2022-03-15T14:00", 1)


@pytest.mark.parametrize("source", [{"price": Decimal("1.5776")}, {"rates": RATES}])
def test_the_wheeling_policys_own_example(source):
    use = price_unreserved_use(POLICY_EXAMPLE, **source)
    assert [str(each.fee) for each in use.occurrences] == ["6.3104", "6.3104"]
    assert str(use.penalty.total) == "12.62"
    assert use.losses_mwh == Decimal("0.07056")


def test_the_policy_rounds_only_the_total():
    assert (
        amounts(price_unreserved_use(hours("2022-03-15T09:00", 3, mw=1), price=Decimal("1.5776")).penalty)
        == "9.47"
    )


def test_unreserved_firm_use_pays_the_daily_rate_by_the_hour_and_scheduling_besides():
    use = price_unreserved_use(POLICY_EXAMPLE, rates=RATES, firm=True)
    assert amounts(use.penalty) == "54.79"  # 4 MWh x 164.3836 / 24 x 200%
    assert amounts(use.scheduling) == "1.37"
    assert use.ceiling.lines[0].source == "Schedule 21-VP 9.3"


def one_hour_on(*days):
    return [row for day in days for row in hours(f"2022-{day}T09:00", 1, mw=1)]


@pytest.mark.parametrize(
    ("excess", "ceiling"),
    [
        (POLICY_EXAMPLE, "657.53"),  # 2 MW for a day
        (one_hour_on("03-15") + hours("2022-03-15T20:00", 1, mw=3), "986.30"),  # the day's highest
        (one_hour_on("03-13", "03-14"), "328.77 328.77"),  # a Sunday and a Monday
        (one_hour_on("03-15", "03-17"), "2307.69"),  # two days make a week
        (hours("2022-03-15T00:00", 24, mw=1), "2307.69"),  # and so does one whole day
        (one_hour_on("03-15", "03-17", "03-22"), "2307.69 328.77"),
        (one_hour_on("03-08", "03-09", "03-15", "03-17", "03-22"), "10000.00"),  # two weeks make a month
        (hours("2022-03-14T00:00", 168, mw=1), "10000.00"),
        (one_hour_on("03-08", "03-09", "03-15", "03-17", "06-07", "06-08", "06-14", "06-15"), "120000.00"),
        (hours("2022-04-01T00:00", 720, mw=1), "120000.00"),
    ],
)
def test_the_ceiling_escalates(excess, ceiling):
    assert amounts(price_unreserved_use(excess, rates=RATES).ceiling) == ceiling


def test_the_penalty_is_held_to_the_ceiling():
    assert amounts(price_unreserved_use(POLICY_EXAMPLE, rates=RATES, price=Decimal(500)).penalty) == "657.53"


def test_the_repeated_autumn_hour_is_two_hours():
    rows = hours("2022-11-06T01:00-04:00", 1) + hours("2022-11-06T01:00-05:00", 1)
    assert amounts(price_unreserved_use(rows * 2, rates=RATES).penalty) == "12.62"


def test_unreserved_use_is_never_priced_on_a_guess():
    with pytest.raises(PricingError, match="give the price"):
        price_unreserved_use(POLICY_EXAMPLE)
    with pytest.raises(PricingError, match="given twice, differently"):
        price_unreserved_use(POLICY_EXAMPLE + hours("2022-03-15T09:00", 1, mw=3), rates=RATES)


@pytest.mark.parametrize(
    ("reservation", "penalty"),
    [
        (reserve("firm", "daily", "2022-03-07", 5, 3), "4931.50"),
        (reserve("firm", "monthly", "2022-03-01", 5, 6), "50000.00"),
        (reserve("firm", "yearly", "2021-06-01", 5), "50000.00"),
        (reserve("firm", "yearly", "2022-01-01", 5, price=48_000), "40000.00"),
        (reserve("firm", "weekly", "2022-03-07", 5, 10), "46153.84"),  # four weeks
    ],
)
def test_curtailment_is_twice_the_charge_for_at_most_a_month(reservation, penalty):
    quote = curtailment_penalty(RATES, WHEELING, reservation, reason="reliability")
    assert amounts(quote) == penalty
    assert quote.lines[0].source.startswith("Schedule 21-VP 9.2")


def test_a_long_discounted_reservation_keeps_its_discount():
    """April's 30 days, each 24 MWh at 1.5776, or 37.86."""
    reservation = reserve("non-firm", "hourly", "2022-04-01T00:00", 1, 2000)
    quote = curtailment_penalty(RATES, WHEELING, reservation, reason="economic")
    assert str(quote.total) == "2271.60"
    assert quote.lines[0].source.startswith("Schedule 21-VP 10.3")


@pytest.mark.parametrize(
    ("reason", "minutes", "penalty"),
    [
        ("reliability", 10, ""),
        ("reliability", 11, "7500.00"),
        ("economic", 20, ""),
        ("economic", 21, "7500.00"),
    ],
)
def test_curtailing_in_time_costs_nothing(reason, minutes, penalty):
    month = reserve("firm", "monthly", "2022-03-01", 1)
    options = {"reason": reason, "minutes": Decimal(minutes), "percent": Decimal(150)}
    assert amounts(curtailment_penalty(RATES, WHEELING, month, **options)) == penalty


def test_a_penalty_above_200_percent_is_refused():
    month = reserve("firm", "monthly", "2022-03-01", 1)
    with pytest.raises(PricingError, match="allows up to 200"):
        curtailment_penalty(RATES, WHEELING, month, reason="economic", percent=Decimal(201))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("year = 2022", 'year = "2022"', "year is the text '2022'; it must be a whole number"),
        ("credits = 100_000", "", "scheduling: credits is missing"),
        ("retail_true_up = 1_200_000", "", "local: retail_true_up is missing"),
        ("with_wheeling_kw = 400_000", "with_wheeling_kw = 0", "1 kW or more"),
        ("without_wheeling_kw = 250_000", "without_wheeling_kw = 450_000", "is more than with_wheeling_kw"),
        ("260_000, ", "", "has 11 months"),
        ("ptp_revenues", "ptp_revenue_credit = 1\nptp_revenues", "give one of"),
        ("billed = 800_000", "billed = 0", "billed cannot be 0"),
        ("factor = 0.0025", "factor = 400", "not the reverse"),
        ('rate = "G-1"', 'rate = "a"', "listed twice"),
        ("per_mw = 400", "per_mw = 4000", "is no discount"),
        ("schedule = 8", "schedule = 10", "schedule must be 1; 7 or 8"),
        ("schedule = 8", "schedule = 7", "discounts entry 1: there is no hourly firm service"),
        ("end = 2024-01-01", "start = 2024-01-01, end = 2022-01-01", "is not after start"),
    ],
)
def test_a_malformed_rates_file_names_the_place_and_the_cause(tmp_path, old, new, cause):
    with pytest.raises(PricingError, match=rf"rates\.toml.*{cause}"):
        edited(tmp_path, old, new)
