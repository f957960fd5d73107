from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from edi_gateway.pricing import ServiceTerms, Usage, check_usage, net_usage, split, whole
from tests.pricing.cases import BOOK, BOOK_WITH_EXAMPLES, service
from tests.pricing.test_sheets import PERIOD_KW, PERIOD_KWH, TOTALS

CENT = Decimal("0.01")
RATES = [("BHD", rate, terms) for rate, terms, _, _ in TOTALS] + [("MPD", "A", {})]

quantities = st.one_of(st.integers(0, 2_000_000), st.integers(0, 10**11)).map(lambda n: Decimal(n) / 1000)
reads = st.fixed_dictionaries(dict.fromkeys([*PERIOD_KWH, *PERIOD_KW, "coincident_kw", "kvarh"], quantities))
periods = st.builds(
    lambda start, days: (start, start + timedelta(days)),
    st.dates(date(2022, 1, 1), date(2023, 3, 1)),
    st.integers(1, 100),
)


@settings(max_examples=400)
@given(st.sampled_from(RATES), periods, reads, st.integers(1, 4), st.booleans(), st.none() | quantities)
def test_lines_multiply_out_and_add_up_to_the_total(tariff, period, read, dwellings, adjusted, baseline):
    district, rate, terms = tariff
    terms = terms | {"dwelling_units": dwellings, "power_factor_adjustment": "yes" if adjusted else "no"}
    if baseline is not None and rate in ("B-1", "M-1", "M-2", "D-4", "T-1"):
        terms |= {"pine_tree_start": "2021-06-01", "pine_tree_baseline_kwh": baseline}
    quote = BOOK_WITH_EXAMPLES.price(district, rate, Usage(*period, read), service(**terms))
    for line in quote.lines:
        assert (line.quantity * line.rate).quantize(CENT, ROUND_HALF_UP) == line.amount, line
        assert line.amount.as_tuple().exponent == -2
        assert period[0] <= line.start < line.end <= period[1]
    assert sum(Fraction(line.amount) for line in quote.lines) == quote.total >= 0


@settings(max_examples=400)
@given(st.sampled_from(RATES), periods, reads, st.data())
def test_more_usage_never_costs_less(tariff, period, read, data):
    """By a unit or more. Power factor and the Pine Tree credit are left out: both can reward more kWh."""
    district, rate, terms = tariff
    name, extra = data.draw(st.sampled_from(sorted(read))), 1 + data.draw(quantities)
    less, more = (
        BOOK_WITH_EXAMPLES.price(district, rate, Usage(*period, each), service(**terms)).total
        for each in (read, read | {name: read[name] + extra})
    )
    assert more >= less


@given(st.integers(0, 5000), st.integers(1, 5))
def test_rate_a_agrees_with_whole_number_arithmetic(kwh, dwellings):
    distribution, stranded, transmission, conservation = (
        (kwh * thousandths_of_a_cent + 500) // 1000 for thousandths_of_a_cent in (7475, 80, 4181, 524)
    )
    cents = max(distribution, 748 * dwellings) + max(stranded, 8 * dwellings) + transmission + conservation
    read = Usage(date(2022, 3, 15), date(2022, 4, 14), {"kwh": Decimal(kwh)})
    assert BOOK.price("BHD", "A", read, ServiceTerms(dwelling_units=dwellings)).total * 100 == cents


@given(periods, reads, st.lists(st.integers(-5, 105), max_size=6))
def test_dividing_a_period_loses_no_energy_and_no_day(period, read, offsets):
    total = whole(Usage(*period, read))
    parts = split(total, [period[0] + timedelta(offset) for offset in offsets])
    assert [part.start for part in parts] + [period[1]] == [period[0]] + [part.end for part in parts]
    for name in ("kwh", "kvarh", *PERIOD_KWH):
        assert sum(part.measured(name) for part in parts) == total.measured(name)
    for part in parts:
        check_usage(Usage(part.start, part.end, part.quantities))
        assert part.measured("peak_kw") == read["peak_kw"]


@given(periods, reads, quantities)
def test_net_periods_add_up_to_the_net_total(period, read, generated):
    kwh = max(sum(read[name] for name in PERIOD_KWH) - generated, Decimal(0))
    net = net_usage(Usage(*period, read), kwh).quantities
    assert sum(net[name] for name in PERIOD_KWH) == kwh
    assert all(0 <= net[name] <= read[name] for name in PERIOD_KWH)
