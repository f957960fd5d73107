"""Every schedule against the totals printed on its sheet, through the prices that a customer would pay."""

from decimal import Decimal

import pytest

from edi_gateway.pricing.catalog import Catalog
from tests.pricing.cases import BOOK, JANUARY, JULY, amounts, price

PERIODS = ("peak", "shoulder", "offpeak")
PERIOD_KWH = [f"{period}_kwh" for period in PERIODS]
PERIOD_KW = [f"{period}_kw" for period in PERIODS]
STEP = 100_000  # large enough that no line is rounded, and past every block and floor


def by_period(names, figures):
    return dict(zip(names, figures.split(), strict=True))


STANDBY_LARGE_ENERGY = by_period(PERIOD_KWH, "0.02133 0.01878 0.01390")
T1_ENERGY = by_period(PERIOD_KWH, "0.00337 0.00337 0.00337")

# Rate, service, customer charge, and the total for each unit; a pair is (January, July).
TOTALS = [
    ("A", {}, "0", {"kwh": "0.12260"}),
    (
        "A-1",
        {},
        "0",
        {"peak_kwh": ("0.39092", "0.38163"), "shoulder_kwh": "0.05166", "offpeak_kwh": "0.04785"},
    ),
    ("A-2", {}, "0", {"kwh": "0.12260"}),
    ("A-3", {}, "0", {"kwh": "0.10228"}),
    ("A-4", {}, "13.51", by_period(PERIOD_KWH, "0.12955 0.11401 0.06421")),
    ("A-20", {}, "0", {"kwh": ("0.08013", "0.12260")}),
    ("B-1", {}, "18.25", {"kwh": "0.09765"}),
    ("B-2", {}, "18.25", {"kwh": ("0.08247", "0.09765")}),
    ("B-3", {}, "0", {"kwh": ("0.08247", "0.09765")}),
    ("B-4", {}, "0", {"kwh": "0.09765"}),
    ("M-1", {}, "46.83", {"kw": "23.53", "kwh": "0.00604"}),
    ("M-2", {}, "56.21", {"kw": "25.08", "kwh": "0.00604"}),
    ("D-4", {}, "56.21", by_period(PERIOD_KW + PERIOD_KWH, "17.52 3.45 2.06 0.00604 0.00604 0.00604")),
    ("T-1", {"voltage": "subtransmission"}, "1280.47", by_period(PERIOD_KW, "13.55 0 0") | T1_ENERGY),
    ("T-1", {"voltage": "transmission"}, "1280.47", by_period(PERIOD_KW, "2.63 0 0") | T1_ENERGY),
    ("SB-P3", {}, "1280.47", {"kw": "16.33", "kwh": "0.02328"}),
    ("SB-P5", {}, "1280.47", {"kw": "15.68", "kwh": "0.02328"}),
    ("SB-S3", {}, "1280.47", {"kw": "17.00", "kwh": "0.02783"}),
    ("SB-S5", {}, "1280.47", {"kw": "16.32", "kwh": "0.02783"}),
    ("SB-L3", {}, "1280.47", by_period(PERIOD_KW, "15.83 1.00 0.26") | STANDBY_LARGE_ENERGY),
    ("SB-L5", {}, "1280.47", by_period(PERIOD_KW, "15.33 0.72 0.19") | STANDBY_LARGE_ENERGY),
    ("G-3", {}, "0", {"kwh": "0.08527"}),
]

# Lamp: input watts, and the bundled monthly total for regular and for periodic service.
LAMPS = {
    "hps-50": (58, "9.18", "17.08"),
    "hps-70": (83, "11.56", "21.06"),
    "hps-100": (117, "15.98", "27.65"),
    "hps-150": (171, "20.57", "34.15"),
    "hps-250": (315, "29.21", "47.49"),
    "hps-400": (486, "49.24", "77.64"),
    "mercury-100": (127, "9.98", "19.33"),
    "mercury-175": (210, "15.13", "27.99"),
    "mercury-250": (292, "20.17", "34.90"),
    "mercury-400": (453, "25.83", "43.15"),
    "mercury-1000": (1082, "60.86", "94.83"),
    "incandescent-105": (110, "7.55", "15.69"),
    "incandescent-189": (198, "11.59", "19.80"),
    "incandescent-405": (425, "20.79", "34.77"),
    "led-36": (36, "8.68", None),
    "led-48": (48, "9.04", None),
    "led-64": (64, "9.35", None),
    "led-flood-30": (30, "11.99", None),
    "led-flood-64": (64, "13.23", None),
    "led-flood-96": (96, "14.47", None),
    "led-flood-196": (196, "23.42", None),
}


@pytest.mark.parametrize("period", [JANUARY, JULY])
@pytest.mark.parametrize(("rate", "terms", "customer_charge", "totals"), TOTALS, ids=[t[0] for t in TOTALS])
def test_components_add_up_to_the_printed_total(rate, terms, customer_charge, totals, period):
    base = dict.fromkeys(totals, STEP)
    before = price(rate, period, terms, **base)
    for name, printed in totals.items():
        after = price(rate, period, terms, **base | {name: 2 * STEP})
        expected = printed[period == JULY] if isinstance(printed, tuple) else printed
        assert (after.total - before.total) / STEP == Decimal(expected), name
    assert sum(line.amount for line in before.lines if line.unit == "month") == Decimal(customer_charge)


def test_no_bundled_sheet_is_left_out_of_these_tests():
    bundled = {sheet.rate for sheet in Catalog.load(None).sheets}
    assert bundled == {rate for rate, *_ in TOTALS} | {"G-1", "PTZ", "LE"}


@pytest.mark.parametrize(
    ("rate", "low", "high", "printed"),
    [("A-20", 0, 100, "4.705"), ("A-20", 100, 700, "73.56"), ("B-2", 0, 1200, "117.18")],
)
@pytest.mark.parametrize("period", [JANUARY, JULY])
def test_lower_blocks_add_up_to_the_printed_total(rate, low, high, printed, period):
    """100 x 0.04705, 600 x 0.12260 and 1,200 x 0.09765, give or take the rounding of lines."""
    step = price(rate, period, kwh=high).total - price(rate, period, kwh=low).total
    assert abs(step - Decimal(printed)) <= Decimal("0.01")


@pytest.mark.parametrize(
    ("rate", "printed"), [("A", "7.56"), ("A-3", "5.52"), ("A-20", "7.56"), ("A-2", "0")]
)
def test_printed_minimum_bill(rate, printed):
    assert price(rate, kwh=0).total == Decimal(printed)


@pytest.mark.parametrize(
    ("rate", "distribution", "transmission"),
    [
        ("M-1", "236.50", "351.75"),
        ("M-2", "262.75", "364.25"),
        ("SB-P3", "56.50", "351.75"),
        ("SB-P5", "40.25", "351.75"),
        ("SB-S3", "60.75", "364.25"),
        ("SB-S5", "43.75", "364.25"),
        ("D-4", "4480.00", "7035.00"),
        ("SB-L3", "1510.00", "7035.00"),
        ("SB-L5", "1085.00", "7035.00"),
    ],
)
def test_printed_minimum_demand_charge(rate, distribution, transmission):
    quote = price(rate, **dict.fromkeys(PERIOD_KW + PERIOD_KWH, 0))
    demand = [line for line in quote.lines if line.unit == "kw" and line.component == "distribution"]
    assert sum(line.amount for line in demand) == Decimal(distribution)
    assert amounts(quote, "transmission") == transmission


@pytest.mark.parametrize(
    ("rate", "voltage", "ten_kw"),
    [
        ("T-1", "subtransmission", "220.50"),
        ("T-1", "transmission", "215.20"),
        ("SB-P3", "primary", "229.00"),
        ("SB-P5", "primary", "229.00"),
        ("SB-S3", "secondary", "237.10"),
        ("SB-S5", "secondary", "237.10"),
        ("SB-L3", "primary", "229.00"),
        ("SB-L5", "primary", "229.00"),
    ],
)
def test_coincident_peak_replaces_other_transmission_and_has_no_floor(rate, voltage, ten_kw):
    terms = {"voltage": voltage, "coincident_peak": "yes"}
    quote = price(rate, terms=terms, coincident_kw=10, **dict.fromkeys(PERIOD_KW + PERIOD_KWH, 900))
    assert amounts(quote, "transmission") == ten_kw


@pytest.mark.parametrize("lamp", LAMPS)
def test_lamp_components_add_up_to_the_printed_total(lamp):
    watts, regular, periodic = LAMPS[lamp]
    quote = price("G-1", terms={"fixtures": lamp})
    assert quote.total == Decimal(regular)
    assert [n.component for n in quote.lines] == [
        "distribution",
        "stranded-cost",
        "transmission",
        "conservation",
    ]
    if periodic:
        assert price("G-1", terms={"fixtures": lamp, "periodic_months": 6}).total == Decimal(periodic)
    # The sheet's transmission column is the lamp's whole kWh at 358 hours times Rate G-3's rate.
    assert amounts(quote, "transmission") == f"{round(watts * 0.358) * 0.02426:.2f}"


@pytest.mark.parametrize(
    ("customer_class", "residential", "rates"),
    [
        ("small", True, "A A-1 A-2 A-3 A-4 A-20"),
        ("small", False, "B-1 B-2 B-3 B-4 G-1 G-3"),
        ("medium", False, "M-1 M-2 SB-P3 SB-P5 SB-S3 SB-S5"),
        ("large", False, "D-4 T-1 SB-L3 SB-L5"),
    ],
)
def test_each_rate_names_its_class(customer_class, residential, rates):
    for rate in rates.split():
        info = BOOK.describe("BHD", rate)
        assert (info.customer_class, info.residential) == (customer_class, residential), rate
        assert info.unmetered == rate.startswith("G")


def test_a_rate_says_what_its_meter_records():
    assert BOOK.describe("BHD", "A").quantities == {"kwh"}
    assert BOOK.describe("bhd", " a-4 ").quantities == {"kwh", *PERIOD_KWH}
    assert BOOK.describe("BHD", "M-2").quantities == {"kwh", "kw", "kvar", "kvarh"}
    assert BOOK.describe("MPD", "M-2").district == "BHD"
    assert BOOK.describe("BHD", "PTZ") is None
