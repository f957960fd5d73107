"""Whole bills, worked by hand from the rate schedules and the Terms and Conditions."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from edi_gateway.pricing import PricingError, Usage, net_usage
from tests.pricing.cases import BOOK, BOOK_WITH_EXAMPLES, JANUARY, JULY, amounts, price, service, usage

LARGE_ENERGY = {"peak_kwh": 100_000, "shoulder_kwh": 80_000, "offpeak_kwh": 120_000}


@pytest.mark.parametrize(
    ("rate", "period", "read", "lines", "total"),
    [
        ("A", JANUARY, {"kwh": 900}, "67.28 0.72 37.63 4.72", "110.35"),
        ("A", JANUARY, {"kwh": 60}, "7.48 0.08 2.51 0.31", "10.38"),
        ("A", JANUARY, {"kwh": 101}, "7.55 0.08 4.22 0.53", "12.38"),
        ("A-3", JANUARY, {"kwh": 50}, "5.44 0.08 2.09 0.26", "7.87"),
        ("A-20", JANUARY, {"kwh": 1500}, "78.15 1.20 62.72 7.86", "149.93"),
        ("A-20", JULY, {"kwh": 1500}, "112.13 1.20 62.72 7.86", "183.91"),
        ("B-2", JANUARY, {"kwh": 2000}, "18.25 89.62 1.60 81.46 10.48", "201.41"),
        ("M-2", JANUARY, {"kwh": 10_000, "kw": 18}, "56.21 262.75 8.00 364.25 52.40", "743.61"),
        ("M-1", JULY, {"kwh": 10_000, "kw": "40.5"}, "46.83 383.13 8.00 569.84 52.40", "1060.20"),
        (
            "A-4",
            JULY,
            {"peak_kwh": 200, "shoulder_kwh": 300, "offpeak_kwh": 400},
            "13.51 16.34 19.85 6.54 0.72 37.63 4.72",
            "99.31",
        ),
        (
            "D-4",
            JANUARY,
            {"peak_kw": 800, "shoulder_kw": 600, "offpeak_kw": 300, **LARGE_ENERGY},
            "56.21 2760.00 2070.00 1030.00 80.00 64.00 96.00 11256.00 524.00 419.20 628.80",
            "18984.21",
        ),
    ],
)
def test_worked_bill(rate, period, read, lines, total):
    quote = price(rate, period, **read)
    assert (amounts(quote), str(quote.total)) == (lines, total)


def test_a_line_names_its_component_and_the_version_of_its_sheet():
    lines = price("A", kwh=900).lines
    assert [n.component for n in lines] == ["distribution", "stranded-cost", "transmission", "conservation"]
    assert {line.source for line in lines} == {"Rate A of 2022-01-01"}


@pytest.mark.parametrize(
    ("voltage", "transmission"), [("subtransmission", "6775.00"), ("transmission", "1315.00")]
)
def test_t1_bills_at_least_500_peak_kw_and_no_conservation(voltage, transmission):
    quote = price("T-1", terms={"voltage": voltage}, peak_kw=400, **LARGE_ENERGY)
    assert amounts(quote) == f"1280.47 257.00 205.60 308.40 80.00 64.00 96.00 {transmission}"


@pytest.mark.parametrize(("election", "transmission"), [("yes", "91.60"), ("", "91.60"), ("no", "351.75")])
def test_coincident_peak_follows_the_election_or_else_the_read(election, transmission):
    quote = price("SB-P3", terms={"coincident_peak": election}, kwh=1000, kw=10, coincident_kw=4)
    assert amounts(quote) == f"1280.47 56.50 17.24 0.80 {transmission} 5.24"


def test_a_period_across_seasons_divides_usage_and_blocks_by_days():
    """Each half has 750 kWh and blocks that end at 50 and 350: 3.74 + 22.425 + 12.912, then 3.74 + 52.325."""
    quote = price("A-20", ("2022-04-16", "2022-05-16"), kwh=1500)
    assert amounts(quote) == "39.08 0.60 31.36 3.93 56.07 0.60 31.36 3.93"


def test_the_last_part_takes_the_remainder():
    quote = price("B-3", ("2022-09-21", "2022-10-21"), kwh=1000)
    assert [str(line.quantity) for line in quote.lines[::4]] == ["333.333", "666.667"]
    assert amounts(quote) == "16.96 0.27 13.58 1.75 23.80 0.53 27.15 3.49"


def test_time_of_use_across_seasons():
    quote = price("A-1", ("2022-02-19", "2022-03-21"), peak_kwh=30, shoulder_kwh=300, offpeak_kwh=900)
    assert amounts(quote) == "3.43 0.38 0.00 0.33 17.14 2.15 6.68 0.76 0.00 0.66 34.28 4.30"


def test_a_period_is_not_divided_where_no_price_changes():
    assert amounts(price("M-2", ("2022-02-15", "2022-03-17"), kwh=10_000, kw=18)) == (
        "56.21 262.75 8.00 364.25 52.40"
    )
    assert amounts(price("A-20", ("2022-04-01", "2022-05-01"), kwh=1500)) == "78.15 1.20 62.72 7.86"


def test_a_period_across_tariff_versions():
    period = ("2022-12-22", "2023-01-21")
    quote = price("A", period, book=BOOK_WITH_EXAMPLES, kwh=900)
    assert amounts(quote) == "22.43 0.24 12.54 1.57 48.00 0.60 27.00 3.00"
    assert [line.source for line in quote.lines[::4]] == ["Rate A of 2022-01-01", "Rate A of 2023-01-01"]
    # A third of 7.48 and two thirds of 8.00.
    assert amounts(price("A", period, book=BOOK_WITH_EXAMPLES, kwh=0), "distribution") == "2.49 5.33"


def test_dwellings_multiply_blocks_and_minimums():
    assert amounts(price("A", terms={"dwelling_units": 3}, kwh=200)) == "22.44 0.24 8.36 1.05"
    # 14.96 + 1,200 x 0.07475 + 100 x 0.03228
    assert amounts(price("A-20", terms={"dwelling_units": 2}, kwh=1500), "distribution") == "107.89"
    assert amounts(price("B-2", terms={"dwelling_units": 2}, kwh=2000), "distribution") == "18.25 89.62"


def test_a_two_month_bill_is_two_equal_months():
    period = ("2022-01-01", "2022-03-02")
    assert amounts(price("A-20", period, kwh=3000)) == "156.31 2.40 125.43 15.72"
    assert amounts(price("A", period, kwh=120), "distribution") == "14.96"
    assert amounts(price("M-2", period, kwh=20_000, kw=18)) == "112.42 525.50 16.00 728.50 104.80"


def days_from_new_year(days):
    return "2022-01-01", str(date(2022, 1, 1) + timedelta(days))


@pytest.mark.parametrize(("days", "charge"), [(1, "18.25"), (20, "18.25"), (51, "18.25"), (52, "36.50")])
def test_bhd_does_not_prorate_a_short_or_long_month(days, charge):
    assert str(price("B-1", days_from_new_year(days), kwh=0).total) == charge


@pytest.mark.parametrize(
    ("days", "distribution"),
    [
        (20, "34.00"),  # 6.00 + 333.333 x 0.06 + 200 x 0.04
        (25, "36.50"),  # 7.50 + 416.667 x 0.06 + 100 x 0.04
        (26, "39.00"),  # 9.00 + 500 x 0.06
        (34, "39.00"),
        (35, "39.50"),  # 10.50 + 483.333 x 0.06
        (60, "42.00"),  # 18.00 + 400 x 0.06
    ],
)
def test_mpd_prorates_blocks_outside_26_to_34_days(days, distribution):
    quote = price("A", days_from_new_year(days), book=BOOK_WITH_EXAMPLES, district="MPD", kwh=600)
    assert amounts(quote) == f"{distribution} 12.00"


def test_a_prorated_bill_is_at_least_a_dollar():
    quote = price("A", days_from_new_year(2), book=BOOK_WITH_EXAMPLES, district="MPD", kwh=0)
    assert amounts(quote) == "0.60 0.00 0.40"


@pytest.mark.parametrize(
    ("factors", "extra"),
    [
        ("1 0.85 0.81 0.805", ""),
        ("0.804 0.80 0.76", "14.87"),
        ("0.75 0.71", "37.18"),
        ("0.70 0.66", "59.49"),
        ("0.65 0.61", "89.23"),
        ("0.60 0.56", "133.85"),
        ("0.55 0.51", "178.47"),
        ("0.50 0", "245.39"),
    ],
)
def test_power_factor_multiplies_a_bill_of_743_61(factors, extra):
    for factor in factors.split():
        quote = price("M-2", terms={"power_factor_adjustment": "yes"}, kwh=10_000, kw=18, power_factor=factor)
        assert amounts(quote, "other") == extra, factor


def test_power_factor_comes_from_kvarh_and_only_after_notice():
    read = {"kwh": 10_000, "kw": 18, "kvarh": 7500}  # a 3-4-5 triangle: 0.80
    assert amounts(price("M-2", terms={"power_factor_adjustment": "yes"}, **read), "other") == "14.87"
    assert str(price("M-2", **read).total) == "743.61"


def test_netting_generation_does_not_worsen_the_power_factor():
    net = net_usage(usage(kwh=10_000, kw=18, kvarh=2000), Decimal(1000))
    quote = BOOK.price("BHD", "M-2", net, service(power_factor_adjustment="yes"))
    assert amounts(quote) == "56.21 262.75 0.80 364.25 5.24"


def pine_tree(period, baseline, kwh, rate="B-1"):
    terms = {"pine_tree_start": "2022-03-10", "pine_tree_baseline_kwh": baseline}
    return amounts(price(rate, period, terms, kwh=kwh), "credit")


@pytest.mark.parametrize(
    ("period", "credit"),
    [
        (("2022-02-15", "2022-03-15"), ""),
        (("2022-03-15", "2022-04-15"), "-214.02"),
        (("2023-02-15", "2023-03-15"), "-214.02"),
        (("2023-03-15", "2023-04-15"), "-160.52"),
        (("2024-03-15", "2024-04-15"), "-107.01"),
        (("2026-02-15", "2026-03-15"), "-53.51"),
        (("2026-03-15", "2026-04-15"), ""),
    ],
)
def test_pine_tree_credit_for_a_new_customer(period, credit):
    """Distribution and stranded cost are 18.25 + 508.80 + 8.00."""
    assert pine_tree(period, 0, 10_000) == credit


@pytest.mark.parametrize(("kwh", "credit"), [(10_000, "-42.80"), (8800, "-17.20"), (8799, ""), (0, "")])
def test_pine_tree_credit_is_on_growth_of_a_tenth_or_more(kwh, credit):
    """535.05 x 2,000 / 10,000 x 40%, and 473.03 x 800 / 8,800 x 40%."""
    assert pine_tree(JULY, 96_000, kwh) == credit


def test_pine_tree_credit_is_only_for_its_rates():
    with pytest.raises(PricingError, match="only for rates B-1, M-1, M-2, D-4, T-1"):
        pine_tree(JULY, 0, 900, rate="B-2")


def test_lamps_are_counted():
    quote = price("G-1", terms={"fixtures": "2 hps-100; 3 x LED-36"})
    assert amounts(quote) == "29.42 0.06 2.04 0.44 24.84 0.03 0.96 0.21"


@pytest.mark.parametrize(
    ("fixture", "months", "charge"),
    [
        ("2 ornamental since 2010-06-01", "", "31.09"),  # 2 x 186.51 / 12
        ("underground since 2010-06-01", "", "25.90"),
        ("ornamental-underground since 2002-01-02", "", "41.45"),
        ("ornamental-underground since 2002-01-01", "", ""),  # its twenty years are over
        ("ornamental since 1986-11-01", "", "1.62"),  # 19.41 / 12
        ("underground since 1980-01-01", "", "0.81"),
        ("ornamental-underground since 1980-01-01", "", "2.43"),
        ("ornamental since 2010-06-01", 5, "37.30"),  # 186.51 / 5
    ],
)
def test_additional_lighting_charges(fixture, months, charge):
    assert amounts(price("G-1", terms={"fixtures": fixture, "periodic_months": months})) == charge


@pytest.mark.parametrize("read", [{}, {"kwh": 0}])
def test_municipal_lights_are_deemed_to_burn_358_hours(read):
    assert amounts(price("G-3", terms={"watts": 1000}, **read)) == "19.68 0.29 8.69 1.88"


def test_deemed_usage():
    lamps = service(fixtures="2 hps-100; 1 led-36; 1 ornamental since 2010-06-01")
    assert BOOK.deemed_usage("BHD", "G-1", usage(), lamps) == usage(kwh="96.66")  # 270 W x 358 h
    assert BOOK.deemed_usage("BHD", "G-3", usage(kwh=300), service(watts=1000)) == usage(kwh=300)
    assert BOOK.deemed_usage("BHD", "A", usage()) == usage()


def test_line_extension():
    day, feet = date(2021, 9, 1), Decimal("250.5")
    assert amounts(BOOK.line_extension("BHD", day, feet)) == "3527.04"
    assert amounts(BOOK.line_extension("BHD", day, feet, polyphase=True)) == "3366.72"
    with pytest.raises(PricingError, match="the earliest is effective 2021-09-01"):
        BOOK.line_extension("BHD", date(2021, 8, 31), feet)


@pytest.mark.parametrize(
    ("rate", "arguments", "field", "cause"),
    [
        ("Z-9", {"kwh": 1}, "rate", "BHD has no tariff for rate 'Z-9'; use one of A, A-1"),
        ("PTZ", {"kwh": 1}, "rate", "is not a delivery rate"),
        ("A", {"district": "MPD", "kwh": 1}, "rate", "MPD has no tariff for rate 'A'; put its file"),
        ("A", {"district": "CMP", "kwh": 1}, "district", "use BHD or MPD"),
        (
            "A",
            {"period": ("2021-12-15", "2022-01-14"), "kwh": 1},
            "start",
            "earliest is effective 2022-01-01",
        ),
        ("A", {"period": ("2022-01-14", "2022-01-14"), "kwh": 1}, "end", "is not after start"),
        ("A", {"period": ("2022-01-14", "2202-02-14"), "kwh": 1}, "end", "the longest period is 1100"),
        ("A", {}, "kwh", "rate A: kwh is missing"),
        ("A-20", {}, "kwh", "kwh is missing"),
        ("M-2", {"kwh": 1}, "kw", "kw is missing"),
        ("A-4", {"kwh": 900}, "peak_kwh", "peak_kwh is missing"),
        ("A-4", {"kwh": 9, "peak_kwh": 4, "shoulder_kwh": 5}, "offpeak_kwh", "offpeak_kwh is missing"),
        ("D-4", {"kw": 900, **LARGE_ENERGY}, "peak_kw", "peak_kw is missing"),
        ("A-4", {"kwh": 300_001, **LARGE_ENERGY}, "kwh", "do not add up: .* is 300000, but kwh is 300001"),
        ("A", {"kwh": 5, "peak_kwh": 6}, "kwh", "do not add up"),
        ("A", {"kwh": -1}, "kwh", "cannot be negative"),
        ("A", {"kwh": "NaN"}, "kwh", "finite"),
        ("A", {"kwh": "1e12"}, "kwh", "must be under"),
        ("A", {"therms": 1}, "therms", "is not one of kwh"),
        ("M-2", {"kwh": 1, "kw": 1, "power_factor": 78}, "power_factor", "from 0 to 1"),
        ("M-2", {"terms": {"power_factor_adjustment": "yes"}, "kwh": 1, "kw": 1}, "kvarh", "needs kvarh"),
        ("M-2", {"terms": {"coincident_peak": "yes"}, "kwh": 1, "kw": 1}, "coincident_peak", "no coincident"),
        ("SB-S3", {"terms": {"coincident_peak": "yes"}, "kwh": 1, "kw": 1}, "coincident_kw", "is missing"),
        ("T-1", {"peak_kw": 1, **LARGE_ENERGY}, "voltage", "is for subtransmission or transmission"),
        ("G-1", {"kwh": 40}, "fixtures", "fixtures is missing"),
        ("G-1", {"terms": {"fixtures": "hps-75"}}, "fixtures", "'hps-75' is not one of hps-50"),
        ("G-1", {"terms": {"fixtures": "ornamental"}}, "fixtures", "priced by its age"),
        ("G-1", {"terms": {"fixtures": "led-36", "periodic_months": 6}}, "periodic_months", "no rate for"),
        ("G-1", {"terms": {"fixtures": "hps-50", "periodic_months": 4}}, "periodic_months", "5 or more"),
        ("G-1", {"terms": {"fixtures": "hps-50", "watts": 100}}, "watts", "no price for it"),
        ("G-3", {}, "watts", "no watts to deem it from"),
        ("A", {"terms": {"fixtures": "hps-50"}, "kwh": 1}, "fixtures", "no price for it"),
    ],
)
def test_what_cannot_be_priced_names_its_cause(rate, arguments, field, cause):
    with pytest.raises(PricingError, match=cause) as refusal:
        price(rate, **arguments)
    assert refusal.value.field == field


def test_a_float_is_refused():
    with pytest.raises(PricingError, match="must be a finite Decimal"):
        BOOK.price("BHD", "A", Usage(date(2022, 1, 1), date(2022, 2, 1), {"kwh": 900.1}))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"voltage": "high"}, "use secondary, primary"),
        ({"dwelling_units": 0}, "from 1 to 9999"),
        ({"dwelling_units": "1.5"}, "a whole number"),
        ({"coincident_peak": "maybe"}, "yes or no"),
        ({"watts": "many"}, "a number"),
        ({"watts": -5}, "cannot be negative"),
        ({"fixtures": "two lamps"}, "a list like"),
        ({"fixtures": "0 hps-50"}, "counted from 1"),
        ({"pine_tree_start": "2022-02-30"}, "a date like"),
        ({"pine_tree_start": "2022-02-01"}, "needs pine_tree_baseline_kwh"),
        ({"pine_tree_baseline_kwh": 5}, "needs pine_tree_start"),
        ({"colour": "red"}, "is not one of voltage"),
    ],
)
def test_a_bad_service_column_names_its_cause(columns, cause):
    with pytest.raises(PricingError, match=cause):
        service(**columns)
