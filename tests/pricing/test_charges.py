"""The building blocks, as a supplier's price list uses them."""

from datetime import date
from decimal import Decimal

import pytest

from edi_gateway.pricing import (
    Charge,
    PricingError,
    Quote,
    check_charges,
    net_usage,
    price_part,
    split,
    whole,
)
from tests.pricing.cases import amounts, usage

SPRING = ("2022-03-15", "2022-04-14")
APRIL_4 = date(2022, 4, 4)


def charge(per, rate, period=None, months=(), **figures):
    numbers = {name: Decimal(value) for name, value in figures.items()}
    return Charge(
        component="supply", per=per, rate=Decimal(rate), period=period, months=frozenset(months), **numbers
    )


def priced(charges, part):
    check_charges(charges)
    return amounts(Quote(tuple(price_part(charges, part))))


def test_a_price_change_is_prorated_by_days():
    before, after = split(whole(usage(SPRING, kwh=900)), [APRIL_4])
    assert priced([charge("kwh", "0.10")], before) == "60.00"
    assert priced([charge("kwh", "0.12")], after) == "36.00"


def test_demand_monthly_charges_and_blocks_are_divided_by_the_same_days():
    charges = [
        charge("month", "10"),
        charge("kw", "3"),
        charge("kwh", "0.10", block_to=600),
        charge("kwh", "0.05", block_from=600),
    ]
    before, after = split(whole(usage(SPRING, kwh=900, kw=50)), [APRIL_4])
    assert priced(charges, before) == "6.67 100.00 40.00 10.00"
    assert priced(charges, after) == "3.33 50.00 20.00 5.00"


def test_a_block_that_is_not_reached_has_no_line():
    charges = [charge("kwh", "0.10", block_to=600), charge("kwh", "0.05", block_from=600)]
    assert priced(charges, whole(usage(kwh=600))) == "60.00"


def test_seasonal_prices_divide_a_period_only_where_they_differ():
    winter, rest = (12, 1, 2, 3), range(4, 12)
    part = whole(usage(SPRING, kwh=900))
    assert (
        priced([charge("kwh", "0.20", months=winter), charge("kwh", "0.10", months=rest)], part)
        == "102.00 39.00"
    )
    assert priced([charge("kwh", "0.10", months=winter), charge("kwh", "0.10", months=rest)], part) == "90.00"


def test_reactive_charges_and_a_credit():
    charges = [charge("kvar", "0.50"), charge("kvarh", "0.001"), charge("month", "-2.505")]
    assert priced(charges, whole(usage(kvar=30, kvarh=4005))) == "15.00 4.01 -2.51"


def test_an_actual_read_replaces_proration():
    part = whole(usage(SPRING, peak_kwh=300, shoulder_kwh=200, offpeak_kwh=400, kw=7))
    before, after = split(part, [APRIL_4], {APRIL_4: {"kwh": Decimal(90)}})
    assert before.quantities == {"kwh": 90, "peak_kwh": 30, "shoulder_kwh": 20, "offpeak_kwh": 40, "kw": 7}
    assert after.quantities == {"kwh": 810, "peak_kwh": 270, "shoulder_kwh": 180, "offpeak_kwh": 360, "kw": 7}


def test_a_cut_before_an_actual_read_is_prorated_within_it():
    parts = split(
        whole(usage(SPRING, kwh=900)), [date(2022, 3, 20), APRIL_4], {APRIL_4: {"kwh": Decimal(100)}}
    )
    assert [part.measured("kwh") for part in parts] == [25, 75, 800]


def test_an_actual_read_above_the_period_is_refused():
    with pytest.raises(PricingError, match="has kwh 901, which is outside"):
        split(whole(usage(SPRING, kwh=900)), [APRIL_4], {APRIL_4: {"kwh": Decimal(901)}})


def test_netting_scales_the_periods_and_leaves_demand():
    net = net_usage(usage(peak_kwh=300, shoulder_kwh=200, offpeak_kwh=400, kw=7), Decimal(450))
    assert net == usage(kwh=450, peak_kwh=150, shoulder_kwh=100, offpeak_kwh=200, kw=7)
    with pytest.raises(PricingError, match="more than the 900 metered"):
        net_usage(usage(kwh=900), Decimal(901))


@pytest.mark.parametrize(
    ("charges", "cause"),
    [
        ([], "no charges"),
        ([charge("kwh", 1), charge("kwh", 2)], "priced twice"),
        ([charge("kwh", 1, block_from=100)], "no price for the first 100 kWh"),
        ([charge("kwh", 1, block_to=100)], "no price above 100 kWh"),
        ([charge("kwh", 1, block_to=100), charge("kwh", 1, block_from=101)], "gap from 100 to 101"),
        ([charge("kwh", 1, block_to=100), charge("kwh", 1, block_from=99)], "overlap above 99"),
        ([charge("kwh", 1, "peak"), charge("kwh", 1, "offpeak")], "no shoulder price"),
        ([charge("kwh", 1, months=range(1, 12))], "nothing has a price in December"),
        ([charge("month", 1), charge("kwh", 1, months=range(2, 13))], "energy has no price in January"),
    ],
)
def test_a_price_list_with_a_hole_or_an_overlap_is_refused(charges, cause):
    with pytest.raises(PricingError, match=cause):
        check_charges(charges)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"per": "therm", "rate": 1}, "not 'therm'"),
        ({"per": "kwh", "rate": "Infinity"}, "not a Decimal under"),
        ({"per": "month", "rate": 1, "period": "peak"}, "cannot have the period"),
        ({"per": "month", "rate": 1, "block_to": 5}, "has no blocks"),
        ({"per": "kwh", "rate": 1, "months": [13]}, "not 13"),
        ({"per": "kwh", "rate": 1, "block_from": 5, "block_to": 5}, "is not above"),
        ({"per": "kwh", "rate": 1, "floor": 5}, "only a demand charge"),
        ({"per": "kw", "rate": 1, "minimum": 5}, "only an energy charge"),
    ],
)
def test_a_senseless_charge_is_refused(arguments, cause):
    with pytest.raises(PricingError, match=cause):
        charge(**arguments)
